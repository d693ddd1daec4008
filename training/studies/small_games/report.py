"""What a run's report says about each small game: what was learnt, beside the exact answer."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from econ_env.economy import Economy
from econ_env.small_games.auction import Auction
from econ_env.small_games.pricing import Pricing
from econ_env.small_games.sales import Sales
from policies.profiles import Profile
from policies.trajectories import Trajectories
from training.report.charts import BLACK, Band, Chart, Columns, Line, Mark, Panel, Rule
from training.report.economy_report import EconomyReport
from training.report.figure import method_color
from training.report.page import Section
from training.report.time_series import Played, over_time

QUANTILES = np.linspace(0, 1, 101)
VALUE_GROUPS = 20  # of equal size: 400 bids each in the built-in scenario


def learnt_and_exact(caption: str, *panels: Panel) -> list[Section]:
    return [Section("Learnt and exact", [Chart(caption, panels)])]


class AuctionReport(EconomyReport):
    _needs_theory = True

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
        marks: list[Mark] = []
        for title, measured in facts.items():
            color, (low, high) = method_color(title), np.transpose(measured["bid_bands"])
            marks += [
                Band(measured["values"], low, high, color),
                Line(measured["values"], measured["bids"], color, title),
            ]
        marks.append(Line([0, 1], next(iter(facts.values()))["equilibrium_bids"], BLACK, "equilibrium", "--"))
        caption = "The mean bid among bidders of like value, and the middle 80%."
        return learnt_and_exact(caption, Panel("Bids", marks, "value", "bid"))


class SalesReport(EconomyReport):
    _needs_theory = True

    def facts(self, economy: Economy, profile: Profile, played: Trajectories, seed: int) -> dict[str, Any]:
        return {
            "price_quantiles": np.quantile(played["shop", "price"], QUANTILES).tolist(),
            "equilibrium_quantiles": cast(Sales, economy).equilibrium_price(QUANTILES).tolist(),
        }

    def sections(self, played: Played, facts: Mapping[str, Any]) -> list[Section]:
        lines = [
            Line(found["price_quantiles"], QUANTILES, method_color(title), title) for title, found in facts.items()
        ]
        exact = Line(
            next(iter(facts.values()))["equilibrium_quantiles"], QUANTILES, BLACK, "Varian's equilibrium", "--"
        )
        caption = "An upright stretch is a price that is asked often, which a rival gains by undercutting."
        panel = Panel("Distribution of prices", [*lines, exact], "price", "share of prices below")
        return learnt_and_exact(caption, panel)


class PricingReport(EconomyReport):
    _needs_theory = True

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
        theory = [
            Rule(first["nash_price"], BLACK, "static Nash", "--"),
            Rule(first["monopoly_price"], BLACK, "monopoly", ":"),
        ]
        paths = over_time({title: episodes["firm", "price"] for title, episodes in played.items()})
        grid, shares = np.array(first["grid"]), []
        width = (grid[1] - grid[0]) / (len(facts) + 1)
        for index, (title, measured) in enumerate(facts.items()):
            shift = (index - (len(facts) - 1) / 2) * width
            shares.append(Columns(grid + shift, measured["price_shares"], width, method_color(title)))
        upright = [rule._replace(upright=True) for rule in theory]
        caption = (
            "The mean price and the middle 80%, and how often each price is asked in the second half of an episode. "
            "A price above the static Nash price may or may not be an equilibrium: the exact gain tells."
        )
        return learnt_and_exact(
            caption,
            Panel("Prices over time", [*paths, *theory], "period", "price"),
            Panel("Where prices settle", [*shares, *upright], "price", "share of periods"),
        )
