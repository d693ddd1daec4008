"""An economy as a batched TorchRL environment."""

from typing import Any

import numpy as np

from econ_env.catalog import EconomyLike
from econ_env.economy import Array, Role
from econ_env.errors import InputError, require_extra
from econ_env.vector.env import EconomyVectorEnv, Infos, vector_env

require_extra("torchrl", "torchrl", "training.torchrl_env")

import torch  # noqa: E402
from tensordict import TensorDict, TensorDictBase  # noqa: E402
from torchrl.data import Bounded, Categorical, Composite, MultiCategorical, TensorSpec, Unbounded  # noqa: E402
from torchrl.envs import EnvBase  # noqa: E402

FLAGS = ("done", "terminated", "truncated")
RESERVED = {*FLAGS, "state", "next", "collector"}


def torchrl_env(economy: EconomyLike, worlds: int = 16) -> "EconomyEnvBase":
    """An economy as a TorchRL `EnvBase` whose batch is its worlds. It needs the extra `torchrl`.

    Each role is a group, of shape `[world, agent]`. It has `observation`, `action`, `reward`, and `done`, `terminated`
    and `truncated` for each agent. Its `mask` is false for agents that have left, and a masked role has an
    `action_mask`. The root has a `state` for centralised critics, and the three flags of each whole world.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    worlds
        How many are played side by side.

    Returns
    -------
    EnvBase
        Its `group_map` names each role's agents. `policies.from_module` takes the actors that are trained on it.

    Examples
    --------
    >>> import training
    >>> env = training.torchrl_env("macro-v0", worlds=64)
    >>> tuple(env.rollout(10)["next", "firm", "reward"].shape)
    (64, 10, 2, 1)
    """
    return EconomyEnvBase(vector_env(economy, worlds, by_role=True, autoreset_mode="Disabled"))


class Parts(MultiCategorical):
    """TorchRL draws such an action number by number, which would take twenty times as long as the economy's step."""

    def rand(self, shape: torch.Size | None = None) -> torch.Tensor:
        if self.mask is not None:
            return super().rand(shape)
        return torch.randint(2**62, (*(shape or ()), *self.shape), device=self.device) % self.nvec


def _flag_spec(*shape: int) -> TensorSpec:
    return Categorical(2, shape, dtype=torch.bool)


def _action_spec(role: Role, rows: tuple[int, int]) -> TensorSpec:
    shape = (*rows, *(role.action_space.shape or ()))
    if not role.choices:
        low, high = (torch.tensor(bound, dtype=torch.float32).expand(shape).clone() for bound in role.action_bounds)
        return Bounded(low, high, shape)
    if shape == rows:
        return Categorical(role.choices[0], shape)
    return Parts(list(role.choices), shape)


class EconomyEnvBase(EnvBase):
    """See `torchrl_env`."""

    def __init__(self, env: EconomyVectorEnv) -> None:
        super().__init__(batch_size=torch.Size([env.num_envs]), device="cpu")
        self.vector_env, self.economy = env, env.economy
        if clashes := RESERVED & env.economy.roles.keys():
            raise InputError(f"TorchRL keeps the name {clashes.pop()!r} for itself, so no role may have it.")
        self.group_map = {name: list(role.agents) for name, role in env.economy.roles.items()}
        self._next_seed: int | None = None
        self._make_specs()

    def _make_specs(self) -> None:
        worlds = self.vector_env.num_envs
        observed = Composite(state=Unbounded((worlds, *self.vector_env.single_state_space.shape)), shape=(worlds,))
        done = Composite({flag: _flag_spec(worlds, 1) for flag in FLAGS}, shape=(worlds,))
        acted, paid = Composite(shape=(worlds,)), Composite(shape=(worlds,))
        for name, role in self.economy.roles.items():
            rows = (worlds, role.count)
            seen = Unbounded((*rows, len(role.observation_fields)))
            masks = {"action_mask": _flag_spec(*rows, sum(role.choices))} if role.masked else {}
            observed[name] = Composite(observation=seen, mask=_flag_spec(*rows), **masks, shape=rows)
            acted[name] = Composite(action=_action_spec(role, rows), shape=rows)
            paid[name] = Composite(reward=Unbounded((*rows, 1)), shape=rows)
            done[name] = Composite({flag: _flag_spec(*rows, 1) for flag in FLAGS}, shape=rows)
        self.full_observation_spec, self.full_done_spec = observed, done
        self.full_action_spec, self.full_reward_spec = acted, paid

    def _set_seed(self, seed: int | None) -> None:
        self._next_seed = seed

    def _reset(self, tensordict: TensorDictBase | None, **_: Any) -> TensorDictBase:
        chosen = None if tensordict is None else tensordict.get("_reset", None)
        if chosen is None or chosen.all():
            observations, infos = self.vector_env.reset(self._next_seed)
            self._next_seed = None
        else:
            observations, infos = self.vector_env.reset(options={"reset_mask": chosen.cpu().numpy().ravel()})
        nobody = {name: np.zeros_like(own["alive"]) for name, own in infos.items()}
        return self._packed(observations, infos, nobody, nobody)

    def _step(self, tensordict: TensorDictBase) -> TensorDictBase:
        actions = {name: tensordict[name, "action"].detach().cpu().numpy() for name in self.group_map}
        observations, rewards, terminated, truncated, infos = self.vector_env.step(actions)
        packed = self._packed(observations, infos, terminated, truncated)
        for name, own in rewards.items():
            packed[name, "reward"] = torch.from_numpy(own.astype(np.float32)[..., None])
        return packed

    def _packed(
        self, observations: dict[str, Array], infos: Infos, terminated: dict[str, Array], truncated: dict[str, Array]
    ) -> TensorDictBase:
        packed: dict[str, Any] = {"state": torch.from_numpy(self.vector_env.state())}
        for name, role in self.economy.roles.items():
            group = {
                "observation": torch.from_numpy(observations[name]),
                "mask": torch.from_numpy(infos[name]["alive"]),
            }
            if role.masked:
                group["action_mask"] = torch.from_numpy(infos[name]["action_mask"].astype(bool))
                self.full_action_spec[name, "action"].update_mask(group["action_mask"])  # so random play is legal
            packed[name] = TensorDict(group | _flags(terminated[name], truncated[name]), group["mask"].shape)
        ended, cut = (np.concatenate(list(own.values()), axis=1) for own in (terminated, truncated))
        is_over, was_cut = (ended | cut).all(axis=1), cut.any(axis=1)
        return TensorDict(packed | _flags(is_over & ~was_cut, is_over & was_cut), self.batch_size, device=self.device)


def _flags(terminated: Array, truncated: Array) -> dict[str, torch.Tensor]:
    values = (terminated | truncated, terminated, truncated)
    return {flag: torch.tensor(own[..., None]) for flag, own in zip(FLAGS, values, strict=True)}
