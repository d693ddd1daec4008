"""A fixed number of worlds, each of which ends and begins again on its own.

The worlds of one state share their period. So those that begin together form a cohort, with a state of its own. Where
all episodes are equally long there is only ever one cohort, and its arrays are handed on as they are.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from econ_env.economy import Array, ByRole, Economy
from econ_env.keyed import Keys


@dataclass
class Cohort:
    state: Any
    places: Array  # which world each row of the state is
    is_current: Array  # false for a row whose world has begun again in a later cohort
    period: int = 0


class Worlds:
    """`terminated` and `truncated` are `[world, agent]` by role. An agent's flag stays up until its world restarts."""

    def __init__(self, economy: Economy, keys: Keys) -> None:
        self.economy, self.count, self.keys = economy, len(keys), keys
        self.terminated, self.truncated = self.filled(False), self.filled(False)
        self.ended = np.zeros(self.count, bool)  # the worlds in which nobody acts any more
        self._cohorts = [Cohort(economy.reset(keys), np.arange(self.count), np.ones(self.count, bool))]
        self._some_have_left = False

    def filled(self, value: float) -> ByRole:
        return {name: np.full((self.count, role.count), value) for name, role in self.economy.roles.items()}

    def restart(self, chosen: Array, keys: Keys) -> None:
        """Begin an episode in each of the worlds that `chosen[world]` marks, with `keys[world]`."""
        places = np.flatnonzero(chosen)
        for cohort in self._cohorts:
            cohort.is_current = cohort.is_current & ~chosen[cohort.places]
        self._cohorts = [cohort for cohort in self._cohorts if cohort.is_current.any()]
        self._cohorts.append(Cohort(self.economy.reset(keys[places]), places, np.ones(len(places), bool)))
        self.keys = np.where(chosen, keys, self.keys)
        self.terminated = {name: flags & ~chosen[:, None] for name, flags in self.terminated.items()}
        self.truncated = {name: flags & ~chosen[:, None] for name, flags in self.truncated.items()}
        self._note_leavers()

    def read(self, method: Callable[[Any], ByRole]) -> ByRole:
        """What a method of the economy, such as `observe`, gives for all the worlds."""
        return self._joined(self._cohorts, [method(cohort.state) for cohort in self._cohorts])

    def acting(self, role: str) -> Array:
        return ~(self.terminated[role] | self.truncated[role])

    def step(self, actions: Mapping[str, Any]) -> ByRole:
        """Play a period in every world that has not ended. Bad actions are refused before anything changes."""
        economy = self.economy
        if len(self._cohorts) == 1 and not self._some_have_left:
            running, shares = self._cohorts, [actions]
        else:
            running = [cohort for cohort in self._cohorts if not self.ended[cohort.places[cohort.is_current]].all()]
            checked = economy.checked(
                {name: self._without_leavers(name, actions[name]) for name in actions}, self.count
            )
            shares = [self._share_of(cohort, checked) for cohort in running]
        rewards = [economy.step(cohort.state, share) for cohort, share in zip(running, shares, strict=True)]
        for cohort in running:
            cohort.period += 1
        self._raise_flags(running)
        return self._joined(running, rewards)

    def _without_leavers(self, name: str, actions: Array) -> Array:
        """Whatever was sent for an agent that no longer acts is replaced, so that it cannot be refused."""
        role = self.economy.roles[name]
        return np.where(self.acting(name)[..., None], actions, np.array(role.default_action, role.action_dtype))

    def _share_of(self, cohort: Cohort, actions: ByRole) -> ByRole:
        share = {name: own[cohort.places] for name, own in actions.items()}
        for name, legal in self.economy.legal(cohort.state).items():
            role, stale = self.economy.roles[name], ~cohort.is_current
            share[name][stale] = role.legalised(share[name][stale], legal[stale])
        self.economy.check_legal(cohort.state, share)
        return share

    def _raise_flags(self, running: list[Cohort]) -> None:
        economy = self.economy
        self.terminated = {name: flags.copy() for name, flags in self.terminated.items()}
        self.truncated = {name: flags.copy() for name, flags in self.truncated.items()}
        for cohort in running:
            alive, is_over = economy.alive(cohort.state), cohort.period >= economy.horizon
            if not alive and not is_over:
                continue
            cut, places = economy.truncated(cohort.state), cohort.places[cohort.is_current]
            for name, role in economy.roles.items():
                shape = (len(cohort.places), role.count)
                stays, was_cut = np.broadcast_to(alive.get(name, True), shape), cut.get(name, False)
                ends = (~stays | is_over)[cohort.is_current] & self.acting(name)[places]
                by_truncation = np.where(stays, economy.endless, was_cut)[cohort.is_current]
                self.terminated[name][places] |= ends & ~by_truncation
                self.truncated[name][places] |= ends & by_truncation
            self._note_leavers()

    def _note_leavers(self) -> None:
        acting = [self.acting(name) for name in self.economy.roles]
        self._some_have_left = not all(own.all() for own in acting)
        self.ended = np.concatenate(acting, axis=1).sum(axis=1) == 0

    def _joined(self, cohorts: list[Cohort], parts: list[ByRole]) -> ByRole:
        """One array from those of the cohorts. A world that is in none of them gets 0."""
        if len(self._cohorts) == 1:
            return parts[0]
        whole = {name: np.zeros((self.count, *own.shape[1:]), own.dtype) for name, own in parts[0].items()}
        for cohort, part in zip(cohorts, parts, strict=True):
            for name, own in part.items():
                whole[name][cohort.places[cohort.is_current]] = own[cohort.is_current]
        return whole
