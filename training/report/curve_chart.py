"""The chart of each method's gain against its steps, on logarithmic axes."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from econ_env.economy import Array
from psro.intervals import mean_interval
from training.report.charts import GREY, Band, Chart, Line, Mark, Panel, Rule
from training.report.figure import COLORS
from training.storage.results import CurvePoint, Share

SMALLEST_DRAWN, LARGEST_DRAWN = 1e-4, 10.0  # of a scale
Curves = Mapping[str, Sequence[CurvePoint]]  # by the method's title

SCALES = f"Both axes are logarithmic, and gains are held between {SMALLEST_DRAWN:.2%} and {LARGEST_DRAWN:,.0%}."
ACROSS_SEEDS = "Lines are geometric means over seeds, and bands their 95% intervals."
LOWER_BOUNDS = (
    "A solid curve is exact. A dashed one has points that are only a lower bound: they come from a quick audit, which "
    "may miss much, and its last point from the full one."
)


def _level(shares: Sequence[float]) -> Array:
    return np.log10(np.clip(shares, SMALLEST_DRAWN, LARGEST_DRAWN))


def _place(points: Sequence[CurvePoint]) -> Array:
    return np.log10([max(point["steps"], 1) for point in points])


def _summary(points: Sequence[CurvePoint]) -> tuple[Array, Array, Array, Array]:
    """Places, and the curve with its band. Seeds differ in their steps, so each is read at the mean places."""
    seeds = [[own for own in points if own["seed"] == seed] for seed in dict.fromkeys(own["seed"] for own in points)]
    if len(seeds) == 1:
        share, low, high = _level([(own["share"], own["low"], own["high"]) for own in points]).T  # type: ignore[misc]
        return _place(points), share, low, high
    ranks = np.linspace(0, 1, max(map(len, seeds)))
    places = np.mean([np.quantile(_place(own), ranks) for own in seeds], axis=0)
    levels = np.array([np.interp(places, _place(own), _level([p["share"] for p in own])) for own in seeds])
    share, low, high = np.transpose([mean_interval(column) for column in levels.T])
    return places, share, np.maximum(low, math.log10(SMALLEST_DRAWN)), np.minimum(high, math.log10(LARGEST_DRAWN))


def _steps_label(steps: float) -> str:
    return f"{steps / 1e6:g}M" if steps >= 1e6 else f"{steps / 1e3:g}k" if steps >= 1e3 else f"{steps:g}"


def _step_ticks(places: Array) -> dict[float, str]:
    """Powers of ten, with three times those where the range is short."""
    least, most = places.min(), places.max()
    powers = range(math.floor(least), math.ceil(most) + 1)
    counts = [factor * 10.0**power for power in powers for factor in ((1, 3) if most - least < 2.5 else (1,))]
    near = [count for count in counts if least - 0.3 <= math.log10(count) <= most + 0.3]
    return {math.log10(count): _steps_label(count) for count in near}


def curve_panel(title: str, curves: Curves, random_play: float | None, order: Sequence[str] = ()) -> Panel:
    """Methods take their colours in `order`, by default their own."""
    marks: list[Mark] = []
    places, levels = [], [_level([random_play])] if random_play else []
    for name, points in curves.items():
        color = COLORS[list(order or curves).index(name) % len(COLORS)]
        place, share, low, high = _summary(points)
        is_exact = all(point["exact"] for point in points)
        marks += [Band(place, low, high, color), Line(place, share, color, name, "-" if is_exact else "--")]
        marks.append(Line(place, share, color, style="o"))
        places.append(place)
        levels += [low, high]
    if random_play:
        marks.append(Rule(float(levels[0][0]), GREY, "random play", ":"))
    drawn = np.concatenate(levels)
    powers = range(math.floor(drawn.min()), math.ceil(drawn.max()) + 1)
    yticks = {float(power): f"{100 * 10.0**power:g}%" for power in powers[:: math.ceil(len(powers) / 7)]}
    return Panel(title, marks, "steps", "largest gain", _step_ticks(np.concatenate(places)), yticks)


def curve_caption(points: Sequence[CurvePoint]) -> str:
    sentences = [
        "The largest gain of any player, as a share of its scale, against the steps that the method had spent."
    ]
    sentences.append(ACROSS_SEEDS if len({point["seed"] for point in points}) > 1 else "")
    sentences.append("The gains are exact." if all(point["exact"] for point in points) else LOWER_BOUNDS)
    return " ".join(filter(None, [*sentences, SCALES]))


def curve_charts(curves: Curves, random_play: Share | None, order: Sequence[str] = ()) -> list[Chart]:
    """One chart, or none if there are no curves."""
    if not (curves := {name: points for name, points in curves.items() if points}):
        return []
    panel = curve_panel("Gain against steps", curves, random_play["share"] if random_play else None, order)
    return [Chart(curve_caption([point for points in curves.values() for point in points]), [panel])]
