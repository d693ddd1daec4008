"""Whether what was worked out for an economy still holds for a subclass of it.

Overriding `advance`, `reset`, `observe`, `__init__` or a helper of the dynamics drops the parent's exact gains, gaps,
responses and benchmarks. Other parameters, new methods and a `report` change nothing. Overriding `infos` or
`aggregates` keeps exact gains and gaps, and the scales stay unless `advance` or `step` is overridden.
"""

from collections.abc import Iterator

# Overriding one of these leaves the game as it is. Any other override may change it.
ANSWERS = {"benchmarks", "gaps", "gaps_among", "exact_gain", "exact_response", "gain_scales", "panel", "one_world_step"}
DESCRIPTIONS = {"params_type", "report", "settling_periods", "batch_worlds", "global_state", "with_peers", "stationary"}
FIGURES = {"infos", "aggregates"}  # which matter only to answers that are given in them
ABOUT_PAYOFFS = {"gaps", "gaps_among", "exact_gain"}
DYNAMICS = {"advance", "step"}


def _overrides(economy: object, method: str) -> Iterator[str]:
    """The attributes that are overridden, from the economy itself down to the class that defines `method`."""
    classes = type(economy).__mro__
    if method in vars(economy):
        return
    yield from (name for name, own in vars(economy).items() if callable(own) and callable(getattr(classes[0], name, 0)))
    for place, kind in enumerate(classes):
        if method in vars(kind):
            return
        names = (name for name in vars(kind) if name == "__init__" or not name.startswith(("__", "_abc")))
        yield from (name for name in names if any(name in vars(parent) for parent in classes[place + 1 :]))


def why_not_kept(economy: object, method: str) -> str | None:
    """Why the economy's `method` was written for another game, or None if it was written for this one."""
    changed = set(_overrides(economy, method)) - ANSWERS - DESCRIPTIONS
    if method in ABOUT_PAYOFFS:
        changed -= FIGURES
    if method == "gain_scales":  # a scale is no answer, and serves for as long as rewards keep their units
        changed &= DYNAMICS
    return f"{type(economy).__name__} overrides its parent's {', '.join(sorted(changed))}" if changed else None
