"""How the agents answer a trial's parameters: by learning, by the economy's exact rules, or not at all."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from econ_env.economy import Economy
from econ_env.errors import SimulationError
from econ_env.keyed import derive_seed
from policies.catalog import missing_rules, no_rule_sentences
from policies.policy import Policy
from policies.profiles import Profile, players
from policies.theory import theory_of
from policies.views.held_players import without_held
from psro import budgets
from training.pipeline.adaptation.free import Setting
from training.pipeline.carrying import Carried
from training.pipeline.plan import Plan
from training.pipeline.stuck_play import stuck_play
from training.trainers.plan import plan_joint
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import JointTask, Trainer, train_all_of, train_jointly

MOST_TRAININGS = 3  # in a trial, each going on from the last, until one settles


class NotCountedError(SimulationError):
    """The agents reached no equilibrium at a trial's parameters."""


class Answer(NamedTuple):
    profile: dict[str, Policy]  # of everybody
    learnt: dict[str, Policy]  # from which another trial may start


class Followers(Protocol):
    def answer(self, setting: Setting, start: Profile | None, seed: int) -> Answer: ...


def fixed_rules_beside(setting: Setting, given: Profile) -> dict[str, Policy]:
    """The economy's fixed rules for all who are not `given`. There are none where it has no equilibrium."""
    rules, reasons = missing_rules(setting.economy, given)
    if reasons:
        raise NotCountedError(no_rule_sentences(reasons)[0])
    return rules


def collapses(economy: Economy, profile: Profile, roles: Collection[str], seed: int) -> list[str]:
    """The actions that come to stay at a bound. One that sits there throughout a finite game may well be the best."""
    kinds = ("ending", "corner") if economy.endless else ("ending",)
    stuck = stuck_play(economy, profile, [player for player in players(economy) if player.role in roles], seed)
    return [f"{own['player']}'s {own['action']} stays at its {own['edge']}" for own in stuck if own["kind"] in kinds]


@dataclass(frozen=True)
class Learners:
    """All who are not held learn at once: for `episodes` from a start, and for `first_episodes` from nothing."""

    trainer: Trainer | None
    episodes: int
    first_episodes: int
    has_rules: bool = False  # whether the economy's fixed rules exist at the start. Then their loss means something.
    # Those at the start, which are how this economy is played. Until `used_to` has seen the start, any play counts.
    usual_collapses: tuple[str, ...] | None = None

    @classmethod
    def fitted(cls, plan: Plan, setting: Setting, episodes: int | None) -> "Learners":
        """By default a trial gets a share of the plan's episodes, or as many more as the built-in trainer needs."""
        trainer, first_episodes = plan.trainer, plan.scenario.imarl.episodes
        if episodes is None:
            episodes, economy = (
                budgets.trial_training_episodes(first_episodes),
                without_held(setting.economy, setting.held),
            )
            while isinstance(trainer, PPOSettings) and episodes < first_episodes:
                if not plan_joint(trainer, economy, episodes, economy.roles).skipped:
                    break
                episodes = min(2 * episodes, first_episodes)
        _, obstacles = missing_rules(setting.economy, setting.held)
        return cls(trainer, episodes, first_episodes, has_rules=not obstacles)

    def used_to(self, setting: Setting, learnt: Profile, seed: int) -> "Learners":
        """The same, for whom the play of `learnt` counts as no collapse."""
        usual = collapses(setting.economy, {**learnt, **setting.held}, learnt, seed)
        return replace(self, usual_collapses=tuple(usual))

    def answer(self, setting: Setting, start: Profile | None, seed: int) -> Answer:
        if self.has_rules:
            fixed_rules_beside(setting, setting.held)
        learnt = self.settled(setting, start, seed)
        profile = learnt | setting.held
        if self.usual_collapses is not None:
            for collapse in collapses(setting.economy, profile, learnt, seed):
                if collapse not in self.usual_collapses:
                    raise NotCountedError(f"Play collapsed: {collapse}.")
        return Answer(profile, learnt)

    def settled(self, setting: Setting, start: Profile | None, seed: int) -> dict[str, Policy]:
        economy = without_held(setting.economy, setting.held)
        for attempt in range(MOST_TRAININGS):
            episodes = self.episodes if start else self.first_episodes
            task = JointTask(economy, episodes, derive_seed(seed, attempt) % 2**31, start=start)
            roles = train_jointly(train_all_of(self.trainer), task)["roles"]
            start = {role: own["policy"] for role, own in roles.items()}
            if all(own["settled"] for own in roles.values()):
                return start
        raise NotCountedError(f"The agents had not settled after {MOST_TRAININGS} trainings.")


@dataclass(frozen=True)
class Rules:
    """The named policies, and for the rest the economy's fixed rules, built anew for each trial.

    Where those `must_be_exact`, a trial counts only if they are an equilibrium of the game that is played.
    """

    must_be_exact: bool = False

    def answer(self, setting: Setting, start: Profile | None, seed: int) -> Answer:
        given = setting.named | setting.held
        profile = fixed_rules_beside(setting, given) | given
        if self.must_be_exact and (obstacle := theory_of(setting.economy, profile, setting.held).obstacle):
            raise NotCountedError(f"The fixed rules are no equilibrium here, since {obstacle}.")
        return Answer(profile, {})


@dataclass(frozen=True)
class Unchanged:
    """Those who are not held play as they do in `home`, whatever has changed since."""

    profile: Mapping[str, Policy]
    home: Economy

    def answer(self, setting: Setting, start: Profile | None, seed: int) -> Answer:
        carried: dict[str, Policy] = {name: Carried(base=own, home=self.home) for name, own in self.profile.items()}
        return Answer(carried | setting.held, {})
