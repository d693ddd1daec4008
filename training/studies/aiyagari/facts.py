"""What a profile brings about in `aiyagari-v0`, and the exact answers to set beside it."""

from typing import Any

import numpy as np

from econ_env.aiyagari.crowd import Group
from econ_env.aiyagari.economy import Aiyagari
from econ_env.aiyagari.equilibrium import capital_supply, patient_rate, prices_for
from econ_env.aiyagari.household import gini
from econ_env.aiyagari.state import capital_per_worker
from econ_env.economy import Array
from econ_env.errors import InputError
from econ_env.keyed import derive_seed, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.match import Match, batches
from policies.mixture import support
from policies.profiles import Profile, find_player
from policies.stationary import Decisions
from psro.intervals import mean_interval
from training.studies.aiyagari.responses import technology_responses

LIVES = 6000  # households in all worlds together
FIGURES = ("interest_rate", "capital", "wealth_gini")
QUANTILES = np.linspace(0.005, 0.995, 199)
RULE_POINTS, SUPPLY_POINTS, DRAWS = 60, 9, 8


def long_run(economy: Aiyagari, profile: Profile, seed: int) -> dict[str, Any]:
    """Means over the second half of an episode, with 95% intervals over worlds, and the last year's wealth."""
    keys = episode_keys(derive_seed(seed, "long run"), min(max(LIVES // len(economy.agents), 2), 200))
    by_world, wealth = [], []
    for batch in batches(economy, keys):
        match, years = Match(economy, profile, batch), []
        while not match.over:
            match.step()
            if match.period > economy.horizon // 2 and (economy.horizon - match.period) % 5 == 0:
                assets = match.state.assets
                years.append([match.state.prices[:, 0].copy(), assets.mean(axis=1), [gini(own) for own in assets]])
        by_world.append(np.mean(years, axis=0))
        wealth.append(match.state.assets)
    figures = zip(FIGURES, np.concatenate(by_world, axis=1), strict=True)
    found: dict[str, Any] = {name: mean_interval(values)._asdict() for name, values in figures}
    return found | {"wealth_quantiles": np.quantile(np.concatenate(wealth), QUANTILES).tolist()}


def _shown_assets(economy: Aiyagari) -> Array:
    return np.linspace(economy.households[0].assets[0], 4 * economy.equilibrium().capital, RULE_POINTS)


def _rule(economy: Aiyagari, consumption: Array) -> list[list[float]]:
    """The first kind's consumption at its lowest, middle and highest efficiency."""
    rows = consumption[[0, len(consumption) // 2, -1]]
    return [np.interp(_shown_assets(economy), economy.households[0].assets, row).tolist() for row in rows]


def _rates(economy: Aiyagari) -> Array:
    rate = economy.equilibrium().interest_rate
    room = patient_rate(economy.households) - rate
    return np.linspace(max(rate - 0.02, (rate - economy.params.depreciation) / 2), rate + 0.5 * room, SUPPLY_POINTS)


def exact(economy: Aiyagari) -> dict[str, Any]:
    found, rates = economy.equilibrium(), _rates(economy)
    order = np.argsort(found.assets, axis=None)
    quantiles = np.interp(QUANTILES, found.distribution.ravel()[order].cumsum(), found.assets.ravel()[order])
    return {name: getattr(found, name) for name in FIGURES} | {
        "wealth_quantiles": quantiles.tolist(),
        "assets": _shown_assets(economy).tolist(),
        "rule": _rule(economy, found.consumption[0]),
        "rates": rates.tolist(),
        "supply": [capital_supply(economy.households, economy.shares, rate) for rate in rates],
        "demand": [capital_per_worker(economy.model.market, rate) for rate in rates],
    }


def learnt_rule(economy: Aiyagari, profile: Profile, seed: int, rate: float) -> dict[str, Any]:
    """The profile's mean consumption at the `rate` that it brings about, and its capital at other rates, if fixed."""
    members, market = support(profile["household"]), economy.model.market
    groups = [
        Group(household, Decisions(economy, find_player(economy, "household"), member, seed), of_kind * weight)
        for household, of_kind in zip(economy.households, economy.shares, strict=True)
        for member, weight in members
    ]

    def consumption(group: Group, rate: float) -> Array:
        return np.mean([group.consumption(prices_for(market, rate)) for _ in range(DRAWS)], axis=0)

    def capital(group: Group, rate: float) -> float:
        own = group.household
        masses = own.stationary(own.cash(prices_for(market, rate)) - consumption(group, rate))
        return group.share * float(masses.sum(axis=0) @ own.assets)

    first_kind = groups[: len(members)]
    mean = np.average([consumption(own, rate) for own in first_kind], axis=0, weights=[own.share for own in first_kind])
    supply = [sum(capital(group, other) for group in groups) for other in _rates(economy)]
    return {"rule": _rule(economy, mean), "supply": supply}


def measure(economy: Aiyagari, profile: Profile, seed: int) -> dict[str, Any]:
    with one_blas_thread():
        facts = long_run(economy, profile, seed)
        if obstacle := economy._why_no_answer("equilibrium"):
            return facts | {"no_exact_answer": f"No exact equilibrium is known: {obstacle}."}
        try:
            facts["exact"] = exact(economy)
        except InputError as error:
            return facts | {"no_exact_answer": str(error)}
        if economy.has_aggregate_risk:
            facts["responses"] = technology_responses(economy, profile, seed)
        if list(profile) == ["household"] and all(member.stationary for member, _ in support(profile["household"])):
            facts |= learnt_rule(economy, profile, seed, facts["interest_rate"]["value"])
    return facts
