"""How likely a policy is to take each option at given observations: worked out where it can be, and else sampled."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import derive_seed, episode_keys
from policies.adjusted import Adjusted
from policies.basic import Constant, Default, MaskBlind, Random
from policies.foreign.module import FromModule
from policies.grid import Grid
from policies.match import make_seat
from policies.mixture import Mixture, support
from policies.neural import Network, Neural
from policies.policy import Policy, Seat
from policies.profiles import Player
from policies.revised import Revised
from policies.tabular import Tabular

DRAWS = 2_000  # at each observation, where chances are sampled
ROWS_AT_A_TIME = 100_000


@dataclass(frozen=True)
class Question:
    """What the player's first agent does in its first period, at each of `observations[row, field]`."""

    economy: Economy
    player: Player
    observations: Array
    legal: Array | None = None  # [row, option]
    seed: int = 0

    @property
    def role(self) -> Role:
        return self.economy.roles[self.player.role]

    def seat(self) -> Seat:
        keys, legal = episode_keys(self.seed, len(self.observations)), self.legal
        masks = None if legal is None else lambda: legal[:, None]
        return make_seat(self.economy, self.player._replace(agents=self.player.agents[:1]), keys, masks)

    def actions(self, policy: Policy) -> Array:
        """One draw `[row, part]`."""
        seat = self.seat()
        return np.asarray(policy.start(seat)(self.observations[:, None], np.zeros(seat.shape)))[:, 0]

    def marked(self, actions: Array) -> Array:
        """`[row, option]`, with 1 for each part's option in `actions`."""
        parts = [actions[:, [part]] == np.arange(size) for part, size in enumerate(self.role.choices)]
        return np.concatenate(parts, axis=1).astype(float)


def exact_chances(policy: Policy, question: Question) -> Array | None:
    """`[row, option]`, with the parts end to end. None for a policy whose way of drawing is not known."""
    rows, role = len(question.observations), question.role
    if type(policy) in (Constant, Default) or (isinstance(policy, Neural | FromModule) and policy.greedy):
        return question.marked(question.actions(policy))
    if type(policy) is Random:
        return _softmax(np.zeros((rows, sum(role.choices))), question)
    if type(policy) is Neural:
        return _softmax(Network(policy.layers, policy.activation)(question.observations), question)
    if type(policy) is FromModule:
        return _softmax(policy.network_for(role)(question.observations[:, None]), question)
    if isinstance(policy, Mixture):
        members, weights = zip(*support(policy), strict=True)
        return _mixed(list(members), np.tile(weights, (rows, 1)), question)
    if type(policy) is Grid and not policy.width.any():
        options: list[Policy] = [Constant(action=tuple(own)) for own in policy.low]
        return _mixed(options, policy.chances[policy.cells.of(question.observations[:, None], 0)[:, 0]], question)
    if isinstance(policy, Tabular | Revised | Adjusted | MaskBlind) and len(role.choices) == 1:
        # Each of these turns the action of its base into another, with no chance of its own.
        asked = replace(question, legal=None) if isinstance(policy, MaskBlind) else question
        bases = [Constant(action=(option,)) for option in range(role.choices[0])]
        if (of_base := exact_chances(policy.base, asked)) is not None:
            outcomes = [question.marked(question.actions(policy.model_copy(update={"base": own}))) for own in bases]
            return np.einsum("rk,kro->ro", of_base, outcomes)
    return None


def _softmax(logits: Array, question: Question) -> Array:
    logits = logits.astype(float) if question.legal is None else np.where(question.legal, logits.astype(float), -np.inf)
    return np.concatenate([special.softmax(logits[:, part], axis=1) for part in question.role.option_slices], axis=1)


def _mixed(members: list[Policy], weights: Array, question: Question) -> Array | None:
    total = np.zeros((len(weights), sum(question.role.choices)))
    for member, weight in zip(members, weights.T, strict=True):
        if (own := exact_chances(member, question)) is None:
            return None
        total += weight[:, None] * own
    return total


def sampled_chances(policy: Policy, question: Question) -> Array:
    """The share of `DRAWS` draws that each option gets."""
    shares, at_a_time = [], ROWS_AT_A_TIME // DRAWS
    for first in range(0, len(question.observations), at_a_time):
        rows = np.arange(len(question.observations))[first : first + at_a_time].repeat(DRAWS)
        legal = None if question.legal is None else question.legal[rows]
        seed = derive_seed(question.seed, first)
        repeated = replace(question, observations=question.observations[rows], legal=legal, seed=seed)
        marks = repeated.marked(repeated.actions(policy))
        shares.append(marks.reshape(-1, DRAWS, marks.shape[1]).mean(axis=1))
    return np.concatenate(shares)
