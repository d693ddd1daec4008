"""Has RLlib's modules begin from earlier policies, where their weights fit."""

from typing import Any

from policies.adjusted import unadjusted
from policies.basic import MaskBlind
from policies.mixture import support
from policies.neural import Neural
from policies.policy import Policy
from policies.profiles import Player, Profile
from policies.views.single_agent import EachAlone
from training.rllib.env_runners import share_weights
from training.rllib.envs import Setup
from training.rllib.export import load_actor
from training.rllib.module_policy import RLlibModule


def network_within(policy: Policy) -> Policy:
    """The network beneath the heaviest member of `policy` that has one; or else `policy`."""
    for member, _ in support(policy):
        inner = unadjusted(member)
        while isinstance(inner, MaskBlind | EachAlone):
            inner = inner.base
        if isinstance(inner, Neural | RLlibModule):
            return inner
    return policy


def _load(algorithm: Any, module: Any, setup: Setup, player: Player, start: Policy) -> str | None:
    """Give `module` the weights of `start`, or say why it cannot take them."""
    role = setup.economy.roles[player.role]
    if isinstance(start, Neural):
        if not (role.choices or algorithm.config.normalize_actions):
            return "the config does not normalise actions, as the start's network does"
        return None if load_actor(module, role, start) else "the start's network has other layers than its module"
    if not isinstance(start, RLlibModule):
        return f"it can continue only a network, and the start is a {type(start).__name__}"
    shapes = {name: array.shape for name, array in module.get_state(inference_only=True).items()}
    if shapes != {name: array.shape for name, array in start.weights.items()} or start.agents != player.agents:
        return "the start's module has other layers, or was trained for other agents"
    module.set_state({name: array.copy() for name, array in start.weights.items()})
    filters = start.connector_state
    algorithm.env_runner_group.foreach_env_runner(lambda runner: runner._env_to_module.set_state(filters))
    return None


def warm_start(algorithm: Any, setup: Setup, starts: Profile) -> dict[str, tuple[str, ...]]:
    """Load each learner's entry of `starts`. By player, it returns a note on any that could not be."""
    notes: dict[str, tuple[str, ...]] = {}
    loaded = {}
    for number, player in enumerate(setup.learners):
        if player.name in starts:
            key = f"player_{number}"
            module = algorithm.env_runner.module[key]
            if reason := _load(algorithm, module, setup, player, starts[player.name]):
                notes[player.name] = (f"RLlib trained {player.name} from nothing: {reason}.",)
            else:
                loaded[key] = algorithm.learner_group.get_weights()[key] | module.get_state()
    if loaded:
        algorithm.set_state({"learner_group": {"learner": {"rl_module": loaded}}})
        share_weights(algorithm)
    return notes
