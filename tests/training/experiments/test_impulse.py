"""Impulse responses: named shocks, the exact response, bands, timing, and what a response cannot tell."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import econ_env
import policies
import training
from policies.extrapolation import ExtrapolationWarning, OwnPlay, is_trained
from policies.match import Match
from policies.shocks import Shock, ShockedMatch
from policies.trajectories import record
from psro.intervals import mean_interval
from tests.helpers import TINY, cli
from training.pipeline.impulses.paired_play import Moments
from training.pipeline.impulses.table import largest_response

slow = pytest.mark.slow
FEW = {"evaluation.recorded_episodes": 2}


def network(economy, role):
    """An untrained network stands for a saved one: it carries no note of its training."""
    fields, parts = len(economy.roles[role].observation_fields), len(economy.roles[role].default_action)
    return policies.Neural(layers=((np.full((2 * parts, fields), 0.01), np.zeros(2 * parts)),), greedy=True)


def column(analysis, variable, name="response"):
    return analysis.to_frame().query("variable == @variable")[name].to_numpy(float)


@pytest.fixture(scope="module")
def risky_run(tmp_path_factory):
    return training.run("simulate", "krusell-smith", out=tmp_path_factory.mktemp("risky"), overrides=FEW)


@slow
def test_the_exact_rule_has_the_exact_response_to_a_named_shock_in_per_cent(risky_run, tmp_path):
    finished = cli(
        "impulse", risky_run.folder, "--shock", "technology", "--percent", "--episodes", 60, "--out", tmp_path
    )
    assert finished.exit_code == 0, finished.output
    table = pd.read_csv(tmp_path / "impulse.csv").set_index(["variable", "period"])
    assert not table.query("period < 100")[["response", "exact"]].any(axis=None)
    assert table.loc["output", 100]["response"] == pytest.approx(100 * np.expm1(0.02))
    assert table.loc["consumption"]["exact"][[100, 105, 120]].tolist() == pytest.approx(
        [0.648, 0.698, 0.342], abs=0.003
    )
    for name in ("consumption", "capital"):
        paths = table.loc[name]
        assert (paths["response"] - paths["exact"]).abs().max() < 0.05 * paths["exact"].max()
    page = (tmp_path / "report.html").read_text()
    assert "do not cover the luck of training" in page and "exact peak" in page and "extrapolation" not in page


@slow
def test_a_run_under_aggregate_risk_reports_its_response(risky_run):
    assert "The response to technology" in (risky_run.folder / "report.html").read_text()


@slow
@pytest.mark.parametrize("held", [[], ["central_bank"]])
def test_innovations_add_up_and_the_exact_response_knows_who_is_passive(held, tmp_path):
    given = {role: {"name": "monetary_optimal", "held": held} for role in econ_env.make("monetary-v0").roles}
    scenario = {"env": "monetary-v0", "economy": {"horizon": 16}, "policies": given}
    run = training.run("simulate", scenario, out=tmp_path / "run", overrides=FEW)
    found = training.impulse(run, {"stance": None, "cost": -0.001}, periods=2, episodes=10, out=tmp_path / "out")
    exact = column(found, "inflation", "exact")
    assert found.results["first_period"] == 4 and exact[4] < 0 and not found.results["notes"]
    np.testing.assert_allclose(column(found, "inflation"), exact, atol=0.02 * abs(exact).max())


@slow
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--shock", "tecnology"], "Did you mean 'technology'"),
        (["--shock", "productivity"], "needs a value"),
        (["--shock", "technology=big"], "must be a number"),
        (["--shock", "technology=nan"], "must be a number"),
        (["--shock", "technology", "--episodes", 10**10], "from 2 to 1,000,000"),
    ],
)
def test_a_mistake_is_refused_before_any_work(risky_run, arguments, message, tmp_path):
    refused = cli("impulse", risky_run.folder, *arguments, "--out", tmp_path / "out")
    assert refused.exit_code == 2 and message in refused.stderr and not (tmp_path / "out").exists()


@slow
def test_a_shock_that_agents_never_met_has_no_size_of_its_own(tmp_path):
    scenario = {"env": "aiyagari-v0", "economy": {"horizon": 4}, "policies": {"household": "default"}}
    run = training.run("simulate", scenario, out=tmp_path / "run", overrides=FEW)
    with pytest.raises(econ_env.InputError, match="never met this shock"):
        training.impulse(run, "technology", out=tmp_path / "out")


@pytest.mark.parametrize(
    ("name", "change", "figure"),
    [
        ("aiyagari-v0", {"productivity": 1.1}, "output"),
        ("macro-v0", {"firms": {"shock_mean": 0.1}}, "productivity"),
        ("savings-v0", {"gross_return": 1.04}, "cash"),
        ("life_cycle-v0", {"gross_return": 1.1}, "wealth"),
    ],
)
def test_a_parameter_acts_in_just_the_periods_of_its_shock(name, change, figure):
    economy, changed = econ_env.make(name, horizon=6), econ_env.make(name, horizon=6, **change)
    profile = dict.fromkeys(economy.roles, policies.make("random"))

    def played(shocked, periods):
        return record(economy, partial(ShockedMatch, economy, profile, Shock(periods, shocked, {})), 3, 0)[figure]

    usual, once, twice = played(economy, range(0)), played(changed, range(3, 4)), played(changed, range(3, 5))
    np.testing.assert_array_equal(played(econ_env.make(name, horizon=6), range(4)), usual)
    np.testing.assert_array_equal(once[:, :3], usual[:, :3])
    assert (once[:, 3] > usual[:, 3]).all() and (twice[:, 4] > once[:, 4]).all()


def test_moments_of_parts_give_students_interval_of_the_whole():
    values = np.random.default_rng(0).normal(5, 1, (30, 2))
    values[:12, 1] = np.nan
    whole = Moments.pooled(*np.stack([Moments.of(values[:10]), Moments.of(values[10:])], axis=1))
    for period, known in enumerate((values[:, 0], values[12:, 1])):
        expected = mean_interval(known)
        assert (whole.mean[period], whole.margin()[period]) == pytest.approx(
            (expected.value, expected.high - expected.value)
        )


@pytest.mark.parametrize("samples", [5, 200])
def test_on_pure_noise_the_largest_response_excludes_0_in_one_run_of_twenty(samples):
    generator, excluded = np.random.default_rng(0), []
    for _ in range(1000):
        noise = Moments.of(generator.normal(size=(samples, 30)))
        period, margin = largest_response(noise)
        excluded.append(abs(noise.mean[period]) > margin)
    assert np.mean(excluded) < 0.065 and (samples == 5 or np.mean(excluded) > 0.025)


@slow
@pytest.mark.filterwarnings("ignore:.*extrapolation")
def test_bands_over_seeds_are_those_of_the_seeds_own_responses(tmp_path):
    scenario = {"env": "savings-v0", "economy": {"horizon": 6}}
    run = training.run("train", scenario, out=tmp_path / "run", overrides=TINY, seeds=3)
    options = {"shock": {"gross_return": 1.05}, "at": 2, "episodes": 4000}
    across = training.impulse(run, **options, out=tmp_path / "across")
    alone = [training.impulse(each, **options, out=tmp_path / each.folder.name) for each in run.seed_runs()]
    expected = mean_interval(np.array([column(each, "consumption")[2] for each in alone]))
    found = [column(across, "consumption", key)[2] for key in ("response", "low", "high")]
    noise = column(alone[0], "consumption", "high")[2] - column(alone[0], "consumption")[2]
    assert found == pytest.approx(list(expected), abs=3 * noise)
    assert "across 3 seeds" in (across.folder / "report.html").read_text()


def look(economy, profile, changed=None, **innovations):
    shock = Shock(range(30, 31), changed or economy, {}, innovations)
    OwnPlay(economy, profile, 30).warn_if_left("It", shock.economy, partial(ShockedMatch, economy, profile, shock))


@slow
def test_prices_that_are_each_in_range_but_never_met_together_get_a_warning():
    economy = econ_env.make("aiyagari-v0", horizon=50)
    profile = {"household": network(economy, "household")}
    with pytest.warns(ExtrapolationWarning, match="interest_rate.* in a new combination"):
        look(economy, profile, econ_env.make("aiyagari-v0", horizon=50, productivity=1.01))


@slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "keys", "shock", "std"),
    [
        ("aiyagari-v0", {"shocks": {"technology": {"std": 0.02}}}, "technology", 0.02),
        ("monetary-v0", {}, "deficit", 0.01),
    ],
)
def test_an_ordinary_innovation_gets_no_warning_and_a_huge_one_does(name, keys, shock, std):
    economy = econ_env.make(name, horizon=50, **keys)
    profile = policies.catalog.default_profile(economy, {"household": network(economy, "household")})
    look(economy, profile, **{shock: std})
    look(economy, profile, **{shock: -std})
    with pytest.warns(ExtrapolationWarning, match="of household outside"):
        look(economy, profile, **{shock: 15 * std})


def test_a_policy_counts_as_trained_if_it_may_play_by_weights():
    members = (policies.make("default"), network(econ_env.make("savings-v0"), "consumer"))
    assert is_trained(policies.Mixture(members=members, weights=(0.5, 0.5)))
    assert not is_trained(policies.Mixture(members=members, weights=(1, 0)))


@slow
def test_the_aggregate_that_a_corner_holds_is_named_and_no_other(tmp_path):
    given = dict.fromkeys(("household", "firm", "government"), "default")
    scenario = {"economy": {"horizon": 12}, "policies": given | {"central_bank": {"name": "constant", "action": [0]}}}
    run = training.run("simulate", scenario, out=tmp_path / "run", overrides=FEW)
    with pytest.warns(UserWarning, match="corner"):
        (note,) = training.impulse(run, {"firms.shock_mean": 0.1}, episodes=4, out=tmp_path / "out").results["notes"]
    assert "cannot move interest_rate (central_bank's interest_rate is at its lowest)," in note and ";" not in note


@slow
def test_a_sweep_carries_an_exact_rule_as_it_was_solved_at_the_first_point(tmp_path):
    scenario = {
        "env": "savings-v0",
        "policies": {"consumer": "savings_optimal"},
        "evaluation": {"recorded_episodes": 20},
    }
    table = training.sweep("simulate", scenario, {"consumers.discount": [0.8, 0.97]}, out=tmp_path).to_frame()
    assert table["carried_savings"].tolist() == [table["savings"][0]] * 2  # tastes do not enter the budget
    assert table["savings"][1] > 2 * table["savings"][0]


@slow
def test_a_sweep_warns_where_it_carries_a_network_to_new_observations(tmp_path):
    policies.save(network(econ_env.make("aiyagari-v0"), "household"), path := tmp_path / "saved.safetensors")
    scenario = {"env": "aiyagari-v0", "economy": {"horizon": 20}, "policies": {"household": str(path)}}
    with pytest.warns(ExtrapolationWarning):
        swept = training.sweep("simulate", scenario, {"labor_tax": [0, 0.2]}, out=tmp_path / "out", overrides=FEW)
    (note,) = swept.results["notes"]
    assert "labor_tax = 0.2" in note and "income" in note


def test_an_exact_rule_for_several_kinds_warns_of_tastes_that_it_was_not_solved_for():
    economy, changed = (
        econ_env.make("savings-v0", horizon=5, consumers={"count": 2, "discount": [0.8, last]}) for last in (0.95, 0.94)
    )
    profile = {"consumer": policies.make("savings_optimal")}
    with pytest.warns(UserWarning, match="nearest kind"):
        shocked = record(economy, partial(ShockedMatch, economy, profile, Shock(range(1, 3), changed, {})), 2, 0)
    usual = record(economy, partial(Match, economy, profile), 2, 0)
    np.testing.assert_array_equal(shocked["consumer", "consumption"], usual["consumer", "consumption"])
