"""The `Algorithm`, and its config."""

import copy
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, cast

import numpy as np
from ray.rllib.algorithms.ppo import PPO, PPOConfig
from ray.rllib.algorithms.ppo.torch.default_ppo_torch_rl_module import DefaultPPOTorchRLModule
from ray.rllib.policy.sample_batch import MultiAgentBatch, SampleBatch
from ray.rllib.utils import metrics as names

from econ_env.economy import Array
from econ_env.errors import InputError, SimulationError
from econ_env.keyed import derive_seed, episode_keys
from policies.profiles import Player
from psro.games.episodes import episode_length
from training.rllib.batched import sampling
from training.rllib.batched.train_batch import change_units, columns, unit_rewards
from training.rllib.env_runners import share_weights
from training.rllib.envs import PAYOFF_METRIC
from training.rllib.multi_agent import refuse_observation_fn
from training.trainers.rollouts.input_scale import InputScale
from training.trainers.rollouts.siblings import Experience

FEWEST_WORLDS = 4  # rewards are measured against the other worlds'
SCALES = "input_scales"  # in a checkpoint, so that a restored algorithm goes on as if it had not stopped


class BatchedPPOConfig(PPOConfig):
    """RLlib's `PPOConfig`, for an algorithm that plays a batch of worlds at once and hands its learner arrays.

    RLlib keeps its module, loss, optimiser and checkpoints. Its episodes and connectors, which take most of its time,
    are left out. So modules must be RLlib's default feed-forward ones, and connectors and episode callbacks have no
    part. Rewards and observations are scaled for you. A seed fixes the result, however many env runners there are.

    It builds an ordinary `Algorithm`, which Tune can run. Its checkpoints take observations as they are. With
    `use_kl_loss=False`, training goes on from one as if it had not stopped: RLlib does not save that loss's
    coefficient. The attribute `episodes_per_batch` is by default enough for `train_batch_size_per_learner`.

    RLlib's multi-agent options work. The mapping is asked for each agent and episode, so leagues train, though that
    episode is empty but for its `id_`. An LSTM, `normalize_actions=False` and an `observation_fn` are refused.

    Parameters
    ----------
    algo_class
        A subclass of its algorithm to build, as for any of RLlib's configs.

    Examples
    --------
    >>> import training
    >>> training.register_envs()
    >>> config = training.BatchedPPOConfig().environment("savings-v0", env_config={"horizon": 10})
    >>> config = config.multi_agent(policies=["shared"], policy_mapping_fn=lambda *_, **__: "shared")
    >>> config = config.training(num_epochs=1)
    >>> with training.start_ray():
    ...     metrics = config.build_algo().train()
    """

    def __init__(self, algo_class: Any = None) -> None:
        super().__init__(algo_class=algo_class or BatchedPPO)
        self.env_runners(num_env_runners=0, create_local_env_runner=True, create_env_on_local_worker=True)
        self.episodes_per_batch: int | None = None  # by default, enough for `train_batch_size_per_learner`

    def validate(self) -> None:
        super().validate()
        connectors = self._env_to_module_connector or self._module_to_env_connector or self._learner_connector
        has_memory = self.model_config.get("use_lstm")
        if connectors or has_memory or not self.normalize_actions or not _are_default(self._rl_module_spec):
            raise InputError(sampling.NEEDS)
        refuse_observation_fn(self)


def _are_default(spec: Any) -> bool:
    """Whether a spec is absent, or names default modules alone, as it does after `add_module`."""
    if spec is None:
        return True
    specs = getattr(spec, "rl_module_specs", None)
    return isinstance(specs, dict) and all(
        own.module_class is DefaultPPOTorchRLModule and not own.load_state_path for own in specs.values()
    )


