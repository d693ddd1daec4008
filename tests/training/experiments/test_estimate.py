import json

import numpy as np
import pytest

import econ_env
import policies
import training
from tests.helpers import cli, flags, pictures_in
from training.report import page
from training.scenarios.moments import read_moments

pytestmark = pytest.mark.slow

RULES = {"household": "default", "firm": "default"}


def write_targets(path, played, wanted):
    """Moments of `played`, with errors from twenty batches of its episodes."""
    lines = ["variable,statistic,value,error"]
    for variable, statistic in wanted:
        values = played.totals[variable] if variable in played.totals else played[tuple(variable.split("."))]
        batches = [getattr(np, statistic)(part) for part in np.split(values, 20)]
        lines.append(f"{variable},{statistic},{getattr(np, statistic)(values)},{np.std(batches) / np.sqrt(19)}")
    path.write_text("\n".join(lines))
    return str(path)


def assert_recovered(found, truth, within):
    for key, value in truth.items():
        own = found.results["estimate"][key]
        error = np.hypot(own["error"], own["simulation_error"])
        assert abs(own["value"] - value) < 3.5 * error < within * value, key


def test_it_recovers_known_parameters_in_macro(tmp_path):
    truth = {"firms.shock_std": 0.06, "firms.labor_elasticity": 0.7}
    economy = econ_env.make("macro-v0", horizon=10, firms={"shock_std": 0.06, "labor_elasticity": 0.7})
    played = policies.play(economy, dict.fromkeys(RULES, policies.make("default")), 1000, seed=99)
    table = {
        "file": write_targets(tmp_path / "targets.csv", played, [("output", "mean"), ("output", "std")]),
        "episodes": 400,
        "other_seeds": 3,
    }
    table |= {"free": {"firms": {"shock_std": [0.01, 0.2], "labor_elasticity": [0.5, 0.9]}}, "grid": 5, "bootstrap": 40}
    found = training.estimate({"economy": {"horizon": 10}, "policies": RULES, "estimate": table}, out=tmp_path / "out")
    assert_recovered(found, truth, 0.25)
    assert not found.results["notes"]
    assert cli("estimate", tmp_path / "out" / "scenario.toml", "--out", tmp_path / "again").exit_code == 0
    assert (tmp_path / "again" / "results.json").read_text() == (tmp_path / "out" / "results.json").read_text()


def test_it_recovers_a_known_discount_in_savings_with_the_rule_solved_anew_each_time(tmp_path):
    economy = econ_env.make("savings-v0", horizon=30, consumers={"discount": 0.9})
    played = policies.play(economy, {"consumer": policies.make("savings_optimal")}, 1000, seed=99)
    table = {"file": write_targets(tmp_path / "targets.csv", played, [("consumer.savings", "mean")]), "episodes": 1000}
    table |= {"free": {"consumers.discount": [0.8, 0.97]}, "grid": 4, "bootstrap": 40, "other_seeds": 2}
    scenario = {
        "env": "savings-v0",
        "economy": {"horizon": 30},
        "policies": {"consumer": "savings_optimal"},
        "estimate": table,
    }
    assert_recovered(training.estimate(scenario, out=tmp_path / "out"), {"consumers.discount": 0.9}, 0.02)


def cournot(tmp_path, free, rows="firm_reward,16,0.4", other_seeds=2):
    (tmp_path / "targets.csv").write_text(f"variable,value,error\n{rows}")
    table = {"file": str(tmp_path / "targets.csv"), "free": free, "episodes": 20, "grid": 3, "other_seeds": other_seeds}
    return training.estimate({"env": "examples.own_economy:Cournot", "estimate": table}, out=tmp_path / "out")


def test_a_report_without_figures_gets_them_later(tmp_path, monkeypatch):
    monkeypatch.setattr(page, "figures_wanted", lambda: False)
    report = cournot(tmp_path, {"demand": [9, 15]}).folder / "report.html"
    missing = report.read_text().count("Not drawn")
    monkeypatch.undo()
    assert cli("report", report.parent).exit_code == 0
    assert report.read_text().count("<img") == missing > 0


def test_both_errors_are_those_of_the_closed_form(tmp_path):
    # Each firm makes 4, so profit is 4 (demand − 8 + noise), where noise is uniform over a range of 1.
    found = cournot(tmp_path, {"demand": [9, 15]}, other_seeds=25).results["estimate"]["demand"]
    assert found["error"] == pytest.approx(0.4 / 4, rel=0.15)
    assert found["simulation_error"] == pytest.approx(np.sqrt(1 / 12 / 100), rel=0.35)


def test_it_warns_of_an_estimate_on_a_bound(tmp_path):
    with pytest.warns(UserWarning, match="demand is on a bound"):
        assert cournot(tmp_path, {"demand": [13, 15]}).results["estimate"]["demand"]["value"] == pytest.approx(
            13, abs=0.01
        )


