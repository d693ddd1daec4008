"""The exact equilibrium of `monetary-v0`, against answers from outside."""

import numpy as np
import pytest
import sequence_jacobian

import econ_env
import policies
from econ_env.monetary.equilibrium import NoEquilibriumError, least_inflation_response
from econ_env.monetary.state import SHOCKS, STANCE
from policies.match import Match
from policies.trajectories import record
from tests.econ_env.monetary_rules import exact_rules

BOTH = ("central_bank", "government")
OTHER = {
    "discount": 0.98,
    "households": {"labor_curvature": 2.0, "holding_cost": 0.1},
    "firms": {"elasticity": 9.0, "adjustment_cost": 60.0},
    "central_bank": {"inflation_response": 2.0, "gap_response": 0.25},
    "government": {"purchases_share": 0.3, "repayment": 0.1},
    "shocks": {"deficit": {"persistence": 0.4}},
}
# Consumption, inflation, and what is added to the stance, purchases and the deficit, as the model was specified.
SPECIFIED = {
    BOTH: [[0.9943, -2.3930, -1.2084, -0.0990, 0.0580, 0.0464], [-0.1231, 1.4358, -0.2749, 0.0067, 0.0333, 0.0267]],
    ("government",): [
        [1.0447, -2.9245, -0.7860, -0.1260, 0.0314, 0.0252],
        [0.0196, 1.2035, -0.0903, -0.0221, 0.0036, 0.0029],
        [-0.1092, 0.6290, -0.5, 0.0322, 0.0323, 0.0259],
    ],
    (): [
        [0.9561, -3.0662, -0.7860, -0.0347, 0.0314, 0.0252],
        [-0.0178, 1.1699, -0.0903, 0.0088, 0.0036, 0.0029],
        [-0.0900, 0.8267, -0.5, 0, 0, 0],
        [0.9, 1.0069, 0, -0.8, 0, 0],
        [0, 2.3015, 0, 0, -0.8081, -0.6465],
    ],
}


def make(**keys):
    return econ_env.make("monetary-v0", **keys)


@pytest.mark.parametrize("held", SPECIFIED, ids=str)
def test_the_rules_are_those_specified(held):
    exact, rows = make().equilibrium(held), SPECIFIED[held]
    found = np.vstack([exact.outcomes.consumption, exact.outcomes.inflation, exact.additions[2:5]])
    np.testing.assert_allclose(found, np.pad(rows, ((0, 5 - len(rows)), (0, 0))), atol=5.1e-5)
    assert (exact.spending_propensity, exact.price_correction) == pytest.approx((0.2094, 0.2193), abs=1e-4)


def test_without_a_government_a_rate_shock_has_the_textbooks_closed_form():
    found = make(government={"purchases_share": 0}).equilibrium(BOTH).outcomes
    beta, rho, slope = 0.99, 0.5, 2 * 6 / 94
    multiplier = 1 / ((1 - beta * rho) * (1 - rho + 0.125) + slope * (1.5 - rho))
    assert found.gap[STANCE] == pytest.approx(-(1 - beta * rho) * multiplier) == pytest.approx(-1.139, abs=5e-4)
    assert found.inflation[STANCE] == pytest.approx(-slope * multiplier) == pytest.approx(-0.288, abs=5e-4)


@sequence_jacobian.simple
def levels(C, pi, B, a, u, s, g, d, beta, phi, psi, eps, theta, phi_pi, phi_y, gamma, phi_b):
    """Identical agents' first-order conditions, not linearised. B is next quarter's debt, with interest."""
    Y = C + gamma * g.apply(np.exp)
    N = Y / a.apply(np.exp)
    w = N**phi * C / (1 - gamma)
    i = phi_pi * pi + phi_y * N.apply(np.log) + s - beta.apply(np.log)
    b = (1 - phi_b) * B(-1) / pi.apply(np.exp) + d
    cost = w * (u * theta / eps - a).apply(np.exp)
    return Y, N, w, i, b, cost


@sequence_jacobian.simple
def conditions(C, pi, B, Y, i, b, cost, beta, psi, eps, theta):
    euler = 1 / C + psi * b - beta * (i - pi(+1)).apply(np.exp) / C(+1)
    pricing = Y * (eps * (cost - 1) - theta * pi) + beta * theta * Y(+1) * pi(+1)
    budget = B - b * i.apply(np.exp)
    return euler, pricing, budget