class BatchedPPO(PPO):
    """Between updates its modules take observations as they are, so checkpoints need nothing of this class."""

    @classmethod
    def get_default_config(cls) -> BatchedPPOConfig:
        return BatchedPPOConfig()

    def setup(self, config: Any) -> None:
        super().setup(config)
        self._setup, settings = sampling.setup_of(self.env_runner), self._settings
        steps = episode_length(self._setup.economy)
        if settings.count_steps_by == "agent_steps":
            steps *= sum(len(player.agents) for player in self._setup.learners)
        needed = math.ceil(settings.total_train_batch_size / steps)
        self._worlds = max(settings.episodes_per_batch or needed, FEWEST_WORLDS)
        self._seed = np.random.SeedSequence().entropy if settings.seed is None else settings.seed
        self._scales: dict[str, InputScale] = {}
        keys = episode_keys(derive_seed(str(self._seed), "scales"), self._worlds)
        ids = sampling.module_ids(self.env_runner, keys)
        self._observe(sampling.play(self.env_runner, ids, keys, at_random=True), ids)
        self._change_units(to_scores=False)  # new weights are meant for scores
        share_weights(self)

    def get_state(self, *args: Any, **kwargs: Any) -> dict[str, Any]:
        scales = {module_id: scale._asdict() for module_id, scale in self._scales.items()}
        return super().get_state(*args, **kwargs) | {SCALES: scales}

    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        self._scales |= {module_id: InputScale(**scale) for module_id, scale in state.get(SCALES, {}).items()}
        share_weights(self)

    @property
    def _settings(self) -> Any:
        return self.config

    def training_step(self) -> None:
        settings, log = self._settings, self.metrics.log_value
        played, ids = self._sample()
        steps = int(np.any([met.alive[:-1].any(axis=2) for met in played.values()], axis=0).sum())
        log((names.ENV_RUNNER_RESULTS, names.NUM_ENV_STEPS_SAMPLED_LIFETIME), steps, reduce="lifetime_sum")
        log((names.ENV_RUNNER_RESULTS, names.NUM_EPISODES_LIFETIME), self._worlds, reduce="lifetime_sum")
        returns = sum(float(met.rewards.sum()) for met in played.values()) / self._worlds
        log((names.ENV_RUNNER_RESULTS, names.EPISODE_RETURN_MEAN), returns, window=1)
        for player, met in played.items():
            log((names.ENV_RUNNER_RESULTS, PAYOFF_METRIC, player.name), met.payoff(), window=1)
            for agent, lived in zip(self._setup.agents_of(player), met.alive[:-1].sum(axis=(0, 1)), strict=True):
                key = (names.ENV_RUNNER_RESULTS, names.NUM_AGENT_STEPS_SAMPLED_LIFETIME, agent)
                log(key, int(lived), reduce="lifetime_sum")

        self._observe(played, ids)
        before = copy.deepcopy(self._learners.get_weights())
        self._change_units(to_scores=True)
        batch = MultiAgentBatch(self._train_batches(played, ids), steps)
        learning = self._on_learners(functools.partial(_modules_to_update, batch=batch))
        if learning:
            self._update(batch)
        self._change_units(to_scores=False)
        if resting := {module_id: own for module_id, own in before.items() if module_id not in learning}:
            self._learners.set_weights(resting)  # or the changes of units would round them
        share_weights(self)
        if not learning and not callable(settings.policies_to_train):  # a function may choose otherwise next time
            raise InputError(
                "This training updates nothing: policies_to_train leaves out every module that played, which were "
                f"{', '.join(batch.policy_batches)}."
            )

    def _update(self, batch: MultiAgentBatch) -> None:
        settings = self._settings
        so_far = self.metrics.peek((names.ENV_RUNNER_RESULTS, names.NUM_ENV_STEPS_SAMPLED_LIFETIME))
        results = self._learners.update(
            batch=batch,
            timesteps={names.NUM_ENV_STEPS_SAMPLED_LIFETIME: so_far},
            num_epochs=settings.num_epochs,
            minibatch_size=settings.minibatch_size,
            shuffle_batch_per_epoch=settings.shuffle_batch_per_epoch,
        )
        self.metrics.aggregate(results, key=names.LEARNER_RESULTS)

    @property
    def _learners(self) -> Any:
        return self.learner_group

    def _on_learners(self, work: Callable[[Any], Any]) -> Any:
        """The first learner's result, since all have the same weights."""
        return next(result.get() for result in list(self._learners.foreach_learner(work)))

    def _sample(self) -> tuple[dict[Player, Experience], dict[Player, Array]]:
        """What each player met, and which module played it in each world."""
        done = int(self.metrics.peek((names.ENV_RUNNER_RESULTS, names.NUM_EPISODES_LIFETIME), default=0))
        keys = episode_keys(derive_seed(str(self._seed), "training"), range(done, done + self._worlds))
        ids, runners = sampling.module_ids(self.env_runner, keys), cast(Any, self.env_runner_group)
        if not (remote := runners.healthy_worker_ids()[: self._worlds]):
            return sampling.play(self.env_runner, ids, keys), ids
        shares = [
            functools.partial(sampling.play, ids={player: own[part] for player, own in ids.items()}, keys=keys[part])
            for part in np.array_split(np.arange(len(keys)), len(remote))
        ]
        parts = runners.foreach_env_runner(shares, local_env_runner=False, remote_worker_ids=remote)
        if len(parts) < len(remote):
            raise SimulationError("One of RLlib's env runners failed while it was sampling.")
        return {player: sampling.joined([part[player] for part in parts]) for player in ids}, ids

    def _observe(self, played: dict[Player, Experience], ids: dict[Player, Array]) -> None:
        for _, module_id, _, met in _by_module(played, ids):
            seen = InputScale.of(met.observations[met.alive])
            self._scales[module_id] = self._scales[module_id].merged(seen) if module_id in self._scales else seen

    def _change_units(self, *, to_scores: bool) -> None:
        scales = self._scales

        def change(learner: Any) -> None:
            for key, scale in scales.items():
                if key in learner.module:  # it may have been removed
                    change_units(learner.module[key].unwrapped(), scale, to_scores=to_scores)

        self._on_learners(change)

    def _train_batches(self, played: dict[Player, Experience], ids: dict[Player, Array]) -> dict[str, SampleBatch]:
        setup, scales = self._setup, self._scales

        def on_learner(learner: Any) -> dict[str, list[dict[str, Array]]]:
            parts: dict[str, list[dict[str, Array]]] = {}
            rewards = {player: unit_rewards(setup, player, met) for player, met in played.items()}
            for player, module_id, worlds, met in _by_module(played, ids):
                scale, module = scales[module_id], learner.module[module_id].unwrapped()
                scores = ((met.observations - scale.mean) / scale.spread).astype(np.float32)
                config = learner.config.get_config_for_module(module_id)
                found = columns(module, config, scores, met, rewards[player][:, worlds], setup.economy.endless)
                parts.setdefault(module_id, []).append(found)
            return parts

        return {
            module_id: SampleBatch({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
            for module_id, parts in self._on_learners(on_learner).items()
        }


def _by_module(
    played: dict[Player, Experience], ids: dict[Player, Array]
) -> Iterator[tuple[Player, str, Array, Experience]]:
    """For each player and each module that played it: in which worlds, and what it met there."""
    for player, met in played.items():
        for module_id in dict.fromkeys(ids[player]):
            worlds = np.flatnonzero(ids[player] == module_id)
            own = {field: getattr(met, field)[:, worlds] for field in ("observations", "alive", "samples", "rewards")}
            yield player, module_id, worlds, met._replace(**own)


def _modules_to_update(learner: Any, batch: MultiAgentBatch) -> list[str]:
    return [module_id for module_id in batch.policy_batches if learner.should_module_be_updated(module_id, batch)]
