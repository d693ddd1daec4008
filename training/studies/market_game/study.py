"""Runs both models, and marks the paper's claims."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from econ_env.economy import Array
from econ_env.market_game.yardstick import Optimum
from psro.intervals import Interval, mean_interval
from training.report.claims import Claim, Reproduction, is_positive
from training.report.figure import COLORS, Figure
from training.report.page import Section, Table
from training.runners.progress import Bars
from training.storage.keeping import Keep, unkept
from training.studies.margins import shown
from training.studies.market_game import experiments
from training.studies.market_game.experiments import BLOCKS, EQUATION, PRINTED, WEALTHS, Clearing, Learning

SOURCE = "Shubik and Vriend, A Behavioral Approach to a Strategic Market Game, sections 2 and 5."
PUBLISHED_RANDOM, PUBLISHED_BEST = {1: 0.36, 2: 0.80}, {1: 0.50, 2: 0.87}
PUBLISHED_CLASSIFIER = 0.49  # in model 1, from one run
ROUNDING = 0.005


@dataclass(frozen=True)
class Findings:
    """All that was measured in one model."""

    model: int
    periods: int
    optimum: Optimum
    best_utility: float
    random_utility: float
    learning: dict[str, Learning]
    clearing: Clearing

    def performance(self, utility: Array) -> Array:
        """The paper's scale: 0 for random bids and 100 for the best policy."""
        return 100 * (utility - self.random_utility) / (self.best_utility - self.random_utility)


def measure(model: int, seed: int, quick: bool, bars: Bars, keep: Keep) -> Findings:
    periods, traders, crowd = (2_500, 3, 200) if quick else (500_000, 12, 10_000)
    economy = experiments.market(model, horizon=periods, traders={"count": traders})
    with bars.bar(f"Classifier systems in model {model}", periods) as advance:
        kept = keep(
            f"model {model}", lambda: {n: asdict(own) for n, own in experiments.learn(economy, seed, advance).items()}
        )
    learning = {label: experiments.Learning(**fields) for label, fields in kept.items()}
    utilities = economy.optimum.chain.mean_utility(), experiments.random_bids(economy, seed).mean_utility()
    return Findings(model, periods, economy.optimum, *utilities, learning, experiments.clear(model, crowd, 100, seed))


def reaches(text: str, learning: Learning) -> Claim:
    late = learning.late_utility
    verdict = is_positive(mean_interval(late - (PUBLISHED_CLASSIFIER - ROUNDING)))
    return Claim(text, verdict, f"{shown(late)}; the {len(late)} runs span {late.min():.3f} to {late.max():.3f}")


def claims(first: Findings, second: Findings) -> list[Claim]:
    errors = [f.best_utility - PUBLISHED_BEST[f.model] for f in (first, second)]
    errors += [f.random_utility - PUBLISHED_RANDOM[f.model] for f in (first, second)]
    scores = [f.performance(f.learning[PRINTED].late_utility) for f in (first, second)]
    misses = np.abs(first.learning[PRINTED].bids - first.optimum.bid(WEALTHS))[:, :4]
    excess = (second.learning[PRINTED].bids - second.optimum.bid(WEALTHS))[:, 1:3].mean(axis=1)
    close = [mean_interval(0.25 - at_wealth) for at_wealth in misses.T]
    return [
        Claim(
            "Random and optimal bids give mean utility 0.36 and 0.50 in model 1, and 0.80 and 0.87 in model 2.",
            "holds" if np.abs(errors).max() <= ROUNDING + 1e-6 else "fails",
            "; ".join(f"{f.random_utility:.3f} and {f.best_utility:.3f}" for f in (first, second)),
        ),
        Claim(
            "The classifier learns to beat random bids in both models.",
            is_positive(min(map(mean_interval, scores), key=lambda interval: interval.low)),
            f"performance {shown(scores[0], 0)} and {shown(scores[1], 0)}",
        ),
        reaches("In model 1 it reaches mean utility 0.49.", first.learning[PRINTED]),
        reaches("So it does with an optimistic start (our change) and the paper's equation.", first.learning[EQUATION]),
        Claim(
            "In model 1 its bids at wealth 1 to 4 come close to the best (we ask for 0.25).",
            is_positive(Interval(*np.min(close, axis=0))),
            "mean distances " + ", ".join(shown(at_wealth, 2) for at_wealth in misses.T),
        ),
        Claim(
            "It performs worse in model 2 than in model 1.",
            is_positive(mean_interval(scores[0] - scores[1])),
            f"model 1 leads by {shown(scores[0] - scores[1], 0)} points",
        ),
        Claim(
            "In model 2 it bids too much at wealth 2 and 3.",
            is_positive(mean_interval(excess)),
            f"by {shown(excess, 2)}",
        ),
    ]


