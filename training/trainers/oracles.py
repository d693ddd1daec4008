"""The oracles that `solve` chooses among."""

from functools import partial

from econ_env.economy import Economy
from policies.profiles import players
from psro import budgets
from psro.exploitability.settings import AuditSettings
from psro.games.interval_game import fewest_episodes
from psro.jobs import Outcome
from psro.self_play.oracles import ByRole, Oracle, propose_intervals, why_no_intervals
from training.trainers.no_regret.trainer import NoRegret, pilot_episodes, why_unsuited
from training.trainers.ppo.trainer import PPO
from training.trainers.protocol import JointTask, JointTrainer, TrainAll, Trainer, train_jointly

SELF_PLAY, NO_REGRET, INTERVALS, OWN = "self-play", "no-regret learning", "Nash among intervals", "your trainer"


def _propose(train_all: TrainAll, economy: Economy, episodes: int, seed: int, start: ByRole) -> Outcome:
    outcome = train_jointly(train_all, JointTask(economy, episodes, seed, start=start or None))
    roles = outcome["roles"]
    notes = list(dict.fromkeys(note for own in roles.values() for note in own["notes"]))
    return {"profile": {role: own["policy"] for role, own in roles.items()}, "notes": notes, "steps": outcome["steps"]}


def _self_play(trainer: PPO, first: int, economy: Economy, episodes: int, seed: int, start: ByRole) -> Outcome:
    """A try that continues another, on k times the `first` episodes, has 1/k of the learning rate and 1/k² of the
    entropy bonus. At their full size, they would undo what the last try had settled.
    """
    if start and episodes > first:
        share = first / episodes
        gentler = {"learning_rate": share * trainer.learning_rate, "entropy": share**2 * trainer.entropy}
        trainer = trainer.model_copy(update=gentler)
    return _propose(trainer.train_all, economy, episodes, seed, start)


def oracles_for(
    economy: Economy, trainer: Trainer, episodes: int, audit: AuditSettings, max_steps: int | None = None
) -> list[Oracle]:
    """Those that suit the economy of the players who learn. A `trainer` other than the built-in ones is one more.

    Networks first train on so many `episodes`. The other budgets follow from those of the `audit`, which is resolved.
    All are cut to their share of any `max_steps`, and one whose overhead would dwarf that is left out.
    """
    built_in = trainer if isinstance(trainer, PPO) else PPO()
    search = audit.search_budget(audit.episodes)
    others = []
    if not why_unsuited(economy, players(economy, "symmetric")):
        first = budgets.first_grid_episodes(economy, search)
        others.append(
            Oracle(NO_REGRET, partial(_propose, NoRegret().train_all), first, overhead=pilot_episodes(economy))
        )
    if not why_no_intervals(economy):
        first = budgets.first_interval_episodes(economy, search)
        others.append(Oracle(INTERVALS, propose_intervals, first, overhead=fewest_episodes(economy)))
    if isinstance(trainer, JointTrainer) and not isinstance(trainer, PPO | NoRegret):
        others.append(Oracle(OWN, partial(_propose, trainer.train_all), episodes, budgets.TRAINING_STEP_COST))
    if max_steps:
        most = budgets.first_episodes_within(max_steps, economy, len(others) + 1)
        episodes = min(episodes, most)
        others = [own._replace(episodes=min(own.episodes, most)) for own in others]
        others = [own for own in others if own.overhead <= 2 * most]
    return [
        Oracle(SELF_PLAY, partial(_self_play, built_in, episodes), episodes, budgets.TRAINING_STEP_COST, True),
        *others,
    ]
