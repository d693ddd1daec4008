"""Stuck play is noticed and said on the first screen, and healthy play is left in peace."""

import json

import numpy as np
import pytest

import policies
import training
from tests.helpers import cli
from tests.training.dials import SCENARIO, Dials, dial, network
from training.pipeline.stuck_play import stuck_play


class Scripted(policies.Policy):
    script: object  # a function of (time, signal, luck)

    def start(self, seat):
        kind = np.int64 if seat.role.choices else float
        return lambda seen, rewards: self.script(*np.moveaxis(seen, -1, 0))[..., None].astype(kind)


def spells(time, signal, luck):
    """At the floor for a third of the time, in spells of a dozen periods that begin anywhere."""
    return np.where((1.1 * time + luck) % 1 < 0.33, -1, signal / 2)


@pytest.mark.parametrize(
    ("parameters", "script", "expected"),
    [
        ({}, lambda t, s, luck: s - 0.5, None),
        ({}, lambda t, s, luck: 0.002 * s, None),  # small moves are moves
        ({}, lambda t, s, luck: 1 - s / 1000, ("corner", "highest", 1, 1)),
        ({"signal": 0}, lambda t, s, luck: s - 1, ("corner", "lowest", -1, 1)),
        ({}, lambda t, s, luck: np.where(t > 0.7, -1, s / 2), ("ending", "lowest", -1, 1)),
        ({"horizon": 1000}, lambda t, s, luck: np.where(t > 0.7, -1, s / 2), ("ending", "lowest", -1, 1)),
        ({}, lambda t, s, luck: np.where((t > 0.5) & (luck < 0.4), -1, s / 2), ("ending", "lowest", -1, 0.4)),
        ({}, lambda t, s, luck: np.where(luck < 0.05, -1, s / 2), None),
        ({}, lambda t, s, luck: np.where(s < 0.3, -1, s / 2), None),  # a constraint that binds now and then
        ({}, spells, None),
        ({}, lambda t, s, luck: np.where(t > 0.96, 1, s / 2), None),  # all is eaten in the last period
        ({"horizon": 3}, lambda t, s, luck: np.where(t > 0.5, 1, s / 2), None),
        ({}, lambda t, s, luck: 0 * s + 0.25, ("unmoved", None, 0.25, 1)),
        ({"signal": 0}, lambda t, s, luck: 0 * s + 0.25, None),  # there is only a clock to see
        ({"options": 2, "horizon": 1}, lambda t, s, luck: 0 * s, ("unmoved", None, 0, 1)),
        ({"options": 2, "horizon": 1, "signal": 0}, lambda t, s, luck: 0 * s, None),
        ({"options": 2, "horizon": 1}, lambda t, s, luck: s > 0.95, None),
        ({"options": 2}, lambda t, s, luck: (t > 0.5) | (s > 0.5), ("ending", "highest", 1, 1)),
        ({"options": 2}, lambda t, s, luck: luck > 0.5, None),
        ({"options": 1}, lambda t, s, luck: 0 * s, None),
        ({"options": 5}, lambda t, s, luck: 0 * s + 4, ("corner", "highest", 4, 1)),
        ({"options": 5, "count": 100}, lambda t, s, luck: 0 * s + 2, ("unmoved", None, 2, 1)),
    ],
)
def test_what_counts_as_stuck(parameters, script, expected):
    economy = Dials(**parameters)
    profile = {"worker": Scripted(script=script), "boss": policies.make("default")}
    found = stuck_play(economy, profile, policies.players(economy)[:1], 0)
    assert [(own["kind"], own["edge"], own["value"]) for own in found] == ([expected[:3]] if expected else [])
    assert not expected or found[0]["share"] == pytest.approx(expected[3], abs=0.15)


class Collapsing:
    """The workers end at their ceiling in the second training, and everybody else plays well."""

    def __init__(self):
        self.trainings = 0

    def train_all(self, task):
        self.trainings += 1
        return {role: network(2 if (role, self.trainings) == ("worker", 2) else 0) for role in task.economy.roles}


def first_screens(folder):
    """The terminal's, and the report down to its first heading."""
    return cli("report", folder).stdout, (folder / "report.html").read_text().partition("<h2")[0].replace("&#39;", "'")


def as_an_earlier_release_stored_it(folder):
    for path in folder.rglob("results.json"):
        results = json.loads(path.read_text())
        results.pop("alerts", None)
        for method in ("imarl", "simulate"):
            results.get(method, {}).pop("stuck", None)
        path.write_text(json.dumps(results))


@pytest.mark.slow
@pytest.mark.parametrize("where", ["in seed 1", "at target = 0.5", "for second"])
def test_the_first_screen_says_where_play_is_stuck_also_for_earlier_releases(where, tmp_path):
    trainer, options = Collapsing(), {"out": tmp_path, "overrides": {"held.boss": {"name": dial(1)}}}
    if "seed" in where:
        run = training.run("train", SCENARIO, trainer=trainer, seeds=3, **options)
        assert [(own["seed"], own["player"]) for own in run.results["imarl"]["stuck"]] == [(1, "worker")]
    elif "target" in where:
        training.sweep("train", SCENARIO, {"target": [0, 0.5]}, trainer=trainer, **options)
    else:
        methods = {"first": trainer, "second": trainer, "given": {"policies": {"worker": {"name": dial(1)}}}}
        training.run("compare", SCENARIO, methods=methods, **options)
    words = f"Warning: play ends in a corner ({where}): worker's dial is at its highest, 1, in 100% of decisions. That"
    assert all(words in screen and screen.count("Warning") == 1 for screen in first_screens(tmp_path))
    as_an_earlier_release_stored_it(tmp_path)
    assert all(words in screen and screen.count("Warning") == 1 for screen in first_screens(tmp_path))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "overrides", "words"),
    [
        ("simulate", {"policies.worker": dial(1), "policies.boss": dial(1)}, None),
        ("egta", {"egta.strategies.worker": dial(1), "egta.payoff_episodes": 2}, None),
        ("psro", {"psro.initial.worker": dial(1), "psro.epochs": 0}, None),
        ("simulate", {"policies.worker": network(0.5, slope=0)}, "never moves, although what the agents see does"),
    ],
)
def test_given_rules_are_left_in_peace_but_not_given_networks(command, overrides, words, tmp_path):
    training.run(command, SCENARIO, out=tmp_path, overrides=overrides)
    assert all(words in screen if words else "Warning" not in screen for screen in first_screens(tmp_path))
