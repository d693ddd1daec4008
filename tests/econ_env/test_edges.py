"""Values at the edge of what is allowed give the right answer, or a word about it."""

import shutil
import sys

import numpy as np
import pytest
from gymnasium import spaces

import econ_env
import policies
from tests.helpers import ROOT, process


@pytest.mark.parametrize("distance", [-2e-16, 2e-16, 1e-12, -1e-8, 2e-5, -2e-5])
@pytest.mark.parametrize("name", ["savings-v0", "beliefs-v0"])
def test_exact_gaps_are_continuous_in_risk_aversion_at_one(name, distance):
    def gaps(aversion):
        keys = {"consumers": {"risk_aversion": aversion}} if name == "savings-v0" else {"risk_aversion": aversion}
        (role,) = (economy := econ_env.make(name, **keys)).roles.values()
        return economy.gaps(role.name, lambda seen: np.full((*seen.shape[:2], 1), 3 if role.choices else 0.5))

    assert gaps(1 + distance) == pytest.approx(gaps(1.0), abs=1e-3)


@pytest.mark.parametrize(
    ("name", "table", "key", "value"),
    [
        ("macro-v0", "central_bank", "inflation_target", 0.02),
        ("macro-v0", "central_bank", "inflation_target", 2),
        ("macro-v0", "central_bank", "rate_grid", [0.25, 1.625, 3]),
        ("macro-v0", "firms", "shock_std", [0.1, 10]),
        ("macro-v0", "households", "risk_aversion", 1 - 1e-16),
        ("banking-v0", "government", "coupon_rate", 4),
        ("banking-v0", "banks", "loan_spread_grid", [5, 10]),
        ("banking-v0", "priors", "loan_rate", [10, 0.05]),
    ],
)
def test_a_value_that_looks_like_the_wrong_unit_gets_a_warning(name, table, key, value):
    with pytest.warns(UserWarning, match=f"{key} = .* is unusual"):
        econ_env.make(name, **{table: {key: value}})


@pytest.mark.parametrize("space", [spaces.Discrete(3, start=-1), spaces.MultiDiscrete([3], start=[1])])
def test_options_must_count_from_zero(space):
    fields = {"observation_fields": ("x",), "action_fields": ("y",)}
    with pytest.raises(econ_env.InputError, match="count from 0"):
        econ_env.Role(name="agent", count=1, action_space=space, default_action=(1,), **fields)


def test_a_vector_env_refuses_to_restart_only_some_worlds():
    envs = policies.RoleVectorEnv(econ_env.make("savings-v0"), "consumer_0", worlds=2)
    envs.reset(options={"reset_mask": np.array([True, True])})
    with pytest.raises(econ_env.InputError, match="reset_mask"):
        envs.reset(options={"reset_mask": np.array([True, False])})


@pytest.mark.slow
def test_a_cached_kernel_follows_a_change_in_another_file(tmp_path):
    shutil.copytree(ROOT / "econ_env", tmp_path / "econ_env", ignore=shutil.ignore_patterns("__pycache__"))
    kernel = "from econ_env.utils.jit import kernel\n{}\n@kernel\ndef {}():\n    return {}\n"
    (tmp_path / "econ_env" / "outer.py").write_text(
        kernel.format("from econ_env.inner import inner", "outer", "inner()")
    )
    code = "from econ_env.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"
    printed = []
    for value in (1, 1, 22):
        (tmp_path / "econ_env" / "inner.py").write_text(kernel.format("", "inner", value))
        printed.append(process(sys.executable, "-c", code, cwd=tmp_path).stdout)
    assert printed == ["1 0\n", "1 1\n", "22 0\n"]
