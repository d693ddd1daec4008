"""The three small games, against closed forms, plain value iteration and simulation."""

import numpy as np
import pytest

import econ_env
import policies
from policies.catalog import default_profile
from policies.mixture import Independent
from policies.stationary import exact_gain

RANDOM = policies.make("random")
PLACES = np.arange(15)


def gain(economy, profile, kind="symmetric", player=0):
    if not isinstance(profile, dict):
        profile = dict.fromkeys(economy.roles, profile)
    return exact_gain(economy, profile, policies.players(economy, kind)[player])


def constant(action):
    return policies.Constant(action=(action,))


def shading(share):
    return policies.from_function(lambda seen: share * seen.astype(np.float64))


def table(places):
    return policies.make("pricing_table", table=places)


def grim(price, punishment=1):
    places = np.full((15, 15), punishment)
    places[price, price] = price
    return places


def halves(first, second, kind=Independent):
    return kind(members=(first, second), weights=(0.5, 0.5))


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("pricing-v0", {}),
        ("pricing-v0", {"prices": 6, "differentiation": 0.5}),
        ("auction-v0", {}),
        ("auction-v0", {"bidders": 4}),
        ("sales-v0", {}),
        ("sales-v0", {"loyal_share": 0.4}),
    ],
)
def test_the_default_rule_is_an_equilibrium(name, parameters):
    economy = econ_env.make(name, **parameters)
    assert 0 <= gain(economy, default_profile(economy)) < 0.002 * economy.benchmarks()["profit"]


@pytest.mark.parametrize(("name", "parameters"), [("auction-v0", {"bidders": 3}), ("sales-v0", {"loyal_share": 0.2})])
def test_equilibrium_play_gives_the_benchmarks(name, parameters):
    economy = econ_env.make(name, **parameters)
    figures = policies.play(economy, episodes=40_000).figures
    for key, aggregate in economy.aggregates(figures).items():
        assert aggregate.values.mean() == pytest.approx(economy.benchmarks()[key], rel=0.01)


@pytest.mark.parametrize(("name", "profit"), [("pricing-v0", 0.222927), ("auction-v0", 1 / 6), ("sales-v0", 1 / 4)])
def test_gains_are_measured_against_equilibrium_profit_whatever_is_played(name, profit):
    economy = econ_env.make(name, horizon=3)
    played = policies.play(economy, dict.fromkeys(economy.roles, constant(0)), episodes=4)
    (scale,) = economy.gain_scales(played.figures).values()
    np.testing.assert_allclose(scale.values, np.full((4, 3, 2), profit), atol=1e-6)


@pytest.mark.parametrize(
    ("bidders", "policy", "right"),
    [
        (2, shading(1.0), 1 / 12),  # half the value wins half as often
        (3, shading(1.0), 1 / 27),
        (2, constant(0.0), 1 / 4),  # a hair more wins always, and not half the time
        (3, constant(0.0), 1 / 2 - 1 / 6),
        (2, constant(0.3), 0.7**2 / 2 - 0.1),
        (2, RANDOM, 1 / 12 + 1 / 12),
        (3, halves(constant(0.0), constant(1.0)), 1 / 8 - (1 / 48 - 7 / 48)),
        (3, halves(constant(0.0), constant(1.0), policies.Mixture), 1 / 4 - (1 / 12 - 1 / 12)),
    ],
)
def test_auction_gains_match_closed_forms(bidders, policy, right):
    assert gain(econ_env.make("auction-v0", bidders=bidders), policy) == pytest.approx(right, abs=3e-4)


def test_each_bidder_has_its_own_gain_and_a_ring_keeps_the_surplus():
    auction, profile = econ_env.make("auction-v0"), {"bidder_0": shading(0.5), "bidder_1": shading(1.0)}
    assert gain(auction, profile, "agents", 0) == pytest.approx(0, abs=1e-5)
    assert gain(auction, profile, "agents", 1) == pytest.approx(1 / 6, abs=1e-5)
    assert gain(auction, shading(0.5), "roles") == pytest.approx(2 / 3 - 1 / 3, abs=1e-5)


@pytest.mark.parametrize(
    ("policy", "right"),
    [
        (constant(1.0), 0.75 - 0.5),
        (constant(0.2), 0.25 - 0.1),
        (constant(0.0), 0.25),
        (RANDOM, 9 / 32 - 5 / 24),
        (halves(constant(0.5), constant(1.0)), 0.5 - (0.25 + 0.375 + 0.25 + 0.5) / 4),
        (halves(constant(0.5), constant(1.0), policies.Mixture), 0.5 - (0.25 + 0.5) / 2),
    ],
)
def test_sales_gains_match_closed_forms(policy, right):
    assert gain(econ_env.make("sales-v0"), policy) == pytest.approx(right, abs=4e-4)


def test_equilibrium_prices_follow_varians_distribution():
    prices = np.sort(policies.play("sales-v0", episodes=20_000)["shop", "price"].ravel())
    assert np.abs(1 - (1 - prices) / (2 * prices) - np.linspace(0, 1, len(prices))).max() < 0.01


