"""`check_economy` finds each kind of fault, and a subclass can change an economy."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from gymnasium import spaces
from scipy import stats

import econ_env
import policies
import training
from econ_env.macro.economy import Macro
from econ_env.savings.economy import Savings
from examples.own_economy import Cournot
from tests.helpers import TINY
from training.pipeline.plan import make_plan
from training.scenarios.loading import load_scenario


def with_rewards(change):
    class Faulty(Cournot):
        def advance(self, state, actions):
            return {"firm": change(self, state, actions, super().advance(state, actions)["firm"])}

    return Faulty()


def with_observations(change):
    class Faulty(Cournot):
        def observe(self, state):
            return {"firm": change(self, super().observe(state)["firm"])}

    return Faulty()


def into_one_buffer(economy, seen):
    buffer = economy.__dict__.setdefault(f"buffer{len(seen)}", seen)
    buffer[:] = seen
    return buffer


def from_the_last_call(economy, state, actions, rewards):
    before, economy.last = getattr(economy, "last", 0), rewards.copy()
    return rewards + (before if state.period[0] > 1 and np.shape(before) == rewards.shape else 0)


class Returning(Cournot):
    def alive(self, state):
        return {"firm": np.tile([True, state.period[0] != 2], (len(state.keys), 1))}


class Timeless(Cournot):
    def advance(self, state, actions):
        return super().advance(state._replace(period=state.period.copy()), actions)


class Stormy(Cournot):
    def reset(self, keys):
        return SimpleNamespace(keys=keys)

    def observe(self, state):
        return {"firm": np.zeros((len(state.keys), 2, 2), np.float32)}

    def advance(self, state, actions):
        return {"firm": self.draws(state, "storm", 2)}


class Blind(Cournot):
    def make_roles(self):
        return [replace(role, observation_fields=()) for role in super().make_roles()]


FAULTS = {
    "add 1 to the period": Timeless(),
    "draws of 'storm' repeat": Stormy(),
    "needs an observation": Blind(),
    "same keys": with_rewards(lambda e, s, a, r: r + np.random.default_rng().random()),
    "other worlds": with_rewards(lambda e, s, a, r: r - r.mean()),
    "beside": with_rewards(from_the_last_call),
    "must be finite, in period 0 under": with_rewards(lambda e, s, a, r: np.where(a["firm"][..., 0], r, np.nan)),
    "shape": with_rewards(lambda e, s, a, r: r[:, 0]),
    "float32": with_observations(lambda e, seen: seen.astype(float)),
    "last_price must be finite and within": with_observations(lambda e, seen: seen * np.float32([1, 500])),
    "new arrays": with_observations(into_one_buffer),
    "has left": Returning(),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_and_named(fault):
    with pytest.raises(econ_env.InputError, match=fault):
        econ_env.check_economy(FAULTS[fault])


def test_a_sound_economy_passes():
    econ_env.check_economy(Cournot())


class Stormy(Macro):
    def advance(self, state, actions):
        storm = self.draws(state, "storm") < 0.25
        rewards = super().advance(state, actions)
        return rewards | {"firm": rewards["firm"] - storm}


def test_a_subclass_adds_a_shock_and_keeps_the_rules_the_other_shocks_and_the_figures(tmp_path):
    econ_env.check_economy(Stormy())
    plain, stormy = (policies.play(own, episodes=100) for own in (Macro(), Stormy()))
    assert np.array_equal(plain["household", "reward"], stormy["household", "reward"])
    assert (plain["firm", "reward"] - stormy["firm", "reward"]).mean() == pytest.approx(0.25, abs=0.025)
    run = training.run("simulate", {"env": f"{__name__}:Stormy"}, out=tmp_path, overrides=TINY)
    assert "law_of_demand" in run.results["simulate"]["facts"] and "real_wage" in run.aggregates("simulate")


class Thrifty(Savings):
    def advance(self, state, actions):
        return {name: 2 * own for name, own in super().advance(state, actions).items()}


def test_exact_answers_that_are_a_parents_get_a_warning():
    with pytest.warns(UserWarning, match="inherits its exact answers"):
        make_plan("simulate", load_scenario({"env": f"{__name__}:Thrifty"}))


def test_a_dataframe_is_a_population(tmp_path):
    frame = pd.DataFrame(
        {"Name": ["a", "b", "c"], "Risk Aversion": [0.1 + 0.2, 0.125, 0.5], "skills_0": 1, "skills_1": 2}
    )
    for given in (frame, {"file": frame}):
        households = econ_env.make("macro-v0", households=given).params.households
        assert households.risk_aversion == (0.1 + 0.2, 0.125, 0.5) and households.skills == ((1, 2),) * 3
    run = training.run("simulate", {"economy": {"households": frame}}, out=tmp_path, overrides=TINY)
    assert run.economy().params.households == households
    with pytest.raises(econ_env.InputError, match="DataFrame, row 3.*NaN"):
        econ_env.make("macro-v0", households=pd.DataFrame({"risk_aversion": [0.5, None]}))


def test_ppo_names_a_role_that_observes_nothing():
    with pytest.raises(econ_env.InputError, match="firm has none"):
        training.PPO().train_all(training.JointTask(Blind(), 20, 0))


def test_normal_draws_are_normal_and_new_in_each_step():
    first, second = (econ_env.normals(econ_env.episode_keys(0, 5000), step, 2) for step in range(2))
    assert stats.kstest(first.ravel(), "norm").pvalue > 0.01
    assert np.abs(np.corrcoef(np.hstack([first, second]).T) - np.eye(4)).max() < 0.05


def test_an_action_one_rounding_outside_its_box_is_taken_as_the_edge():
    space = spaces.Box(0.1, 0.7, (1,), np.float32)  # in float32, these are 0.10000000149 and 0.69999998808
    role = replace(Cournot().roles["firm"], action_space=space, default_action=(0.5,))
    assert role.checked([[[0.1], [0.7]]], 1).ravel().tolist() == [space.low[0], space.high[0]]
    assert role.checked_action(0, 0.7) == space.high
    with pytest.raises(econ_env.InputError, match="firm_1"):
        role.checked([[[0.1], [0.70001]]], 1)