def utility_table(found: list[Findings]) -> Table:
    rows = []
    for f in found:
        model = str(f.model)
        rows.append([model, "random bids", f"{PUBLISHED_RANDOM[f.model]:.2f}", f"{f.random_utility:.3f}", "0", ""])
        for label, own in f.learning.items():
            published = f"{PUBLISHED_CLASSIFIER}" if (f.model, label) == (1, PRINTED) else ""
            ours = shown(own.late_utility), shown(f.performance(own.late_utility), 0), shown(own.sacrifice)
            rows.append([model, f"classifier, {label}", published, *ours])
        rows.append([model, "best policy", f"{PUBLISHED_BEST[f.model]:.2f}", f"{f.best_utility:.3f}", "100", "0"])
    caption = (
        "Mean utility over the last fifth of the periods, with 95% intervals over independent traders. "
        "The sacrifice value is that of a trader's strongest rules at the end."
    )
    return Table(["model", "policy", "published", "ours", "performance", "sacrifice value"], rows, caption)


def learning_figure(f: Findings) -> Figure:
    def draw(axes: Any) -> None:
        curve, bids, wealth = axes[0]
        ends = np.arange(1, BLOCKS + 1) * f.periods / BLOCKS / 1000
        for place, (label, own) in enumerate(f.learning.items()):
            curve.plot(ends, f.performance(own.utility.mean(axis=1)), label=label)
            spread = np.broadcast_to(WEALTHS + 0.18 * (place - 1), own.bids.shape)
            bids.scatter(spread, own.bids, 12, COLORS[place], alpha=0.5, linewidths=0)
            quarters = np.append(own.levels[:2].sum(), own.levels[2:])
            wealth.bar(np.arange(len(quarters)) / 4 + 0.075 * (place - 1), quarters, 0.075)
        curve.axhline(100, color="black", linewidth=0.8, linestyle="--", label="best policy")
        curve.set(title="Performance (random bids are 0)", xlabel="thousands of periods")
        bids.plot(np.arange(6), f.optimum.bids[:6], "k--", linewidth=0.8)
        bids.set(title="Each trader's bids at the end", xlabel="wealth", ylim=(-0.2, 7))
        bids.legend(*curve.get_legend_handles_labels(), fontsize=7.5, loc="upper left")
        wealth.plot(np.arange(7), f.optimum.chain.stationary_distribution()[:7], "k_", markersize=14)
        wealth.set(title="Share of late periods", xlabel="wealth")

    return Figure(f"Model {f.model}. Black marks the best policy.", draw, columns=3, panel_height=3.0)


def clearing_section(found: list[Findings]) -> Section:
    def draw(axes: Any) -> None:
        for panel, f in zip(axes[0], found, strict=True):
            panel.plot(f.clearing.prices, label="price")
            panel.axhline(f.clearing.stationary_price, color="black", linewidth=0.8, linestyle="--", label="stationary")
            panel.set(title=f"Model {f.model}", xlabel="period")
            panel.legend()

    rows = [
        [str(f.model), *(f"{x:.3f}" for x in (*late_and_stationary_price(f), f.clearing.late_utility, f.best_utility))]
        for f in found
    ]
    columns = ["model", "mean price", "stationary price", "mean utility", "stationary utility"]
    introduction = (
        "The paper leaves open whether the true market finds its stationary state. Here all traders start with "
        "wealth 1, expect the last price to last, and bid optimally."
    )
    table = Table(columns, rows, "The second half of the periods, in one market.")
    return Section("When bids set the price", [introduction, table, Figure("The price.", draw, columns=2)])


def late_and_stationary_price(f: Findings) -> tuple[float, float]:
    return float(np.array_split(f.clearing.prices, 2)[1].mean()), f.clearing.stationary_price


def results_of(f: Findings) -> dict[str, Any]:
    classifiers = {
        label: {"utility": own.late_utility.tolist(), "sacrifice": own.sacrifice.tolist(), "bids": own.bids.tolist()}
        for label, own in f.learning.items()
    }
    clearing = dict(zip(("price", "stationary_price"), late_and_stationary_price(f), strict=True))
    return {
        "periods": f.periods,
        "best_utility": f.best_utility,
        "random_utility": f.random_utility,
        "classifiers": classifiers,
        "clearing": clearing | {"utility": f.clearing.late_utility},
    }


def market_game(seed: int, quick: bool, bars: Bars, keep: Keep = unkept) -> Reproduction:
    """A classifier system beside random and optimal bids, in both models (Shubik and Vriend)."""
    found = [measure(model, seed, quick, bars, keep) for model in (1, 2)]
    learning = Section("Learning at a fixed price", [utility_table(found), *map(learning_figure, found)])
    results = {f"model_{f.model}": results_of(f) for f in found}
    title = "A classifier system in a strategic market game"
    return Reproduction(title, SOURCE, claims(*found), [learning, clearing_section(found)], results)
