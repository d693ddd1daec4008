"""`training.PPO`: the public face of the built-in trainer, which plans a training and carries it out in stages."""

from dataclasses import replace

from econ_env.economy import Economy
from policies.policy import Policy
from policies.profiles import Player, players
from policies.views.view import View
from psro.responses.oracle import ResponseTask, Trained
from training.trainers import plan, staged
from training.trainers.ppo.learner import gradient_on
from training.trainers.ppo.settings import PPOSettings
from training.trainers.protocol import JointTask

# Of the bonus. Agents who learn together must keep their options open while the others change, but against fixed
# policies that only costs a short training its precision.
RESPONSE_ENTROPY = 0.3


def _playable(start: Policy | None, economy: Economy, role: str) -> tuple[Policy | None, list[str]]:
    """`start`, or else None and a note. A rule that reads its whole economy cannot play in a view of a part of it."""
    if start is None:
        return None, []
    if isinstance(economy, View) and start.obstacle(economy, economy.roles[role]):
        return None, [f"{role} began from nothing, since its start can play only where all agents are in sight."]
    start.check(economy, economy.roles[role])
    return start, []


class PPO(PPOSettings):
    """The built-in trainer: proximal policy optimisation (Schulman et al. 2017) on batches of worlds.

    Continuous actions are then made precise by a natural actor-critic whose kinks are learnt.

    Its keywords are the keys of a scenario's `[ppo]` table.

    Examples
    --------
    >>> import econ_env, training
    >>> economy = econ_env.make("macro-v0", horizon=4)
    >>> trained = training.PPO(hidden=(16,)).train_all(training.JointTask(economy, episodes=20, seed=0))
    >>> profile = {role: own.policy for role, own in trained.items()}
    """

    def model_post_init(self, context: object, /) -> None:
        gradient_on(self.device)

    def best_response(self, task: ResponseTask) -> Trained:
        """Train one player against the task's fixed policies, on that player's whole payoff."""
        settings = self.model_copy(update={"entropy": RESPONSE_ENTROPY * self.entropy})
        start, notes = _playable(task.start, task.economy, task.player.role)
        planned = plan.plan_response(settings, task.economy, task.player, task.episodes, start is not None)
        planned = replace(planned, skipped=(*planned.skipped, *notes))
        if crowd := task.economy.with_peers():
            budget = JointTask(crowd, task.episodes, task.seed)
            trained = staged.train(planned, settings, budget, {players(crowd)[0]: start}, {})[task.player.name]
            return replace(trained, curve=trained.curve / [1, len(crowd.agents)])
        budget = JointTask(task.economy, task.episodes, task.seed)
        return staged.train(planned, settings, budget, {task.player: start}, task.others)[task.player.name]

    def train_all(self, task: JointTask) -> dict[str, Trained]:
        """Train a policy for each role at once, with every agent learning from its own reward."""
        starts: dict[Player, Policy | None] = dict.fromkeys(players(task.economy))
        by_role = {player.role: player for player in starts}
        notes = []
        for role, given in (task.start or {}).items():
            starts[by_role[task.economy.role(role).name]], own_notes = _playable(given, task.economy, role)
            notes += own_notes
        started = [player.name for player, start in starts.items() if start is not None]
        planned = plan.plan_joint(self, task.economy, task.episodes, started)
        return staged.train(replace(planned, skipped=(*planned.skipped, *notes)), self, task, starts, {})

    def check_batch(self, economy: Economy, episodes: int) -> None:
        """Refuse a training of all roles whose batches would not fit in memory."""
        plan.plan_joint(self, economy, episodes).check_memory()

    def minibatches_for(self, batches: int) -> int:
        """The gradient steps in each pass, in a training of so many batches."""
        return plan.minibatches(self, batches)

    def batch_sizes(
        self, episodes: int, agents: int = 1, continuous: bool = False, periods: int = plan.ENOUGH_DECISIONS
    ) -> list[int]:
        """The episodes in each of PPO's batches, where so many `agents` learn in each world for so many `periods`."""
        return plan.batch_sizes(self, episodes, agents, continuous, periods)
