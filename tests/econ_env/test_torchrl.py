import pytest
from torchrl.envs import PettingZooWrapper, check_env_specs

import econ_env


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", econ_env.names())
def test_torchrls_wrapper_passes_its_spec_check_and_a_rollout(name):
    env = PettingZooWrapper(econ_env.parallel_env(name, horizon=6), use_mask=True, return_state=True, seed=0)
    check_env_specs(env)
    rollout = env.rollout(100)
    assert len(rollout) == 6 and rollout["next", "done"][-1].all()
