"""Published studies that `econ-env reproduce` reruns.

Each is a subpackage whose `STUDIES` maps a name to a function `(seed, quick, bars) -> Reproduction`. If it also
takes `keep`, it passes each slow step through that, and `--resume` then skips those that are done.
"""
