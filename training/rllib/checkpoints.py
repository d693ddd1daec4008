"""Policies from the user's own RLlib scripts: from a running `Algorithm`, or from a checkpoint."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
import tree
from ray.rllib.core.columns import Columns
from ray.rllib.utils.checkpoints import Checkpointable

from econ_env.economy import Economy, Role
from econ_env.errors import InputError, unknown
from policies.foreign.torch_layers import from_action_units, policy_of, with_log_stds
from policies.foreign.torch_play import Episode
from policies.policy import Policy
from policies.profiles import find_player
from training.rllib.export import (
    actor_modules,
    behind,
    catch_up,
    has_plain_distribution,
    normalises_actions,
    plain_policy,
)

MODULES = Path("learner_group", "learner", "rl_module")
PROBED = (8, 5)  # episodes and periods


class Parts(NamedTuple):
    module: Any
    to_module: Any
    to_env: Any


def policy_from_rllib(algorithm: Any, economy: Economy, player: str, module_id: str | None = None) -> Policy:
    """A module that RLlib has trained, as an ordinary policy that needs no Ray.

    RLlib's default networks for PPO, APPO and IMPALA can be converted, with any activation, LayerNorm or an LSTM,
    behind no connector or a `MeanStdFilter`. `training.RLlib` handles all others.

    Parameters
    ----------
    algorithm
        An `Algorithm`, a Tune checkpoint, or a checkpoint's folder. A checkpoint holds pickles, which can run code:
        name only those that you trust.
    economy, player
        Where it plays, and as which role or agent.
    module_id
        By default the player's name, or else its role's, or else the only module there is.

    Returns
    -------
    Policy
        It has been checked against the module's own outputs.

    Examples
    --------
    >>> import econ_env, training
    >>> from ray.rllib.algorithms.ppo import PPOConfig
    >>> training.register_envs()
    >>> config = PPOConfig().environment("savings-v0").env_runners(num_env_runners=0)
    >>> config = config.multi_agent(policies={"shared"}, policy_mapping_fn=lambda *_, **__: "shared")
    >>> economy = econ_env.make("savings-v0")
    >>> with training.start_ray():
    ...     policy = training.policy_from_rllib(config.build_algo(), economy, economy.agents[0])
    """
    found = find_player(economy, player)
    role, wanted = economy.roles[found.role], [module_id] if module_id else [player, found.role, None]
    agents = [role.agents[index] for index in found.agents]
    if isinstance(algorithm, str | os.PathLike) or hasattr(algorithm, "as_directory"):
        parts = _saved_parts(Path(getattr(algorithm, "path", algorithm)).absolute(), wanted)
    else:
        parts = _live_parts(algorithm, wanted)
    if parts.module.observation_space.shape != role.observation_space.shape:
        raise InputError(
            f"The module observes {parts.module.observation_space}, and {player} {role.observation_space}."
        )
    policy = plain_policy(*parts, role, agents)
    if policy is None and (network := _layered(parts, role)):
        policy = behind(parts.to_module, network, role, agents)
    if policy is None:
        raise InputError(
            f"The module for {player} is not one of RLlib's plain networks with no connector but a MeanStdFilter, "
            'so it cannot play without RLlib. Train it with training.RLlib("module:config"), whose policies can.'
        )
    policy.check(economy, role)
    return policy


def _chosen(wanted: list[Any], known: list[str]) -> str:
    for name in wanted:
        if name in known or (name is None and len(known) == 1):
            return name or known[0]
    raise unknown("module", wanted[0], known)


def _live_parts(algorithm: Any, wanted: list[Any]) -> Parts:
    if (runner := algorithm.env_runner) is None:
        raise InputError("The algorithm has no local env runner. Set create_local_env_runner=True in its config.")
    catch_up(algorithm)
    name = _chosen(wanted, sorted(runner.module.keys()))
    return Parts(runner.module[name], runner._env_to_module, runner._module_to_env)


def _saved_parts(folder: Path, wanted: list[Any]) -> Parts:
    pipelines = [folder / "env_runner" / f"{name}_connector" for name in ("env_to_module", "module_to_env")]
    if not all(path.is_dir() for path in (folder / MODULES, *pipelines)):
        raise InputError(f"{folder} is not the checkpoint of a whole RLlib algorithm, on the current API stack.")
    name = _chosen(wanted, sorted(path.name for path in (folder / MODULES).iterdir() if path.is_dir()))
    with torch.random.fork_rng():
        return Parts(*(Checkpointable.from_checkpoint(path) for path in (folder / MODULES / name, *pipelines)))


def _layered(parts: Parts, role: Role) -> Policy | None:
    """The module as a chain of torch's own layers, if that gives the same outputs."""
    module, normalised = parts.module, normalises_actions(parts.to_env)
    try:
        chain = actor_modules(module)
        if hasattr(module.pi, "log_std"):
            chain.append(with_log_stds(module.pi.log_std.detach().cpu().numpy()))
        if normalised is None or not has_plain_distribution(module) or not _agree(module, _leaves(chain), role):
            return None
    except (AttributeError, RuntimeError, TypeError):
        return None
    return policy_of(chain if role.choices or normalised else [*chain, from_action_units(role)])


def _leaves(chain: list[Any]) -> torch.nn.Module:
    return torch.nn.Sequential(*(own for part in chain for own in part.modules() if not list(own.children())))


def _agree(module: Any, chain: torch.nn.Module, role: Role) -> bool:
    seen = np.random.default_rng(0).normal(size=(*PROBED, len(role.observation_fields))).astype(np.float32)
    episode = Episode(chain, None)
    ours = np.stack([episode(seen[:, period]) for period in range(PROBED[1])], axis=1)
    batch = {Columns.OBS: torch.tensor(seen if module.is_stateful() else seen.reshape(-1, seen.shape[2]))}
    if module.is_stateful():
        first = module.get_initial_state()
        batch[Columns.STATE_IN] = tree.map_structure(lambda own: torch.stack([torch.as_tensor(own)] * len(seen)), first)
    with torch.no_grad():
        theirs = module.forward_exploration(batch)[Columns.ACTION_DIST_INPUTS].numpy()
    return theirs.size == ours.size and np.allclose(ours, theirs.reshape(ours.shape), 1e-3, 1e-3)
