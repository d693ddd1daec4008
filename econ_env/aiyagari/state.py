"""The arrays that the kernels of `aiyagari-v0` work on."""

from typing import NamedTuple

import numpy as np
from scipy import special

from econ_env.aiyagari.params import AiyagariParams
from econ_env.economy import Array
from econ_env.keyed import Keys

HIGHEST_RATE = 0.5  # with still less capital, output falls in a straight line
TRAITS = ("risk_aversion", "discount", "borrowing_limit", "income_persistence", "income_std")


class Market(NamedTuple):
    """The firm and the government."""

    productivity: float
    capital_share: float
    depreciation: float
    labor_tax: float
    capital_tax: float


class Kind(NamedTuple):
    """Households with the same parameters. `chances[z, z']` moves them among the efficiencies `levels`."""

    risk_aversion: float
    discount: float
    borrowing_limit: float
    income_persistence: float
    income_std: float
    levels: Array
    chances: Array
    shares: Array  # of each level, in the long run


class Model(NamedTuple):
    market: Market
    richest_start: float
    technology_persistence: float
    technology_std: float
    kind: Array  # [household]: the row of the arrays below
    risk_aversion: Array
    borrowing_limit: Array
    levels: Array  # [kind, z]
    claims: Array  # [kind, z]: z^(1−τ_p), by which the wages left after tax are shared out
    cuts: Array  # [kind, z, z']: the chance of z' or a lower level
    opening_cuts: Array  # [kind, z]


class State(NamedTuple):
    """Arrays are `[world, household]` unless marked."""

    keys: Keys
    period: Array  # [1]
    shocks: Array  # [world, 1]: log productivity, less log A
    assets: Array
    level: Array  # the index of z
    income: Array  # after tax, with the transfer
    cash: Array
    prices: Array  # [world, (interest rate, wage, output)]
    last: Array  # [world, household, figure]: the last year's INFOS


INFOS = ("assets", "efficiency", "consumption", "savings", "interest_rate", "wage", "output")


def capital_per_worker(market: Market, rate: float) -> float:
    """The firm's demand for capital at an interest rate."""
    rental = rate + market.depreciation
    return (market.capital_share * market.productivity / rental) ** (1 / (1 - market.capital_share))


def make_kind(traits: Array, states: int) -> Kind:
    """Tauchen's (1986) chain over three deviations either way, with z scaled to a mean of 1."""
    aversion, discount, limit, persistence, std = traits.tolist()
    logs = np.linspace(-3 * std, 3 * std, states)
    edges = np.concatenate([[-np.inf], (logs[1:] + logs[:-1]) / 2, [np.inf]])
    chances = np.diff(special.ndtr((edges - persistence * logs[:, None]) / (std * np.sqrt(1 - persistence**2))), axis=1)
    balance = np.vstack([(chances.T - np.eye(states))[1:], np.ones(states)])
    shares = np.linalg.lstsq(balance, np.eye(states)[-1])[0].clip(0)
    return Kind(aversion, discount, limit, persistence, std, np.exp(logs) / (shares @ np.exp(logs)), chances, shares)


def build_model(params: AiyagariParams) -> tuple[Model, list[Kind]]:
    households = params.households
    market = Market(*(getattr(params, name) for name in Market._fields))
    distinct, kind = np.unique(np.column_stack([households.each(name) for name in TRAITS]), axis=0, return_inverse=True)
    kinds = [make_kind(traits, households.income_states) for traits in distinct]
    riskless = capital_per_worker(market, 1 / households.each("discount").mean() - 1)
    levels = np.array([own.levels for own in kinds])
    model = Model(
        market=market,
        richest_start=2 * riskless,
        technology_persistence=params.shocks.technology.persistence,
        technology_std=params.shocks.technology.std,
        kind=kind.ravel(),
        risk_aversion=distinct[:, 0].copy(),
        borrowing_limit=distinct[:, 2].copy(),
        levels=levels,
        claims=levels ** (1 - params.progressivity),
        cuts=np.array([own.chances.cumsum(axis=1) for own in kinds]),
        opening_cuts=np.array([own.shares.cumsum() for own in kinds]),
    )
    return model, kinds


def empty_state(keys: Keys, households: int) -> State:
    shape = (len(keys), households)
    return State(
        keys=keys,
        period=np.zeros(1, np.int64),
        shocks=np.zeros((len(keys), 1)),
        assets=np.zeros(shape),
        level=np.zeros(shape, np.int64),
        income=np.zeros(shape),
        cash=np.zeros(shape),
        prices=np.zeros((len(keys), 3)),
        last=np.zeros((*shape, len(INFOS))),
    )