@pytest.mark.parametrize("keys", [{}, OTHER], ids=["defaults", "other"])
def test_the_taylor_rules_responses_are_sequence_jacobians(keys):
    economy = make(**keys)
    ours, model = economy.model, sequence_jacobian.create_model([levels, conditions])
    steady = model.steady_state(
        dict.fromkeys(["pi", "B", *"ausgd"], 0.0)
        | {"C": 1 - ours.purchases_share, "beta": ours.discount, "phi": ours.labor_curvature, "eps": ours.elasticity}
        | {"psi": ours.holding_cost[0], "theta": ours.adjustment_cost[0], "gamma": ours.purchases_share}
        | {"phi_pi": ours.inflation_response, "phi_y": ours.gap_response, "phi_b": ours.repayment}
    )
    jacobian = model.solve_jacobian(steady, ["C", "pi", "B"], ["euler", "pricing", "budget"], list("ausgd"), T=200)
    names = {"inflation": ("pi", 400), "interest_rate": ("i", 400), "output": ("Y", 1), "real_wage": ("w", 1)}
    for shock, symbol, persistence in zip(SHOCKS, "ausgd", ours.persistence, strict=True):
        exact = economy.exact_response(shock, 0.01, 20, BOTH)
        for name, (theirs, scale) in names.items():
            path = scale * jacobian[theirs][symbol] @ (0.01 * persistence ** np.arange(200))
            np.testing.assert_allclose(exact[name], path[:20], atol=1e-6)


@pytest.mark.parametrize("held", [BOTH, ("central_bank",), ("government",), ()], ids=str)
def test_the_full_economy_under_the_exact_rules_gives_the_exact_responses(held):
    economy = make(horizon=12, **OTHER)

    def paths(shock, size):
        def shocked(keys):
            match = Match(economy, exact_rules(economy, held), keys)
            economy.innovate(match.state, shock, size)
            match.observations = economy.observe(match.state)
            return match

        return record(economy, shocked, 20, 0).totals

    for shock in SHOCKS:
        up, down = paths(shock, 0.002), paths(shock, -0.002)
        for name, exact in economy.exact_response(shock, 0.004, 12, held).items():
            # The second order is a few hundredths of the largest response, or of the shock itself.
            tolerance = 0.03 * max(np.abs(exact).max(), 0.004 if name in ("output", "hours", "real_wage") else 0.4)
            np.testing.assert_allclose((up[name] - down[name]).mean(axis=0), exact, atol=tolerance, err_msg=name)


def test_play_stays_around_the_benchmarks():
    economy = make()
    played = policies.play(economy, episodes=50)
    for name, steady in economy.benchmarks().items():
        assert abs(played.totals[name].mean() - steady) < 0.15 * played.totals[name].std(), name


def test_uniqueness_ends_where_the_textbook_says():
    threshold, keys = 1 - 0.01 * 0.125 / (2 * 6 / 94), {"government": {"purchases_share": 0}}
    assert least_inflation_response(make(**keys).model) == pytest.approx(threshold)
    make(central_bank={"inflation_response": threshold + 1e-4}, **keys).equilibrium(BOTH)
    with pytest.raises(NoEquilibriumError, match="Taylor principle"):
        make(central_bank={"inflation_response": threshold - 1e-4}, **keys).equilibrium(BOTH)


@pytest.mark.parametrize(
    ("keys", "reason"),
    [
        ({"central_bank": {"inflation_response": 0.8}}, "Taylor principle"),
        ({"households": {"count": 2, "holding_cost": [0.05, 0.1]}}, "holding_cost differs"),
        ({"firms": {"count": 2, "adjustment_cost": [50, 100]}}, "adjustment_cost differs"),
    ],
)
def test_without_an_exact_equilibrium_it_says_so_and_plays(keys, reason):
    economy = make(horizon=20, **keys)
    with pytest.raises(econ_env.InputError, match=reason):
        policies.play(economy, exact_rules(economy))
    with pytest.warns(UserWarning, match=reason):
        assert np.isfinite(policies.play(economy).totals["inflation"]).all()
    with pytest.warns(UserWarning, match=reason):
        assert economy.exact_response("cost", 0.01, 4) == economy.benchmarks() == {}


def test_a_debt_that_taxes_do_not_pay_down_needs_a_government_that_acts():
    economy = make(government={"repayment": 0.0})
    assert np.abs(np.linalg.eigvals(economy.equilibrium().transition)).max() < 1
    with pytest.raises(NoEquilibriumError, match="debt explodes"):
        economy.equilibrium("government")


def test_a_government_that_buys_nothing_sets_only_the_deficit():
    purchases, deficit = make(government={"purchases_share": 0}).equilibrium().rule("government")
    assert deficit.any() and not purchases.any()


def test_only_an_authority_can_be_held():
    with pytest.raises(econ_env.InputError, match="central_bank"):
        make().equilibrium(["bank"])
    with pytest.warns(UserWarning, match="firm is held"):
        assert make().exact_response("cost", 0.01, 4, ["firm"]) == {}
