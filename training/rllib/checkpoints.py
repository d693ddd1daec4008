"""Policies from the user's own RLlib scripts: from a running `Algorithm`, or from a checkpoint."""

import os
import warnings
from pathlib import Path
from typing import Any

import torch
from ray.rllib.utils.checkpoints import Checkpointable

from econ_env.economy import Economy
from econ_env.errors import InputError, unknown
from policies.foreign.action_form import form_of, in_native_form, role_in_form
from policies.foreign.probes import played_observations
from policies.policy import Policy
from policies.profiles import find_player
from policies.standardized import Standardized
from training.rllib.env_runners import catch_up, modules_of
from training.rllib.export import Parts, exported

MODULES = Path("learner_group", "learner", "rl_module")


def policy_from_rllib(algorithm: Any, economy: Economy, player: str, module_id: str | None = None) -> Policy:
    """A module that RLlib has trained, as an ordinary policy that needs no Ray.

    RLlib's default networks for PPO, APPO and IMPALA can be converted, with any activation, LayerNorm or an LSTM,
    behind no connector or a `MeanStdFilter`. `training.RLlib` handles all others.

    A single-agent algorithm, as trained on a `RoleEnv`, loads too, and its filter then serves all the player's agents.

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
        It has been checked against the module's own outputs, on observations from play.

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
    form, seen = form_of(parts.module.action_space, role), played_observations(economy, found)
    policy = exported(parts, role_in_form(role, form), agents, seen, plain=False)
    if policy is None:
        raise InputError(
            f"The module for {player} is not one of RLlib's plain networks with no connector but a MeanStdFilter, "
            'so it cannot play without RLlib. Train it with training.RLlib("module:config"), whose policies can.'
        )
    if parts.module.observation_space != role.observation_space and not isinstance(policy, Standardized):
        warnings.warn(
            f"It cannot be told whether this module was trained on scaled observations: it observed "
            f"{parts.module.observation_space}, and {role.name} observes {role.observation_space}. If a wrapper of the "
            "env scaled them, the policy will play wrongly. Scale with a MeanStdFilter, which is carried over.",
            stacklevel=2,
        )
    policy = in_native_form(policy, role, form)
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
    modules = modules_of(runner)
    return Parts(modules[_chosen(wanted, sorted(modules))], runner._env_to_module, runner._module_to_env)


def _saved_parts(folder: Path, wanted: list[Any]) -> Parts:
    runner = folder / "env_runner" if (folder / "env_runner").is_dir() else folder  # as when all runners are remote
    pipelines = [runner / f"{name}_connector" for name in ("env_to_module", "module_to_env")]
    if not all(path.is_dir() for path in (folder / MODULES, *pipelines)):
        raise InputError(f"{folder} is not the checkpoint of a whole RLlib algorithm, on the current API stack.")
    name = _chosen(wanted, sorted(path.name for path in (folder / MODULES).iterdir() if path.is_dir()))
    with torch.random.fork_rng():
        return Parts(*(Checkpointable.from_checkpoint(path) for path in (folder / MODULES / name, *pipelines)))