def test_it_warns_of_a_parameter_that_the_moments_do_not_feel(tmp_path):
    (tmp_path / "targets.csv").write_text("variable,value,error\noutput,200,2\nhours,1920,1")
    free = {"firms.labor_elasticity": [0.5, 0.9], "firms.inventory_cost": [0, 1]}
    table = {"file": str(tmp_path / "targets.csv"), "free": free, "episodes": 10, "grid": 3, "bootstrap": 10}
    table["other_seeds"] = 2
    with pytest.warns(UserWarning, match="flat along firms.inventory_cost:"):
        training.estimate({"economy": {"horizon": 4}, "policies": RULES, "estimate": table}, out=tmp_path / "out")


def test_the_life_cycle_estimate_is_econ_arks(tmp_path):
    smaller = flags({"estimate.grid": 5, "estimate.other_seeds": 2})
    with pytest.warns(UserWarning, match="data reject the model") as caught:
        assert cli("estimate", "life_cycle", "--out", tmp_path, *smaller).exit_code == 0
    assert len(caught) == 1
    discount, aversion = json.loads((tmp_path / "results.json").read_text())["estimate"].values()
    assert discount["value"] == pytest.approx(1.005, abs=0.003) and aversion["value"] == pytest.approx(4.8, abs=0.2)
    assert aversion["error"] == pytest.approx(0.054, rel=0.2)
    assert 0.0006 < discount["error"] < 0.002 and pictures_in(tmp_path) == 2


def test_a_spreadsheets_targets_are_read_as_tolerantly_as_populations(tmp_path):
    text = "My targets;;\r\n\r\nName;Variable;Statistic;First;Last;Value;Error\r\nÉté;tax_rate;Median;2;;23,5%;0,01\r\n"
    (tmp_path / "targets.csv").write_bytes(text.encode("utf-16"))
    (moment,) = read_moments(tmp_path / "targets.csv")
    assert (moment.label, moment.statistic, moment.first, moment.last, moment.value) == (
        "Été",
        "median",
        2,
        None,
        0.235,
    )


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("firm_rewad,16,1", "Did you mean 'firm_reward'"),
        ("firm_reward,16,0", "row 2, column 'error'"),
        ("firm_reward,,1", "missing"),
        ("firm_reward,16,1\n,16,1", "row 3: the variable is missing"),
    ],
)
def test_a_bad_target_is_named_before_anything_is_written(tmp_path, rows, message):
    with pytest.raises(econ_env.InputError, match=message):
        cournot(tmp_path, {"demand": [9, 15]}, rows)
    assert not (tmp_path / "out").exists()


def test_the_absolute_loss_from_quantiles_is_that_of_the_observations(tmp_path):
    data = np.random.default_rng(0).lognormal(size=20_000)
    shares = range(5, 100, 10)
    row = ["x", np.median(data), 0.1, len(data), *np.percentile(data, shares)]
    (tmp_path / "targets.csv").write_text(
        f"variable,value,error,count,{','.join(f'q{own}' for own in shares)}\n{','.join(map(str, row))}"
    )
    (moment,) = read_moments(tmp_path / "targets.csv")
    for guess in (0.4, 1.5, 2.5):
        assert moment.absolute_loss(guess) == pytest.approx(
            abs(data - guess).sum() - abs(data - row[1]).sum(), rel=0.03
        )


def test_moments_leave_out_the_settling_periods_unless_they_name_their_first(tmp_path):
    (tmp_path / "targets.csv").write_text("variable,value,error,first,last\nx,1,1,,\nx,1,1,0,\nx,1,1,,1")
    values = np.arange(6.0)[None]
    assert [moment.measure(values, 4) for moment in read_moments(tmp_path / "targets.csv")] == [4.5, 2.5, 0.5]


@pytest.mark.parametrize(
    "text",
    [
        'variable,value,error,count,first\nx,1234.5,0.25,"1,093",NA',
        'Variable,Value,SE,N,Source (2019),Notes,Notes\nx,"1,234.5",0.25,1093,Table 2,a,b',
        "variable;value;Std. Error;count;q10;statistic\nx;1.234,5;0,25;1.093;#N/A;-",
        "variable\tvalue\tstandard error\tcount\tlast\nx\t1\u202f234.5\t.25\t1 093\tn/a",
    ],
)
def test_a_target_reads_the_same_however_it_is_typed(tmp_path, text):
    (tmp_path / "targets.csv").write_text(text, "utf-8")
    (moment,) = read_moments(tmp_path / "targets.csv")
    assert (moment.value, moment.error, moment.count, moment.statistic) == (1234.5, 0.25, 1093, "mean")
    assert moment.first is None and moment.last is None and not moment.quantiles


@pytest.mark.parametrize("column", ["statistc,medain", "kind,median", "weight,2"])
def test_a_column_that_may_hold_data_is_not_taken_for_notes(tmp_path, column):
    title, cell = column.split(",")
    (tmp_path / "targets.csv").write_text(f"variable,value,error,{title}\nx,1,1,{cell}")
    with pytest.raises(econ_env.InputError, match=title):
        read_moments(tmp_path / "targets.csv")
