"""Settings and an economy in, every budget out. Nothing else decides one.

A budget that the user gives is never changed. The others are resolved once, after all overrides, by `for_psro`,
`for_game`, `for_audit` and `grown`: each returns its table with them spelled out, and does nothing the second time.
The functions below those give what follows from a resolved table. A trainer or a search is handed one number of
episodes, and how it spends them is its own affair.
"""

import math
from typing import Any, ClassVar, Self, TypeVar

from econ_env.economy import MOST_BATCH_WORLDS, Economy
from econ_env.params import Params
from policies.profiles import players as players_of
from psro.games.episodes import FULL_EPISODE, episode_length, uncut

Table = TypeVar("Table", bound="Budgeted")

# Short episodes

WORLDS_PER_REPEAT = 64  # an economy that steps few worlds at once is slow, and cannot afford as many more episodes

# The keys of each table that grow where episodes are short.
GAME_KEYS = ("payoff_episodes",)
PSRO_KEYS = ("payoff_episodes", "episodes")
AUDIT_KEYS = ("episodes", "selection_episodes", "test_episodes")
IMARL_KEYS = EVALUATION_KEYS = ("episodes",)


class Budgeted(Params):
    """A table of settings, some of which are budgets."""

    _growing: ClassVar[tuple[str, ...]] = ()

    def fitted(self, economy: Economy) -> Self:
        """The same, with each budget spelled out for `economy`."""
        return grown(self, economy)


