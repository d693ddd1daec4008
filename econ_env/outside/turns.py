"""A turn-based (AEC) environment behind the parallel API: one step is one agent's turn."""

from collections.abc import Mapping
from typing import Any

from pettingzoo import AECEnv, ParallelEnv


class Turns(ParallelEnv):
    """Only the action of `on_turn` counts. An agent's observation is renewed when its turn comes."""

    def __init__(self, env: AECEnv) -> None:
        self.env, self.metadata = env, getattr(env, "metadata", {})

    def __getattr__(self, name: str) -> Any:
        if name in ("possible_agents", "agents"):
            return getattr(self.env, name)
        raise AttributeError(name)

    @property
    def on_turn(self) -> Any:
        return self.env.agent_selection

    @property
    def unwrapped(self) -> Any:
        return self.env.unwrapped

    def observation_space(self, agent: Any) -> Any:
        return self.env.observation_space(agent)

    def action_space(self, agent: Any) -> Any:
        return self.env.action_space(agent)

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[dict[Any, Any], dict[Any, Any]]:
        self.env.reset(seed=seed)
        return {agent: self.env.observe(agent) for agent in self.env.agents}, dict(self.env.infos)

    def step(self, actions: Mapping[Any, Any]) -> Any:
        env = self.env
        env.step(actions[self.on_turn])
        rewards, terminated, truncated = dict(env.rewards), dict(env.terminations), dict(env.truncations)
        while env.agents and (env.terminations[self.on_turn] or env.truncations[self.on_turn]):
            env.step(None)  # the turn on which an agent leaves
        observations = {self.on_turn: env.observe(self.on_turn)} if env.agents else {}
        return observations, rewards, terminated, truncated, dict(env.infos)

    def close(self) -> None:
        self.env.close()
