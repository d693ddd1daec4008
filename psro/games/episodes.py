"""How long an economy's episodes are."""

import copy
import math

from econ_env.economy import Economy
from econ_env.keyed import episode_keys
from policies.basic import Random
from policies.match import Match

FULL_EPISODE = 40  # periods. Default budgets are for episodes of this length or more.
PILOT_EPISODES = 8
NEGLIGIBLE_WEIGHT = 0.01  # of the periods beyond a cut
TEST_LENGTH = 2  # times a search's horizon: what a search gains from its own cut, it then loses
MAX_UNCUT_HORIZON = 1000


def episode_length(economy: Economy, most: float = FULL_EPISODE) -> int:
    """The horizon; or where that is only a cap, the longest of a few random episodes, up to `most` periods."""
    if not economy.horizon_is_cap:
        return economy.horizon
    match = Match(economy, dict.fromkeys(economy.roles, Random()), episode_keys(0, PILOT_EPISODES))
    while not match.over and match.period < most:
        match.step()
    return match.period


def uncut(economy: Economy, times: int = 1) -> Economy:
    """An endless economy, played until what is left no longer counts, or several `times` as long. Others stay."""
    discount = max(role.discounts.max() for role in economy.roles.values())
    if not economy.endless or not 0 < discount < 1:
        return economy
    horizon = times * min(math.ceil(math.log(NEGLIGIBLE_WEIGHT, discount)), MAX_UNCUT_HORIZON)
    if horizon <= economy.horizon:
        return economy
    longer = copy.copy(economy)
    longer.horizon = horizon
    longer.params = economy.params.model_copy(update={"horizon": horizon})
    return longer
