"""How long an economy's episodes are, and what follows for a budget that counts them."""

import copy
import math
from typing import ClassVar, Self

from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from econ_env.params import Params
from policies.basic import Random
from policies.match import Match

FULL_EPISODE = 40  # periods. Default budgets are for episodes of this length or more.
WORLDS_PER_REPEAT = 64  # an economy that steps few worlds at once is slow, and cannot afford as many more episodes
PILOT_EPISODES = 8
NEGLIGIBLE_WEIGHT = 0.01  # of the periods beyond a cut
TEST_LENGTH = 2  # times a search's horizon: what a search gains from its own cut, it then loses
MAX_UNCUT_HORIZON = 1000


def episode_length(economy: Economy) -> int:
    """The horizon; or where that is only a cap, the longest of a few random episodes, up to a full one."""
    if not economy.horizon_is_cap:
        return economy.horizon
    match = Match(economy, dict.fromkeys(economy.roles, Random()), episode_keys(0, PILOT_EPISODES))
    while not match.over and match.period < FULL_EPISODE:
        match.step()
    return match.period


def repeats(economy: Economy, periods: int) -> int:
    """How many episodes of so many `periods` stand for a full one."""
    return max(min(FULL_EPISODE // max(periods, 1), economy.batch_worlds // WORLDS_PER_REPEAT), 1)


def uncut(economy: Economy, times: int = 1) -> Economy:
    """An endless economy, played until what is left no longer counts, or several `times` as long. Others stay."""
    discount = max(role.discounts.max() for role in economy.roles.values())
    if not economy.endless or not 0 < discount < 1:
        return economy
    horizon = times * min(math.ceil(math.log(NEGLIGIBLE_WEIGHT, discount)), MAX_UNCUT_HORIZON)
    if horizon <= economy.horizon:
        return economy
    longer = copy.copy(economy)
    longer.horizon, longer.params = horizon, economy.params.model_copy(update={"horizon": horizon})
    return longer


class Budgets(Params):
    """Settings whose `budgets`, unless they are given, grow in games with short episodes."""

    _budgets: ClassVar[tuple[str, ...]] = ()

    def fitted(self, economy: Economy) -> Self:
        """The same, with each budget spelled out for `economy`."""
        unset = [name for name in self._budgets if name not in self.model_fields_set]
        factor = repeats(economy, episode_length(economy)) if unset else 1
        return self.model_copy(update={name: factor * getattr(self, name) for name in unset})
