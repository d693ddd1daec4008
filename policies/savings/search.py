"""Trial-and-error search over 400 linear rules, alone (Allen and Carroll 2001) or together (Palmer 2015, ch. 3)."""

from typing import Annotated, Literal, cast

import numpy as np
from pydantic import Field

from econ_env.economy import Array, Economy, Role
from econ_env.keyed import subkeys
from econ_env.savings.dynamics import utility
from econ_env.savings.economy import Savings
from econ_env.savings.observations import cash_of
from econ_env.utils.jit import kernel
from policies.policy import Seat
from policies.savings import boards
from policies.savings.rules import SavingsPolicy, spending_shares

Index = Annotated[int, Field(ge=0)]


class Search(SavingsPolicy):
    """Tries each rule `trials` (M) times, for `restart_every` (N) periods each, and then follows the best.

    A trial's "absolute" score is its discounted utility. Its "relative" score is that, less what spending
    everything would have earned on the same incomes.
    """

    trials: Annotated[int, Field(ge=1, le=100_000)] = 10
    estimator: Literal["absolute", "relative"] = "absolute"

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        if not economy.params.restart_every:
            return "every trial must start from the same savings, so set the economy's restart_every to its length"
        return None


class IndividualSearch(Search):
    """Tries each of 400 linear rules `trials` times by itself, and then follows the one that scored best."""

    def start(self, seat: Seat) -> "Searcher":
        return Searcher(self, seat, boards.own_boards(len(seat.agents)))


class SocialLearning(Search):
    """Shares the search over 400 linear rules with the other consumers that follow this policy.

    All use one board, unless `links` lists the pairs of consumers who tell each other their own results.
    """

    links: tuple[tuple[Index, Index], ...] | None = None

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if reason := super().obstacle(economy, role):
            return reason
        if (highest := max(map(max, self.links or [(0, 0)]))) >= role.count:
            return f"its links name consumer {highest}, and the consumers are numbered 0 to {role.count - 1}"
        return None

    def start(self, seat: Seat) -> "Searcher":
        if self.links is None:
            return Searcher(self, seat, boards.one_board(len(seat.agents)))
        place = {agent: index for index, agent in enumerate(seat.agents)}
        seated = [(place[a], place[b]) for a, b in self.links if a in place and b in place]
        return Searcher(self, seat, boards.own_boards(len(seat.agents), seated))


@kernel
def _charge_baseline(scores: Array, weights: Array, spending: Array, risk_aversion: Array, floor: float) -> None:
    for world in range(scores.shape[0]):
        for agent in range(scores.shape[1]):
            scores[world, agent] -= weights[agent] * utility(spending[world, agent], risk_aversion[agent], floor)


class Searcher:
    """The actor. `rules[world, agent]` numbers the rule in use, and `trying` says whether that is a trial."""

    def __init__(self, policy: Search, seat: Seat, wiring: boards.Wiring) -> None:
        self.policy, self.seat, self.wiring = policy, seat, wiring
        self.model, agents = cast(Savings, seat.economy).model, list(seat.agents)
        self.discounts, self.risk_aversion = seat.role.discounts[agents], self.model.risk_aversion[agents]
        self.boards = boards.blank_boards(seat.shape[0], wiring)
        self.rules, self.trying = np.zeros(seat.shape, np.int64), np.zeros(seat.shape, bool)
        self.scores, self.wealth = np.zeros(seat.shape), np.zeros(seat.shape)
        self.weights = np.ones(len(agents))  # of this period within the trial
        self.period = 0

    def __call__(self, observations: Array, rewards: Array) -> Array:
        self.scores += self.weights * rewards
        self.weights *= self.discounts
        if self.period % self.model.restart_every == 0:
            self._begin_trial(self.period // self.model.restart_every)
        self.period += 1
        cash = cash_of(observations)
        shares = spending_shares(self.intercepts + self.propensities * cash, cash)
        if self.policy.estimator == "relative":
            # Had it spent everything, it would have carried no wealth into any period but the trial's first.
            spending, floor = cash - self.wealth, self.model.floor_consumption
            _charge_baseline(self.scores, self.weights, spending, self.risk_aversion, floor)
            self.wealth = self.model.gross_return * cash * (1 - shares[..., 0])
        return shares

    def _begin_trial(self, number: int) -> None:
        boards.post(self.boards, self.wiring, self.rules, self.trying, self.scores)
        turns = self.seat.uniforms(2 * number, 1)[..., 0].argsort(axis=1)
        keys = np.ascontiguousarray(subkeys(self.seat.keys, [2 * number + 1])[..., 0])
        boards.choose(self.boards, self.wiring, self.policy.trials, keys, turns, self.rules, self.trying)
        self.propensities = boards.PROPENSITIES[self.rules]
        self.intercepts = 1 - self.propensities * boards.TARGETS[self.rules]
        self.scores[:], self.wealth[:], self.weights[:] = 0, 0, 1
