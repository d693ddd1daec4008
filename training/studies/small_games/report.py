"""What a run's report says about each small game: what was learnt, beside the exact answer."""

from collections.abc import Callable, Mapping
from typing import Any, cast

import numpy as np

from econ_env.economy import Economy
from econ_env.small_games.auction import Auction
from econ_env.small_games.pricing import Pricing
from econ_env.small_games.sales import Sales
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.report.economy_report import EconomyReport
from training.report.game_figures import method_color, panels
from training.report.page import Section
from training.report.time_series import Played, over_time

QUANTILES = np.linspace(0, 1, 101)
VALUE_GROUPS = 20  # of equal size: 400 bids each in the built-in scenario
HEIGHT = 3.2


def learnt_and_exact(caption: str, drawers: Mapping[str, Callable[[Any], None]]) -> list[Section]:
    figure = panels(caption, list(drawers), lambda panel, name: drawers[name](panel), HEIGHT)
    return [Section("Learnt and exact", [figure])]


class AuctionReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        values, bids = (played["bidder", name].ravel() for name in ("value", "bid"))
        groups = np.array_split(values.argsort(), min(VALUE_GROUPS, len(values)))
        return {
            "values": [float(values[group].mean()) for group in groups],
            "bids": [float(bids[group].mean()) for group in groups],
            "bid_bands": [np.quantile(bids[group], (0.1, 0.9)).tolist() for group in groups],
            "equilibrium_bids": cast(Auction, economy).equilibrium_bid(np.array([0.0, 1.0])).tolist(),
        }

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        def draw(panel: Any) -> None:
            for title, measured in facts.items():
                color, band = method_color(title), np.transpose(measured["bid_bands"])
                panel.plot(measured["values"], measured["bids"], color=color, label=title)
                panel.fill_between(measured["values"], *band, color=color, alpha=0.15, linewidth=0)
            panel.plot([0, 1], next(iter(facts.values()))["equilibrium_bids"], "k--", linewidth=1, label="equilibrium")
            panel.set(xlabel="value", ylabel="bid")

        return learnt_and_exact("The mean bid among bidders of like value, and the middle 80%.", {"Bids": draw})


class SalesReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        return {
            "price_quantiles": np.quantile(played["shop", "price"], QUANTILES).tolist(),
            "equilibrium_quantiles": cast(Sales, economy).equilibrium_price(QUANTILES).tolist(),
        }

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        def draw(panel: Any) -> None:
            for title, measured in facts.items():
                panel.plot(measured["price_quantiles"], QUANTILES, color=method_color(title), label=title)
            exact = next(iter(facts.values()))["equilibrium_quantiles"]
            panel.plot(exact, QUANTILES, "k--", linewidth=1, label="Varian's equilibrium")
            panel.set(xlabel="price", ylabel="share of prices below", xlim=(0, 1.02))

        caption = "An upright stretch is a price that is asked often, which a rival gains by undercutting."
        return learnt_and_exact(caption, {"Distribution of prices": draw})


class PricingReport(EconomyReport):
    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        pricing, prices = cast(Pricing, economy), played["firm", "price"]
        places = np.abs(prices[:, prices.shape[1] // 2 :].reshape(-1, 1) - pricing.grid).argmin(axis=1)
        return {
            "grid": pricing.grid.tolist(),
            "price_shares": (np.bincount(places, minlength=len(pricing.grid)) / len(places)).tolist(),
            "nash_price": pricing.nash_price,
            "monopoly_price": pricing.monopoly_price,
        }

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        first = next(iter(facts.values()))

        def mark(line: Callable[..., Any]) -> None:
            line(first["nash_price"], color="k", linestyle="--", linewidth=1, label="static Nash")
            line(first["monopoly_price"], color="k", linestyle=":", linewidth=1, label="monopoly")

        def draw_paths(panel: Any) -> None:
            for title, trajectories in played.items():
                over_time(panel, trajectories["firm", "price"], title)
            mark(panel.axhline)
            panel.set(ylabel="price")

        def draw_shares(panel: Any) -> None:
            grid = np.array(first["grid"])
            width = (grid[1] - grid[0]) / (len(facts) + 1)
            for index, (title, measured) in enumerate(facts.items()):
                shift = (index - (len(facts) - 1) / 2) * width
                panel.bar(grid + shift, measured["price_shares"], width, color=method_color(title))
            mark(panel.axvline)
            panel.set(xlabel="price", ylabel="share of periods")

        caption = (
            "The mean price and the middle 80%, and how often each price is asked in the second half of an episode. "
            "A price above the static Nash price may or may not be an equilibrium: the exact gain tells."
        )
        return learnt_and_exact(caption, {"Prices over time": draw_paths, "Where prices settle": draw_shares})
