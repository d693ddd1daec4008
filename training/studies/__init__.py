"""Published studies that `econ-env reproduce` reruns.

Each is a subpackage whose `STUDIES` maps a name to a function `(seed, quick, bars) -> Reproduction`.
"""
