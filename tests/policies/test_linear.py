"""The policy `linear`."""

import numpy as np
import pytest

import policies
from econ_env.errors import InputError


def actions(role, observations, **parameters):
    rule = policies.make("linear", **parameters)
    return np.asarray(policies.actions_at(rule, "monetary-v0", role, np.array(observations, float)))


def test_it_is_linear_in_the_named_fields_and_clipped():
    seen = [[1, 2, 9, 9, 9, 9], [0, -30, 0, 0, 0, 0]]
    found = actions("central_bank", seen, weights={"technology": 0.1, "cost": 0.2}, constant=0.25)
    assert found.ravel() == pytest.approx([0.75, -1])


def test_each_part_of_an_action_may_have_its_own_weights(tmp_path):
    parameters = {"weights": {"debt": {"added_deficit": -0.5}, "cost": 0.1}, "constant": [0.2, 0.0]}
    assert actions("government", [[0, 1, 0, 0, 0, 1]], **parameters).ravel() == pytest.approx([0.3, -0.4])
    policies.save(policies.make("linear", **parameters), tmp_path / "rule.safetensors")
    assert policies.load(tmp_path / "rule.safetensors") == policies.make("linear", **parameters)


@pytest.mark.parametrize(
    ("env", "parameters", "message"),
    [
        ("monetary-v0", {"weights": {"dept": 1}}, "Did you mean 'debt'"),
        ("monetary-v0", {"constant": {"deficit": 1}}, "Did you mean 'added_deficit'"),
        ("monetary-v0", {"constant": [1, 2, 3]}, "has 3 numbers, and the action has 2 parts"),
        ("macro-v0", {}, "needs continuous actions"),
    ],
)
def test_a_rule_that_does_not_fit_is_refused(env, parameters, message):
    with pytest.raises(InputError, match=message):
        policies.play(env, {"government": policies.make("linear", **parameters)}, episodes=1)
