"""The equilibrium's first-order response to technology, after Auclert, Bardóczy, Rognlie and Straub (2021)."""

from collections.abc import Sequence

import numpy as np

from econ_env.aiyagari.dynamics import Prices, prices_at
from econ_env.aiyagari.equilibrium import Equilibrium
from econ_env.aiyagari.household import Household, gini
from econ_env.economy import Array

STEP = 1e-4  # of the central differences, in log productivity and in log capital
FADED = 1e-3  # what may be left of the shock where the sequences are cut
RETURN_YEARS = 250  # for capital to come back, beyond the years that the shock lasts or that are asked for
FITTED_YEARS = 60  # hold nearly all of capital's response
MAX_YEARS = 2000  # the Jacobians are square in it


def _expected_assets(household: Household, savings: Array, years: int) -> Array:
    """`[years ahead, cell]`: the assets to expect then, for a household that has just saved its way into a cell."""
    (below, up), rows = household.lottery(savings), np.arange(len(savings))[:, None]
    expected = [np.broadcast_to(household.assets, savings.shape)]
    for _ in range(years - 1):
        later = expected[-1]
        expected.append(household.kind.chances @ ((1 - up) * later[rows, below] + up * later[rows, below + 1]))
    return np.reshape(expected, (years, -1))


def _placed_by_news(
    household: Household, steady: Prices, changed: Prices, plan: Array, masses: Array, years: int
) -> Array:
    """`[years ahead, cell]`: where households save to, on hearing that prices will be `changed` in that one year."""
    prices = [steady] * (years - 1) + [changed, steady]
    plans = household.foreseeing(prices, plan)
    placed = [household.placed(household.cash(prices[year]) - plans[year], masses) for year in range(years)]
    return np.reshape(placed[::-1], (years, -1))


def _jacobians(households: Sequence[Household], steady: Equilibrium, years: int) -> Array:
    """`[input, t, s]`: how savings in year t move with log capital, and with log productivity, in year s."""
    market, news = households[0].market, np.zeros((2, years, years))
    for household, plan, masses in zip(households, steady.consumption, steady.distribution, strict=True):
        expected = _expected_assets(household, household.cash(steady.prices) - plan, years)
        for index, direction in enumerate(np.eye(2)):
            for step in (STEP, -STEP):
                capital, technology = step * direction
                changed = prices_at(market, steady.capital * np.exp(capital), 1.0, technology)
                placed = _placed_by_news(household, steady.prices, changed, plan, masses, years)
                news[index] += expected @ placed.T / (2 * step)
    for year in range(1, years):
        news[:, year, 1:] += news[:, year - 1, :-1]
    return news


def _unit_path(households: Sequence[Household], steady: Equilibrium, persistence: float, periods: int) -> Array:
    """`[year, (log capital, log productivity)]` in equilibrium after a unit of innovation, well beyond `periods`."""
    lasts = int(np.log(FADED) / np.log(abs(persistence))) if persistence else 0
    years = min(max(lasts, periods) + RETURN_YEARS, MAX_YEARS)
    technology = persistence ** np.arange(years)
    by_capital, by_technology = _jacobians(households, steady, years) / steady.capital
    # What is saved in one year is the next year's capital, and that of the first year is given.
    saved = np.linalg.solve(np.eye(years) - by_capital @ np.eye(years, k=-1), by_technology @ technology)
    return np.column_stack([np.append(0.0, saved[:-1]), technology])


def _foreseen(
    households: Sequence[Household], steady: Equilibrium, path: Array
) -> tuple[list[Prices], list[list[Array]]]:
    """The prices along `path`, and each kind's best consumption in each year of it."""
    prices = [prices_at(households[0].market, steady.capital * np.exp(k), 1.0, a) for k, a in path]
    kinds = zip(households, steady.consumption, strict=True)
    return prices, [household.foreseeing([*prices, steady.prices], plan) for household, plan in kinds]


def _aggregates(households: Sequence[Household], steady: Equilibrium, path: Array, periods: int) -> dict[str, Array]:
    """The first `periods` years of households who foresee `path`."""
    prices, plans = _foreseen(households, steady, path)
    masses, years = steady.distribution, []
    for year, today in enumerate(prices[:periods]):
        cash = np.array([household.cash(today) for household in households])
        consumption = np.array([plan[year] for plan in plans])
        years.append(
            {
                "output": today.output,
                "consumption": (masses * consumption).sum(),
                "capital": (masses * steady.assets).sum(),
                "interest_rate": today.interest_rate,
                "wage": today.wage,
                "wealth_gini": gini(steady.assets, masses),
                "income_gini": gini(cash - steady.assets, masses),
            }
        )
        masses = np.array([Household.moved(*each) for each in zip(households, masses, cash - consumption, strict=True)])
    return {name: np.array([figures[name] for figures in years]) for name in years[0]}


def unit_responses(
    households: Sequence[Household], steady: Equilibrium, persistence: float, periods: int
) -> dict[str, Array]:
    """Each aggregate's change `[period]` for a unit of innovation. It is NaN beyond the years solved for."""
    path = _unit_path(households, steady, persistence, periods)
    known = min(periods, len(path) - RETURN_YEARS)
    above, below = (_aggregates(households, steady, step * path, known) for step in (STEP, -STEP))
    unknown = np.full(periods - known, np.nan)
    return {name: np.append((above[name] - below[name]) / (2 * STEP), unknown) for name in above}


def consumption_slopes(households: Sequence[Household], steady: Equilibrium, persistence: float) -> Array:
    """`[kind, (capital, technology), z, assets]`: how log consumption at given cash moves with their logarithms.

    It is fitted along the response. As Krusell and Smith (1998) found, capital can stand in for the distribution.
    """
    path = STEP * _unit_path(households, steady, persistence, FITTED_YEARS)
    prices, plans = _foreseen(households, steady, path)
    slopes = []
    for household, usual, plan in zip(households, steady.consumption, plans, strict=True):
        cash, changes = household.cash(steady.prices), []
        propensity = np.array([np.gradient(spent, points) for spent, points in zip(usual, cash, strict=True)])
        for today, consumption in zip(prices[:FITTED_YEARS], plan, strict=False):
            changes.append(((consumption - propensity * (household.cash(today) - cash)) / usual - 1).ravel())
        slopes.append(np.linalg.lstsq(path[:FITTED_YEARS], np.array(changes))[0].reshape(2, *usual.shape))
    return np.array(slopes)
