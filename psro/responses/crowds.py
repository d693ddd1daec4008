"""Lets any trainer answer for one agent of a crowd."""

from dataclasses import replace

from econ_env.economy import Economy
from policies.policy import Policy
from policies.profiles import Player, Profile
from policies.views.single_agent import EachAlone, SingleAgentView
from psro.responses.oracle import BestResponse, Response, ResponseTask, as_trained

# The shares of a crowd that may learn at once in each world.
PEERS_IN_PSRO = 0.75  # they move prices as they go, so a response does not overshoot as a lone one's would
PEERS_IN_AUDIT = 0.1  # few enough to leave prices much as they were


def as_met_by(economy: Economy, player: Player, others: Profile, peer_share: float) -> tuple[Economy, Player]:
    """The economy and the player that a trainer is handed. A drawn player is the only agent of a view."""
    if not player.is_drawn:
        return economy, player
    view = SingleAgentView(economy, others, player.role, peers=max(int(peer_share * len(player.agents)), 1))
    return view, Player(player.role, player.role, (0,))


def respond_alone(best_response: BestResponse, peer_share: float, task: ResponseTask) -> Response:
    """For a drawn player, `best_response` gets an ordinary task in an economy with that one agent."""
    if not task.player.is_drawn:
        return best_response(task)
    view, alone = as_met_by(task.economy, task.player, task.others, peer_share)
    start = task.start.base if isinstance(task.start, EachAlone) else task.start
    lone_task = replace(task, economy=view, player=alone, others={}, start=start)
    trained = as_trained(best_response(lone_task))

    def for_all(policy: Policy) -> Policy:
        return policy if policy.anonymous or policy.obstacle(view, view.roles[alone.role]) else EachAlone(base=policy)

    earlier, more = (tuple(map(for_all, own)) for own in (trained.earlier, trained.more))
    return replace(trained, policy=for_all(trained.policy), earlier=earlier, more=more)
