"""The loop: all players take damped Newton steps together, first with linear rules and then with hinges."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Economy
from econ_env.keyed import derive_seed
from policies.neural import Neural
from policies.profiles import Player, Profile, Representative
from psro.games.episodes import episode_length
from psro.games.payoffs import Trial
from psro.intervals import mean_interval
from psro.jobs import StepCounter
from training.trainers.newton.basis import is_rule, without_noise
from training.trainers.newton.lstd import Critic
from training.trainers.newton.rule import Rule, fitted
from training.trainers.rollouts.twins import SIBLINGS, Lives, explore, jumps, periods_played

MAX_FIELDS = 20  # the value has a feature for each pair of them
# Pairs are for one player, and for several, who must also find each other.
FEWEST_ROUNDS, MOST_ROUNDS = (25, 100), (150, 400)  # fewer could not get there; beyond the most, each is made larger
FEWEST_ROWS = 600  # one player's twin differences in a round
PILOT_ROUNDS = 2  # the size of the round that a phase's basis is made from
PROBE_ROUNDS = 2  # of the rounds, to see whether payoffs jump
CHECK_ALONE, CHECK_TOGETHER = 0.2, 0.02  # of the budget, to compare the result with the start
DAMPING_ALONE, DAMPING_TOGETHER = 0.3, 0.15  # players who all move at once would overshoot each other


# Play moves to other states as the rules improve, so each phase makes a new basis.
PHASE_SHARE = 0.1  # of the rounds
SETTLING_PHASES = (1, 3)
# Of exploration, in a space from −1 to 1. Much of it sees across a jump, but smooths a kink into a bias.
SETTLING_NOISE, LAST_NOISE = 0.03, 0.01
PROBE_NOISES = (LAST_NOISE, 10 * LAST_NOISE)
AVERAGED_SETTLING, AVERAGED_LAST = 0.2, 0.85  # of a phase's rounds


class Schedule(NamedTuple):
    players: tuple[Player, ...]
    families: int  # in a round
    rounds: int
    check_episodes: int
    is_alone: bool  # whether there is one payoff to raise, and no game among the learners


def schedule(economy: Economy, players: Sequence[Player], episodes: int, *, as_team: bool) -> Schedule | None:
    """How to spend `episodes` on `players`. None if they observe too much, or the budget is too small."""
    if not players or any(len(economy.roles[player.role].observation_fields) > MAX_FIELDS for player in players):
        return None
    is_alone = len(players) == 1 and (as_team or len(players[0].agents) == 1)
    check = int((CHECK_ALONE if is_alone else CHECK_TOGETHER) * episodes)
    periods = min(episode_length(economy), periods_played(economy))
    usable = (episodes - check) * (economy.horizon / periods if economy.endless else 1)  # shorter episodes count less
    each_round = min(usable / MOST_ROUNDS[len(players) > 1], economy.batch_worlds / PILOT_ROUNDS)
    fewest = math.ceil(FEWEST_ROWS / (2 * periods * min(len(player.agents) for player in players)))
    families = max(int(each_round / SIBLINGS), fewest)
    rounds = int(usable // (SIBLINGS * families)) - PILOT_ROUNDS * (1 + SETTLING_PHASES[len(players) > 1])
    return (
        Schedule(tuple(players), families, rounds, check, is_alone)
        if rounds >= FEWEST_ROUNDS[len(players) > 1]
        else None
    )


Rules = dict[Player, Rule]
Networks = Mapping[Player, Neural]
Report = Callable[[float, Networks, Mapping[Player, float]], None]
"""It is told each round's share of the whole, the players' rules, and their mean payoffs."""


class Refinement:
    def __init__(self, economy: Economy, others: Profile, plan: Schedule, seed: int, *, as_team: bool) -> None:
        self.economy, self.others, self.as_team = economy, others, as_team
        self.plan, self.seed, self.steps, self.rounds, self.settling = plan, seed, 0, 0, True
        self.jumps = False
        self.damping = DAMPING_ALONE if plan.is_alone else DAMPING_TOGETHER

    def run(self, starts: Networks, report: Report) -> Networks:
        """Hinges that were fitted to a poor network, or while the others still move, would hold the players there.

        So rules stay linear until play has settled, and get hinges only if their steps then call for them.
        A lone player's may bend from the start, unless its payoff jumps: its steps are then too noisy to undo a bend.
        """
        self.jumps = self._payoffs_jump(starts)
        networks, bending = starts, list(starts) if len(starts) == 1 and not self.jumps else []
        for _ in range(0 if all(map(is_rule, starts.values())) else SETTLING_PHASES[len(starts) > 1]):
            rules, _ = self._begin(networks, bending)
            self._play(rules, {}, int(PHASE_SHARE * self.plan.rounds), report)
            networks = {player: rule.averaged(AVERAGED_SETTLING) for player, rule in rules.items()}
        self.settling = False
        hinged = [player for player in starts if len(networks[player].layers) > 1]
        rules, watchers = self._begin(networks, bending or hinged)
        self._play(rules, watchers, int(PHASE_SHARE * self.plan.rounds), report)
        for player, watcher in watchers.items():
            if watcher.calls_for_hinges():
                rules[player] = watcher.taking_over(rules[player])
        self._play(rules, {}, self.plan.rounds - PROBE_ROUNDS - self.rounds, report)
        networks = {player: rule.averaged(AVERAGED_LAST) for player, rule in rules.items()}
        quiet = {player: without_noise(start) for player, start in starts.items()}
        return quiet if self._is_worse(networks, quiet) else networks

    def _payoffs_jump(self, networks: Networks) -> bool:
        narrow, wide = (self._explore(networks, "probe", self.plan.families, noise) for noise in PROBE_NOISES)
        return any(jumps(narrow[player], wide[player]) for player in networks)

    @property
    def _noise(self) -> float:
        """Where payoffs jump it stays wide, since only twins on opposite sides of a jump tell anything."""
        return SETTLING_NOISE if self.settling or self.jumps else LAST_NOISE

    def _explore(self, networks: Networks, purpose: str, families: int, noise: float) -> dict[Player, Lives]:
        seed = derive_seed(self.seed, purpose, self.rounds)
        lives, steps = explore(self.economy, self.others, networks, families, seed, noise, as_team=self.as_team)
        self.steps += steps
        return lives

    def _begin(self, starts: Networks, bending: Collection[Player]) -> tuple[Rules, Rules]:
        """Rules on a new basis; and for each linear one, a rule with hinges on the same basis that can watch it."""
        pilots = self._explore(starts, "pilot", PILOT_ROUNDS * self.plan.families, self._noise)
        generator, rules, watchers = np.random.default_rng(derive_seed(self.seed, "basis", self.rounds)), {}, {}
        for player, start in starts.items():
            basis, weights = fitted(start, pilots[player], generator)
            rules[player] = Rule(
                Critic(basis, pilots[player], bends=player in bending, settling=self.settling), weights
            )
            if player not in bending:
                watchers[player] = Rule(Critic(basis, pilots[player], bends=True), 0 * weights)
        return rules, watchers

    def _play(self, rules: Rules, watchers: Rules, rounds: int, report: Report) -> None:
        for _ in range(rounds):
            networks = {player: rule.network() for player, rule in rules.items()}
            lives = self._explore(networks, "round", self.plan.families, self._noise)
            for player, watcher in watchers.items():
                watcher.watch(lives[player])
            for player, rule in rules.items():
                rule.improve(lives[player], self.damping, optimistic=len(rules) > 1)
            self.rounds += 1
            share = (PROBE_ROUNDS + self.rounds) / self.plan.rounds
            report(share, networks, {player: lives[player].payoff for player in rules})

    def _is_worse(self, rules: Networks, starts: Networks) -> bool:
        """Whether any player would gain by going back, as where payoffs jump or observations hide too much.

        In a game, rules are judged by one deviator an episode, which is so noisy that only a clear gain counts.
        """
        economy, profile, counter = self.economy, self.others, StepCounter()
        for player, network in rules.items():
            profile = player.deviating(economy, profile, network)
        trial, gains = Trial(economy, profile, derive_seed(self.seed, "check"), counter), []
        episodes = range(max(self.plan.check_episodes // (2 * len(starts)), 2))
        for player, start in starts.items():
            deviator = player if self.as_team or len(player.agents) == 1 else Representative(*player)
            payoffs = trial.deviating(deviator, [start, rules[player]], episodes)
            gain = mean_interval(payoffs[:, 0] - payoffs[:, 1], among=len(starts))
            gains.append(gain.value if self.plan.is_alone else gain.low)
        self.steps += counter.steps
        return max(gains) > 0