def repeats(economy: Economy, periods: int | None = None) -> int:
    """How many episodes stand for a full one. They last `periods`, or by default as long as the economy's do."""
    if periods is None:
        periods = episode_length(economy)
    return max(min(FULL_EPISODE // max(periods, 1), economy.batch_worlds // WORLDS_PER_REPEAT), 1)


def grown(table: Table, economy: Economy) -> Table:
    """`table`, with the default of each growing key that was left out multiplied by `repeats`."""
    left_out = [key for key in table._growing if key not in table.model_fields_set]
    if not left_out:
        return table
    times = repeats(economy)
    return table.model_copy(update={key: times * getattr(table, key) for key in left_out})


# Resolving a table

SYMMETRIC_PAYOFF_GROWTH = 64  # their payoffs are cheap
SYMMETRIC_EPISODES = 2000  # to train a response: with fewer, a lone agent misses deviations that pay only later
SYMMETRIC_DECISIONS = 500_000  # of all agents in those episodes, at most
REPEATS_PER_CONSTANT = 2


def for_game(table: Table, economy: Economy, players: str) -> Table:
    """An empirical game's budgets. A table is dear, so it gets more episodes only where those are short."""
    resolved = grown(table, economy)
    if "payoff_episodes" in table.model_fields_set or dict(table)["max_payoff_episodes"]:
        return resolved
    growth = SYMMETRIC_PAYOFF_GROWTH if players == "symmetric" else repeats(economy)
    return resolved.model_copy(update={"max_payoff_episodes": growth * dict(resolved)["payoff_episodes"]})


def for_psro(table: Table, economy: Economy, players: str) -> Table:
    """With symmetric players the game is cheap, so responses get more, and in short games come with constants."""
    if steps := dict(table)["max_steps"]:
        table = _sharing(steps, table, economy, players)
    resolved = for_game(table, economy, players)
    periods = episode_length(economy)
    values, times = dict(resolved), repeats(economy, periods)
    update = {}
    if values["constants"] is None:
        update["constants"] = times // REPEATS_PER_CONSTANT if players == "symmetric" and values["searches"] else 0
    if players == "symmetric" and "episodes" not in table.model_fields_set:
        affordable = SYMMETRIC_DECISIONS // (periods * len(economy.agents))
        update["episodes"] = max(min(affordable, times * SYMMETRIC_EPISODES), values["episodes"])
    return resolved.model_copy(update=update)


# One budget of steps

PLANNED_EPOCHS = 6  # fewer if their payoffs are too dear. More follow if steps are left.
PAYOFF_SHARE = 0.25  # of the steps
FEWEST_PAYOFF_EPISODES = 4
SEARCHING_SHARE = 0.1  # of a response's episodes, for each search, and once more for choosing among them
FEWEST_TO_SEARCH = 300  # full episodes for a response. Of fewer, merely choosing among searches would take most.
MOST_PROFILES = 10_000  # beyond which only a support is simulated
EPISODES_PER_CONSTANT = 40_000  # for each that joins in an epoch


def episodes_within(steps: int, economy: Economy) -> int:
    return max(steps // episode_length(economy, most=math.inf), 2)


def _profiles_played(economy: Economy, players: str, strategies: int, epochs: int) -> float:
    """Roughly how many profiles PSRO scores until each player has so many `strategies`."""
    count = len(players_of(economy, players))
    if len(economy.agents) <= 2 or players != "symmetric":
        return min(strategies ** (len(economy.agents) if players == "symmetric" else count), MOST_PROFILES)
    return (count * strategies) ** 2 * max(epochs / 2, 1)  # each epoch measures its slopes anew


def _sharing(steps: int, table: Table, economy: Economy, players: str) -> Table:
    """`table`, in which the budgets that were left out share so many `steps`."""
    given = {key: own for key, own in table if key in table.model_fields_set and own is not None}
    values = dict(table)
    episodes = episodes_within(steps, economy)
    usual_constants = repeats(economy) // REPEATS_PER_CONSTANT if players == "symmetric" and values["searches"] else 0
    constants = given.get("constants", min(episodes // EPISODES_PER_CONSTANT, usual_constants))
    opening = max(map(len, values.get("initial", {}).values()), default=1)

    def profiles(epochs: int) -> float:
        return _profiles_played(economy, players, opening + epochs * (1 + constants), epochs)

    affordable = (own for own in range(PLANNED_EPOCHS, 1, -1) if 2 * FEWEST_PAYOFF_EPISODES * profiles(own) <= episodes)
    planned = given.get("epochs") or next(affordable, 1)
    response = (1 - PAYOFF_SHARE) * episodes / (planned * len(players_of(economy, players)))
    searches = given.get("searches", values["searches"] if response >= FEWEST_TO_SEARCH * repeats(economy) else ())
    searching = SEARCHING_SHARE * (len(searches) + 1) if searches else 0.0
    shares = {
        "searches": searches,
        "epochs": max(own for own in range(planned, 3 * planned + 1) if profiles(own) <= 4 * profiles(planned)),
        "episodes": max(int((1 - searching) * response), 2),
        "search_episodes": max(int(SEARCHING_SHARE * response), 2),
        "payoff_episodes": max(int(PAYOFF_SHARE * episodes / profiles(planned)), FEWEST_PAYOFF_EPISODES),
        "constants": constants,
    }
    return table.model_copy(update={key: count for key, count in shares.items() if key not in given})


# The audit

CHEAP_PERIODS = 1 / 32  # for each world of a batch. An episode with more, or with fewer worlds at once, is dear.
# By key: the power of the affordable share that a default is multiplied by, and the least that it then is.
DEAR_AUDIT = {
    "episodes": (2 / 3, 100),
    "selection_episodes": (2 / 3, 8),
    "test_episodes": (2 / 3, 24),
    "constants": (1, 5),
}
FEWEST_SEARCH_EPISODES = 200


def for_audit(table: Table, economy: Economy) -> Table:
    """The audit plays an endless economy on past its horizon, so it goes by that length.

    Where episodes are dear, it trains and measures on fewer, and a search gets no more work than in a cheap economy.
    """
    economy, given = uncut(economy), table.model_fields_set
    resolved = grown(table, economy)
    affordable = CHEAP_PERIODS * economy.batch_worlds / episode_length(economy)
    if affordable >= 1:
        return resolved
    values = dict(resolved)
    update = {
        key: max(round(values[key] * affordable**power), least)
        for key, (power, least) in DEAR_AUDIT.items()
        if key not in given
    }
    if "episodes" not in given and values["search_episodes"] is None:
        whole = search_episodes(None, values["episodes"])
        update["search_episodes"] = max(round(whole * affordable), FEWEST_SEARCH_EPISODES)
    return resolved.model_copy(update=update)


# By key: its share of a quick audit's episodes, the most as a share of the full audit's, and the least.
QUICK_AUDIT = {
    "episodes": (1 / 8, 1 / 8, 2),
    "selection_episodes": (1 / 200, 1 / 2, 2),
    "test_episodes": (1 / 40, 1 / 2, 4),
    "constants": (1 / 100, 1 / 8, 3),
}
SEARCHES_IN_AN_AUDIT = 16  # roughly, what all but the one-shot deviations cost


def for_quick_audit(audit: Table, economy: Economy, episodes: int) -> Table:
    """A form of a resolved audit that spends about so many `episodes` on each player."""
    values = dict(audit)
    update = {
        key: min(max(int(min(share * episodes, of_full * values[key])), least), values[key])
        for key, (share, of_full, least) in QUICK_AUDIT.items()
    }
    update["search_episodes"] = max(episodes // (SEARCHES_IN_AN_AUDIT + one_shot_episodes(uncut(economy), 1)), 2)
    update |= {"max_test_episodes": 2 * update["test_episodes"], "cold_starts": min(values["cold_starts"], 1)}
    return audit.model_copy(update=update)


def for_curves(audit: Table, economy: Economy) -> Table:
    """A point of a curve gets about one of the full audit's searches. It has no searches that would be trifling."""
    values = dict(audit)
    quick = dict(for_quick_audit(audit, economy, search_episodes(values["search_episodes"], values["episodes"])))
    if quick["search_episodes"] < FEWEST_SEARCH_EPISODES:
        quick["searches"] = ()
    return audit.model_copy(update=quick | {"max_test_episodes": quick["test_episodes"]})


# Finding a best response

SEARCH_PER_TRAINING = 12  # episodes for each one of training, which costs several times as much
ONE_SHOT_PER_SEARCH = 16  # episodes for each of another search's, at most
ONE_SHOT_PER_REPEAT, ONE_SHOT_AGENTS = 4, 64  # the same for all agents together: in full episodes, and at most
FULL_SEARCH = 24_000  # the episodes that the searches' sizes were chosen for
SELECTION_SHARE = 0.02  # of a search's budget, for each candidate: choosing should cost less than searching
FEWEST_SELECTION_EPISODES = 4  # that can rank at all
MOST_SELECTION_EPISODES = 200  # that a mere response is worth
RUNOFF_LENGTH = 4  # times the selection's episodes, which halves its errors
FEWEST_SCREENING_EPISODES = 4
SCREENING_SHARE = 0.04  # of the selection's episodes
MOST_CONSTANT_EPISODES = 1000
HEAT_SHARE = 1 / 8  # of a search's budget, before the audit's race decides whether it goes on
POLISH_SHARES = (1 / 8, *[1 / 4] * 7)  # of the same, for each time that edits polish the leader
NOTABLE_POLISH = 3  # times those, for a gain that is not negligible and that one-shot deviations cannot bound
CROWD_PILOT_EPISODES = (8, 1000)


def search_episodes(given: int | None, training_episodes: int) -> int:
    """For each search without gradients."""
    return given or SEARCH_PER_TRAINING * training_episodes


def search_repeats(economy: Economy, periods: int, episodes: int) -> int:
    """Short episodes are noisy, so each that a search asks for is played as several, if its `episodes` allow."""
    return min(repeats(economy, periods), max(episodes // FULL_SEARCH, 1))


def heat_episodes(episodes: int) -> int:
    return min(max(int(HEAT_SHARE * episodes), 2), episodes)


def crowd_pilot_episodes(selection: int) -> int:
    """To see whether many agents can be judged in one world."""
    return min(max(selection, CROWD_PILOT_EPISODES[0]), CROWD_PILOT_EPISODES[1])


def one_shot_episodes(economy: Economy, search: int) -> int:
    """Each of its samples takes a family of episodes, so it gets more than another `search`.

    It gets fewer where agents are many. So it does where episodes are long: a sample's cost and its noise both grow.
    """
    for_one_agent = ONE_SHOT_PER_REPEAT * repeats(economy) ** 2
    return search * max(min(min(for_one_agent, ONE_SHOT_AGENTS) // len(economy.agents), ONE_SHOT_PER_SEARCH), 1)


def selection_episodes(economy: Economy, search: int) -> int:
    """To rank the candidates for one of PSRO's responses, whose searches have `search` episodes each."""
    times = repeats(economy)
    return min(max(int(SELECTION_SHARE * search), times * FEWEST_SELECTION_EPISODES), times * MOST_SELECTION_EPISODES)


def runoff_episodes(selection: int) -> int:
    return RUNOFF_LENGTH * selection


def screening_episodes(selection: int) -> int:
    """On shared shocks, constant actions differ by far more than their noise, so few episodes will do."""
    return max(FEWEST_SCREENING_EPISODES, int(SCREENING_SHARE * selection))


def constant_episodes(selection: int) -> int:
    """To see which constant actions gain, and so join PSRO's game."""
    return min(selection, MOST_CONSTANT_EPISODES)


# Measuring

PAYOFF_GROWTH = 4  # which halves the errors
MOST_PAYOFF_STEPS = 6_000_000  # that precision may ask for, in one solution
TEST_GROWTH = 64  # enough to make an interval eight times as narrow
MOST_DESCRIBED_EPISODES = 100  # enough for the mean paths of a figure
RUNOFF_DECISIONS, TEST_DECISIONS = 1_000_000, 3_000_000  # of all agents: cheap enough to spend on a finer answer
NOTABLE_GROWTH = 6  # times those, for a gain that is not negligible
COMPARED_DECISIONS = 20_000  # of all agents, for errors in actions
EVALUATION_PER_EPOCH = 5  # the final regret has so many times the episodes of an earlier epoch's
RECORDED_VALUES = 2_000_000  # for each method's figures
WATCHED_EPISODES = 64  # to tell a fifth of the worlds from a few
WATCHED_DECISIONS = 2_000_000  # of all agents in them, at most
FEWEST_WATCHED_EPISODES = 4


def more_payoff_episodes(economy: Economy, episodes: int, most: int | None, profiles: int) -> int | None:
    """What a game's `episodes` may grow to next, if its solution needs so many `profiles`. None if they may not."""
    more = min(PAYOFF_GROWTH * episodes, most or 0)
    if more <= episodes or more * episode_length(economy) * profiles > MOST_PAYOFF_STEPS:
        return None
    return more


def most_test_episodes(given: int | None, test_episodes: int) -> int:
    """Where the audit's test ends, however wide its interval."""
    return max(given or TEST_GROWTH * test_episodes, test_episodes)


def precise_to(audit: Table, share: float) -> Table:
    """An audit that decides whether to stop must be able to tell such a share of the scale from 0."""
    return audit.model_copy(update={"precision": min(dict(audit)["precision"], share)})


def spare_episodes(economy: Economy, decisions: int) -> int:
    """That hold so many `decisions`. An economy that steps few worlds at once is slow, and has fewer."""
    return int(decisions / (episode_length(economy) * len(economy.agents)) * economy.batch_worlds / MOST_BATCH_WORLDS)


def most_runoff_episodes(economy: Economy, audit: Budgeted, is_notable: bool) -> int:
    """Where the audit's runoff ends, even if its finalists cannot be told apart."""
    affordable = spare_episodes(economy, RUNOFF_DECISIONS) * (NOTABLE_GROWTH if is_notable else 1)
    values = dict(audit)
    of_the_test = most_test_episodes(values["max_test_episodes"], values["test_episodes"])
    return min(affordable, TEST_GROWTH * values["selection_episodes"], of_the_test)


def compared_episodes(economy: Economy, test_episodes: int) -> int:
    """To compare a player's actions with its best response's. They are one batch."""
    wanted = max(described_episodes(test_episodes), spare_episodes(economy, COMPARED_DECISIONS))
    return min(wanted, economy.batch_worlds)


def described_episodes(test_episodes: int) -> int:
    """To show what the audit's winner does."""
    return min(test_episodes, MOST_DESCRIBED_EPISODES)


def epoch_regret_episodes(evaluation_episodes: int) -> int:
    return max(evaluation_episodes // EVALUATION_PER_EPOCH, 2)


def recorded_episodes(asked: int, values_per_episode: int) -> int:
    return max(min(asked, RECORDED_VALUES // values_per_episode), 1)


def watched_episodes(economy: Economy) -> int:
    """To see whether play is stuck. They are one batch."""
    periods = episode_length(economy)
    affordable = max(WATCHED_DECISIONS // (periods * len(economy.agents)), FEWEST_WATCHED_EPISODES)
    return min(WATCHED_EPISODES * repeats(economy, periods), affordable, economy.batch_worlds)


# Solving

TOLERANCE = 0.002  # of a player's scale, by default
ORACLE_GROWTH = 3  # from one try to the next
WORK_PER_FIRST_ROUND = 4  # the cap, at that tolerance or a looser one
WORK_PER_SEARCH = 150  # and at least so many searches, for all agents together
TRAINING_STEP_COST = 30  # the work in a step that a network learns from, where merely simulating one is 1
SHORT_GAME_SHARE = 4  # the first self-play gets at least one part in so many of IMARL's budget in a short game
GRID_PARTS, INTERVAL_PARTS = 4, 6  # those oracles first get one such part of the audit's one-shot episodes
SCREENING_PARTS = 4  # a short audit has one such part of the budgets
TRIFLING_TRAINING = 40  # the same for its learner, where one-shot deviations do the work
MIXING_GROWTH = 16  # of the payoff episodes, at most
FIRST_ROUND_SHARE = 0.25  # of a budget of steps, for all oracles' first tries
JUDGING_SHARE = 0.04  # of the same, to judge one proposal
FEWEST_TO_JUDGE = 200  # episodes for each player


def first_self_play_episodes(default: int, economy: Economy, roles: int) -> int:
    """Where the scenario gives none: IMARL's `default` for each role that learns, and fewer in a short game."""
    times = repeats(economy)
    return default * roles * times // min(times, SHORT_GAME_SHARE)


def first_episodes_within(steps: int, economy: Economy, oracles: int) -> int:
    return episodes_within(int(FIRST_ROUND_SHARE * steps / oracles), economy)


def judging_episodes_within(steps: int, economy: Economy, players: int) -> int:
    return episodes_within(int(JUDGING_SHARE * steps / players), uncut(economy))


def can_judge_within(steps: int | None, economy: Economy, players: int) -> bool:
    return steps is None or judging_episodes_within(steps, economy, players) >= FEWEST_TO_JUDGE


def next_episodes_within(steps_left: int, economy: Economy, last: int) -> int:
    """For an oracle's next try, or 0 if it could not even match its `last`. A final try gets all that is left."""
    left = episodes_within(steps_left, economy)
    wanted = ORACLE_GROWTH * last
    if left <= last:
        return 0
    return wanted if left >= (1 + ORACLE_GROWTH) * wanted else left


def first_grid_episodes(economy: Economy, search: int) -> int:
    """For the no-regret learner, given the budget of one of the audit's searches."""
    return max(one_shot_episodes(economy, search) // GRID_PARTS, search)


def first_interval_episodes(economy: Economy, search: int) -> int:
    return max(one_shot_episodes(economy, search) // INTERVAL_PARTS, 2)


def for_screening(audit: Table, *, by_one_shots: bool) -> Table:
    """A short form of a resolved audit, to choose among profiles."""
    values, parts = dict(audit), SCREENING_PARTS
    update = {
        "search_episodes": search_episodes(values["search_episodes"], values["episodes"]) // parts,
        "max_test_episodes": most_test_episodes(values["max_test_episodes"], values["test_episodes"]) // parts,
        "episodes": values["episodes"] // (TRIFLING_TRAINING if by_one_shots else parts),
        "constants": values["constants"] // (TRIFLING_TRAINING if by_one_shots else parts),
    }
    return audit.model_copy(update={key: max(count, min(values[key] or 2, 2)) for key, count in update.items()})


def for_mixing(game: Table) -> Table:
    """The solver's game. The judge measures whatever it proposes, so its own payoffs may be rougher than PSRO's."""
    values = dict(game)
    most = min(values["max_payoff_episodes"] or values["payoff_episodes"], MIXING_GROWTH * values["payoff_episodes"])
    return game.model_copy(update={"max_payoff_episodes": most})


def for_tolerance(audit: Table, tolerance: float) -> Table:
    """The audit that decides must be able to tell twice the tolerance from 0."""
    return precise_to(audit, 2 * tolerance)


def most_work(economy: Economy, search: int, first_round: int, tolerance: float) -> float:
    """The solver's cap, given one `search` of the audit's. A tighter tolerance than the default raises it."""
    in_a_cheap_game = WORK_PER_SEARCH * search * episode_length(economy) / len(economy.agents)
    return max(WORK_PER_FIRST_ROUND * first_round, in_a_cheap_game) * max(TOLERANCE / tolerance, 1.0)


# Version 1 of the benchmark. Its scores must stay comparable, so these never change.

BENCHMARK_EPOCHS = 4
BENCHMARK_TRAINING_SHARE = 0.6  # of PSRO's steps
BENCHMARK_SEARCH_SHARE = 0.02  # for each search, if a method asks for any
BENCHMARK_PAYOFF_SHARE = 0.00005  # for one profile
BENCHMARK_EPISODES_PER_CONSTANT = 40_000  # for each that joins in an epoch
BENCHMARK_MOST_CONSTANTS = 20
BENCHMARK_SCALE_EPISODES = 200


def within_steps(steps: int, economy: Economy, epochs: int) -> dict[str, Any]:
    """By a scenario's dotted keys, the budgets with which IMARL, or PSRO in `epochs`, spends about so many `steps`."""
    episodes = steps / economy.horizon
    responses = max(epochs, 1) * len(economy.roles)
    return {
        "imarl.episodes": max(int(episodes), 2),
        "psro.episodes": max(int(BENCHMARK_TRAINING_SHARE * episodes / responses), 2),
        "psro.search_episodes": max(int(BENCHMARK_SEARCH_SHARE * episodes / responses), 2),
        "psro.payoff_episodes": max(int(BENCHMARK_PAYOFF_SHARE * episodes), 4),
        "psro.constants": min(int(episodes / BENCHMARK_EPISODES_PER_CONSTANT), BENCHMARK_MOST_CONSTANTS),
    }


# Trials of `optimize` and `estimate`

QUICK_SEARCH_TRIALS = 8


def trial_training_episodes(from_nothing: int) -> int:
    """For agents who begin from the equilibrium of nearby parameters."""
    return max(from_nothing // 4, 1)


def trial_payoff_episodes(evaluation_episodes: int) -> int:
    """Playing costs little beside training."""
    return 4 * evaluation_episodes


def optimum_payoff_episodes(trial_episodes: int) -> int:
    return 4 * trial_episodes


def search_trials(parameters: int) -> int:
    return 4 + 20 * parameters