def test_more_rounds_multiply_the_gain_unless_they_reveal_the_rivals_draw():
    sales = econ_env.make("sales-v0", horizon=3)
    assert gain(sales, constant(1.0)) == pytest.approx(0.75)
    assert gain(sales, constant(0.5), "roles") == pytest.approx(1.5)
    for economy in (sales, econ_env.make("auction-v0", horizon=3)):
        assert gain(economy, halves(constant(0.5), constant(1.0))) is None


def test_the_grid_reaches_a_tenth_beyond_the_nash_and_monopoly_prices():
    pricing = econ_env.make("pricing-v0")
    assert (pricing.nash_price, pricing.monopoly_price) == pytest.approx((1.472927, 1.924981), abs=1e-6)
    assert pricing.grid[[0, -1]] == pytest.approx([1.472927 - 0.0452054, 1.924981 + 0.0452054], abs=1e-6)


def iterated_gain(pricing, mine, rivals):
    """Firm 0's gain in each state, by value iteration on chances `[own, rival, price]`."""
    best = kept = np.zeros((15, 15))
    for _ in range(600):
        best = np.einsum("jib,ab->ija", rivals, pricing.profits + 0.95 * best).max(axis=2)
        kept = np.einsum("ija,jib,ab->ij", mine, rivals, pricing.profits + 0.95 * kept)
    return best - kept


@pytest.mark.parametrize("opening", [None, (3, 11)])
def test_pricing_gains_match_value_iteration_for_each_firm(opening):
    pricing = econ_env.make("pricing-v0", opening_prices=opening)
    places = np.random.default_rng(0).integers(15, size=(2, 15, 15))
    chances = np.eye(15)[places]
    gains = [iterated_gain(pricing, *chances), iterated_gain(pricing, *chances[::-1]).T]
    right = [by_state[opening] if opening else by_state.mean() for by_state in gains]
    assert [gain(pricing, table(places), "agents", firm) for firm in (0, 1)] == pytest.approx(right)
    assert gain(pricing, table(places)) == pytest.approx(np.mean(right))


class Trembling(policies.Policy):
    """Grim trigger, but a uniform price in one period of twenty."""

    stationary = anonymous = True

    def start(self, seat):
        rule = table(grim(12)).start(seat)

        def act(observations, rewards):
            draws = seat.uniforms(0, 2)
            return np.where(draws[..., :1] < 0.05, (15 * draws[..., 1:]).astype(int), rule(observations, rewards))

        return act


def test_pricing_gains_against_random_rules_match_value_iteration():
    pricing = econ_env.make("pricing-v0", opening_prices=(12, 12))
    for policy, chances in [
        (Trembling(), 0.95 * np.eye(15)[grim(12)] + 0.05 / 15),
        (RANDOM, np.full((15, 15, 15), 1 / 15)),
    ]:
        right = iterated_gain(pricing, chances, chances)[12, 12]
        assert gain(pricing, policy) == pytest.approx(right, abs=0.001 * 0.2229 / 0.05)


def test_grim_trigger_holds_the_monopoly_price_only_among_patient_firms():
    patient, hasty = (econ_env.make("pricing-v0", opening_prices=(12, 12), discount=d) for d in (0.95, 0.2))
    profits = hasty.profits
    cheating = profits[:, 12].max() + 0.2 / 0.8 * profits[1, 1] - profits[12, 12] / 0.8
    assert gain(patient, table(grim(12))) == pytest.approx(0, abs=1e-9)
    assert gain(hasty, table(grim(12))) == pytest.approx(cheating)


@pytest.mark.parametrize("kind", [Independent, policies.Mixture])
def test_a_firm_learns_from_one_price_which_constant_its_rival_drew(kind):
    pricing = econ_env.make("pricing-v0")
    faced = pricing.profits[:, [2, 14]]
    best = faced.mean(axis=1).max() + 0.95 / 0.05 * faced.max(axis=0).mean()
    met = faced[[2, 14]]
    kept = (met.mean() if kind is Independent else met.diagonal().mean()) / 0.05
    assert gain(pricing, halves(constant(2), constant(14), kind)) == pytest.approx(best - kept)


def test_no_gain_is_claimed_against_a_mixture_of_random_pricing_rules():
    assert gain(econ_env.make("pricing-v0"), halves(RANDOM, constant(3))) is None


def test_a_cartels_gain_matches_simulation():
    pricing = econ_env.make("pricing-v0", horizon=400, opening_prices=(0, 9))
    matching = table(np.minimum.outer(PLACES + 1, PLACES))
    joint = [
        policies.play(pricing, {"firm": rule}, 1).returns["firm"].sum() for rule in (matching, *map(constant, PLACES))
    ]
    assert gain(pricing, matching, "roles") == pytest.approx(max(joint) - joint[0])


@pytest.mark.parametrize(
    ("name", "parameters", "key"),
    [
        ("pricing-v0", {"opening_prices": (0, 15)}, "opening_prices"),
        ("pricing-v0", {"cost": 3}, "cost"),
        ("auction-v0", {"bidders": 1}, "bidders"),
        ("sales-v0", {"loyal_share": 0.5}, "loyal_share"),
    ],
)
def test_bad_parameters_are_named(name, parameters, key):
    with pytest.raises(econ_env.InputError, match=key):
        econ_env.make(name, **parameters)
