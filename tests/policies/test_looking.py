import numpy as np
import pandas as pd
import pytest
from torch import nn

import econ_env
import policies
from policies.adjusted import Adjusted
from policies.basic import MaskBlind
from policies.tabular import Tabular

MACRO, LEDUC = econ_env.make("macro-v0"), econ_env.from_open_spiel("leduc_poker")
FIELDS = list(MACRO.roles["firm"].observation_fields)
GENERATOR = np.random.default_rng(0)
SEEN = GENERATOR.normal(size=(4, 30)).astype(np.float32)
NETWORK = policies.Neural(layers=((GENERATOR.normal(size=(3, 30)) / 4, np.zeros(3)),))
KINDS = {
    "random": policies.make("random"),
    "network": NETWORK,
    "greedy": NETWORK.model_copy(update={"greedy": True}),
    "module": policies.from_module(nn.Sequential(nn.Linear(30, 3), nn.GELU())),
    "blind": MaskBlind(base=NETWORK),
    "table": Tabular(base=NETWORK, observations=SEEN[:1], actions=np.array([[2]])),
    "shifted": Adjusted(
        base=NETWORK, keep=np.ones((1, 1, 1), bool), offset=np.ones((1, 1, 1)), slopes=np.zeros((30, 1))
    ),
    "mixture": policies.Mixture(members=(NETWORK, policies.Constant(action=(0,))), weights=(0.3, 0.7)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", KINDS)
def test_exact_chances_are_how_often_each_action_is_drawn(name):
    masks = np.array([[1, 1, 1], [0, 1, 1], [1, 1, 0], [1, 0, 1]])
    chances = policies.actions_at(KINDS[name], LEDUC, "player_0", SEEN, chances=True, masks=masks)
    drawn = policies.actions_at(KINDS[name], LEDUC, "player_0", [SEEN] * 5000, masks=[masks] * 5000)
    assert chances == pytest.approx((drawn == np.arange(3)).mean(axis=0), abs=0.03)
    assert not chances[masks == 0].any()


def test_a_data_frame_is_read_by_name_and_keeps_its_index():
    frame = pd.DataFrame(0.0, ["low", "high"], ["note", *FIELDS[::-1]]).assign(**{FIELDS[0]: [-1.0, 1.0]})
    rule = policies.from_function(lambda seen: np.stack([4 * (seen[..., 0] > 0), 0 * (seen[..., 0] > 0)], axis=-1))
    role = MACRO.roles["firm"]
    first, second = role.action_fields
    assert policies.actions_at(rule, MACRO, "firm", frame).to_dict("list") == {first: [0, 4], second: [0, 0]}
    chances = policies.actions_at(rule, MACRO, "firm", frame, chances=True)
    assert chances[first, role.action_grids[0][4]].to_dict() == {"low": 0.0, "high": 1.0}


def test_sampled_chances_and_policies_with_memory_say_so():
    class Coin(policies.Policy):
        def start(self, seat):
            return lambda observations, rewards: (seat.uniforms(0, 1) < 0.25).astype(int)

    with pytest.warns(UserWarning, match="first period"), pytest.warns(UserWarning, match="2,000 draws"):
        chances = policies.actions_at(Coin(), LEDUC, "player_0", SEEN[0], chances=True)
    assert chances == pytest.approx([0.75, 0.25, 0], abs=0.03)


@pytest.mark.parametrize(
    ("observations", "options", "cause"),
    [
        (pd.DataFrame({"price": [1.0]}), {}, "need the columns value"),
        (np.zeros((3, 2)), {}, "shape"),
        ([[np.nan]], {}, "value must be finite"),
        ([["high"]], {}, "numbers"),
        ([[0.5]], {"chances": True}, "continuous"),
        ([[0.5]], {"masks": [[1]]}, "no action masks"),
    ],
)
def test_mistakes_are_named(observations, options, cause):
    with pytest.raises(econ_env.InputError, match=cause):
        policies.actions_at(KINDS["random"], "auction-v0", "bidder", observations, **options)
