"""Every budget, by table. The figures are worked out by hand from the manual's rules."""

import pytest

import econ_env
import psro
from psro import budgets


def macro(horizon):
    """Six agents."""
    return econ_env.make("macro-v0", horizon=horizon)


@pytest.mark.parametrize(("periods", "times"), [(1, 40), (4, 10), (13, 3), (21, 1), (40, 1), (400, 1)])
def test_short_episodes_are_repeated_to_match_a_full_one(periods, times):
    assert budgets.repeats(macro(periods)) == budgets.repeats(macro(40), periods) == times


@pytest.mark.parametrize(("worlds", "times"), [(1, 1), (128, 2), (640, 10)])
def test_an_economy_that_steps_few_worlds_gets_fewer_repeats(worlds, times, monkeypatch):
    economy = macro(1)
    monkeypatch.setattr(type(economy), "batch_worlds", worlds)
    assert budgets.repeats(economy) == times


@pytest.mark.parametrize(
    ("horizon", "players", "given", "episodes", "payoffs", "most_payoffs", "constants"),
    [
        (40, "roles", {}, 100, 10, 10, 0),
        (4, "roles", {}, 1000, 100, 1000, 0),
        (40, "symmetric", {}, 2000, 10, 640, 0),
        (400, "symmetric", {}, 208, 10, 640, 0),  # 500,000 decisions of six agents
        (4000, "symmetric", {}, 100, 10, 640, 0),
        (4, "symmetric", {}, 20_000, 100, 6400, 5),
        (4, "symmetric", {"searches": ()}, 20_000, 100, 6400, 0),
        (4, "symmetric", {"episodes": 100, "constants": 1}, 100, 100, 6400, 1),
        (4, "symmetric", {"payoff_episodes": 10}, 20_000, 10, None, 5),
        (4, "roles", {"max_payoff_episodes": 150}, 1000, 100, 150, 0),
    ],
)
def test_psro(horizon, players, given, episodes, payoffs, most_payoffs, constants):
    economy, settings = macro(horizon), psro.Settings(**given)
    resolved = budgets.for_psro(settings, economy, players)
    found = (resolved.episodes, resolved.payoff_episodes, resolved.max_payoff_episodes, resolved.constants)
    assert found == (episodes, payoffs, most_payoffs, constants)
    assert resolved == budgets.for_psro(resolved, economy, players) == settings.fitted_to(economy, players)


@pytest.mark.parametrize(
    ("env", "given", "expected"),
    [
        ("macro-v0", {}, (20_000, 1000, 5000)),
        ("macro-v0", {"episodes": 2000, "test_episodes": 8}, (2000, 1000, 8)),
        ("savings-v0", {}, (2000, 100, 500)),  # it is endless, so the audit's episodes are long
    ],
)
def test_the_audit(env, given, expected):
    economy = econ_env.make(env, horizon=4)
    resolved = budgets.for_audit(psro.AuditSettings(**given), economy)
    assert (resolved.episodes, resolved.selection_episodes, resolved.test_episodes) == expected
    assert budgets.for_audit(resolved, economy) == resolved


@pytest.mark.parametrize(
    ("rule", "arguments", "expected"),
    [
        (budgets.search_episodes, (None, 100), 1200),
        (budgets.search_episodes, (7, 100), 7),
        (budgets.search_repeats, (macro(4), 4, 1200), 1),
        (budgets.search_repeats, (macro(4), 4, 72_000), 3),
        (budgets.search_repeats, (macro(4), 4, 2_400_000), 10),
        (budgets.selection_episodes, (macro(40), 40), 4),
        (budgets.selection_episodes, (macro(40), 1200), 24),
        (budgets.selection_episodes, (macro(40), 24_000), 200),
        (budgets.selection_episodes, (macro(4), 40), 40),
        (budgets.selection_episodes, (macro(4), 240_000), 2000),
        (budgets.runoff_episodes, (100,), 400),
        (budgets.screening_episodes, (20,), 4),
        (budgets.screening_episodes, (4000,), 160),
        (budgets.constant_episodes, (40,), 40),
        (budgets.constant_episodes, (8000,), 1000),
        (budgets.more_payoff_episodes, (macro(40), 10, 640, 16), 40),
        (budgets.more_payoff_episodes, (macro(40), 10, 25, 16), 25),
        (budgets.more_payoff_episodes, (macro(40), 10, 10, 16), None),
        (budgets.more_payoff_episodes, (macro(40), 10, None, 16), None),
        (budgets.more_payoff_episodes, (macro(40), 10, 640, 3751), None),  # just over six million steps
        (budgets.most_test_episodes, (None, 500), 32_000),
        (budgets.most_test_episodes, (16, 500), 500),
        (budgets.described_episodes, (500,), 100),
        (budgets.epoch_regret_episodes, (100,), 20),
        (budgets.epoch_regret_episodes, (8,), 2),
        (budgets.watched_episodes, (macro(40),), 64),
        (budgets.watched_episodes, (macro(4),), 640),
        (budgets.watched_episodes, (macro(1_000_000),), 4),
        (budgets.recorded_episodes, (100, 1000), 100),
        (budgets.recorded_episodes, (100, 100_000), 20),
        (budgets.recorded_episodes, (100, 10**9), 1),
    ],
)
def test_what_follows_from_a_resolved_table(rule, arguments, expected):
    assert rule(*arguments) == expected


@pytest.mark.parametrize(
    ("steps", "epochs", "expected"),
    [
        (8_000_000, 4, [200_000, 7500, 250, 10, 5]),
        (8_000_000, 2, [200_000, 15_000, 500, 10, 5]),
        (40, 0, [2, 2, 2, 4, 0]),
    ],
)
def test_the_benchmarks_steps_are_shared_out(steps, epochs, expected):
    assert list(budgets.within_steps(steps, macro(40), epochs).values()) == expected
