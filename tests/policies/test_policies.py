import numpy as np
import pytest
import torch

import econ_env
import policies
from policies import Constant, Mixture, Neural
from policies.catalog import fixed_rules
from policies.match import make_seat
from policies.profiles import find_player
from tests.helpers import SKILLS


@pytest.fixture(scope="module")
def economy():
    return econ_env.make("macro-v0", **SKILLS)


def network(inputs, outputs, activation=torch.nn.Tanh):
    with torch.random.fork_rng():
        torch.manual_seed(0)
        return torch.nn.Sequential(torch.nn.Linear(inputs, 16), activation(), torch.nn.Linear(16, outputs))


def act(economy, role, policy, observations):
    seat = make_seat(economy, find_player(economy, f"{role}_0"), econ_env.episode_keys(0, len(observations)))
    return policy.start(seat)(observations[:, None], np.zeros(seat.shape))[:, 0]


def observation(economy, role, **fields):
    values = np.zeros((1, len(economy.roles[role].observation_fields)), np.float32)
    for name, value in fields.items():
        values[0, economy.roles[role].column(name)] = value
    return values


def test_default_actions_keep_every_price_and_rate_at_its_default(economy):
    played = policies.play(economy, dict.fromkeys(economy.roles, policies.make("default")))
    assert np.unique(played["firm", "price"]).tolist() == [322]
    assert np.unique(played["household", "hours"]).tolist() == [960]
    assert np.unique(played["government", "tax_rate"]).tolist() == [0.235]


def test_random_play_is_uniform_and_independent_between_agents(economy):
    prices = policies.play(economy, {"firm": policies.make("random")}, 200)["firm", "price"][:, 1:]
    np.testing.assert_allclose(np.unique(prices, return_counts=True)[1] / prices.size, [0.2] * 5, atol=0.015)
    assert np.mean(prices[..., 0] == prices[..., 1]) == pytest.approx(0.2, abs=0.02)


def test_the_taylor_rule_follows_its_formula(economy):
    rule = policies.make("taylor", inflation_weight=0.1, output_weight=0)
    played = policies.play(economy, {"central_bank": rule, "firm": policies.make("random")}, 5)
    wanted = 0.03 + 0.1 * (played["central_bank", "inflation"][:, :-1] - 1.02)
    grid = np.array(economy.params.central_bank.rate_grid)
    np.testing.assert_array_equal(
        played["central_bank", "interest_rate"][:, 1:, 0], grid[abs(wanted - grid).argmin(-1)]
    )


def test_the_household_rule_works_where_pay_is_high_and_buys_what_is_cheap(economy):
    seen = observation(economy, "household", wage_0=-1, wage_1=-0.5, price_0=-1, price_1=1, risk_aversion=0.33)
    hours_0, hours_1, goods_0, goods_1 = act(economy, "household", policies.make("household_rule"), seen)[0]
    assert hours_1 > hours_0 and goods_0 > goods_1


def test_the_firm_rule_steers_its_inventory(economy):
    rule = policies.make("firm_rule")
    assert act(economy, "firm", rule, observation(economy, "firm", inventory=0)).tolist() == [[3, 3]]
    assert act(economy, "firm", rule, observation(economy, "firm", inventory=3)).tolist() == [[1, 1]]


def test_the_government_rule_favours_the_lower_earner(economy):
    seen = observation(economy, "government", tax_0=0.75, tax_1=0.25)
    assert act(economy, "government", policies.make("government_rule"), seen).tolist() == [[2, 0, 4]]


def test_a_policy_says_why_it_cannot_play(economy):
    with pytest.raises(econ_env.InputError, match="Taylor cannot play firm.*central_bank"):
        policies.play(economy, {"firm": policies.make("taylor")})
    with pytest.raises(econ_env.InputError, match="inputs, outputs"):
        policies.play(economy, {"firm": Neural.from_torch(network(3, 2))})
    with pytest.raises(econ_env.InputError, match="Did you mean 'firm'"):
        policies.play(economy, {"frim": policies.make("random")})
    with pytest.raises(econ_env.InputError, match="Did you mean 'taylor'"):
        policies.make("tailor")


@pytest.mark.parametrize("activation", [torch.nn.Tanh, torch.nn.ReLU])
def test_a_network_draws_actions_with_torchs_probabilities(economy, activation):
    role = economy.roles["firm"]
    module = network(len(role.observation_fields), 10, activation)
    seen = np.random.default_rng(0).normal(0, 5, (1, len(role.observation_fields))).astype(np.float32)
    expected = module(torch.from_numpy(seen)).view(2, 5).softmax(1).detach().numpy()
    policy = Neural.from_torch(module)
    np.testing.assert_allclose(np.concatenate(policy.probabilities(role, seen)), expected, atol=1e-5)
    actions = act(economy, "firm", policy, seen.repeat(20_000, 0))
    np.testing.assert_allclose([np.bincount(part, minlength=5) / 20_000 for part in actions.T], expected, atol=0.012)
    assert act(economy, "firm", Neural.from_torch(module, greedy=True), seen)[0].tolist() == expected.argmax(1).tolist()


def test_a_mixture_draws_once_an_episode_for_the_whole_player(economy):
    mixture = Mixture(members=(Constant(action=(2, 0)), Constant(action=(2, 4))), weights=(0.25, 0.75))
    prices = policies.play(economy, {"firm": mixture}, 2000)["firm", "price"][:, 1:].reshape(2000, -1)
    assert (prices == prices[:, :1]).all()
    assert np.mean(prices[:, 0] == 188) == pytest.approx(0.25, abs=0.03)


def test_a_mixture_inside_a_mixture_draws_anew(economy):
    low, middle, high = (Constant(action=(2, price)) for price in (0, 2, 4))
    nested = Mixture(members=(Mixture(members=(low, middle), weights=(0.5, 0.5)), high), weights=(0.5, 0.5))
    prices = policies.play(economy, {"firm": nested}, 2000)["firm", "price"][:, 1, 0]
    np.testing.assert_allclose(np.unique(prices, return_counts=True)[1] / 2000, [0.25, 0.25, 0.5], atol=0.03)


def test_an_agents_own_policy_goes_before_its_roles_and_leaves_the_others_draws_alone(economy):
    shared = policies.play(economy, {"firm": policies.make("random")})["firm", "price"]
    split = policies.play(economy, {"firm": policies.make("random"), "firm_0": Constant(action=(0, 0))})[
        "firm", "price"
    ]
    assert (split[:, 1:, 0] == 188).all() and (split[..., 1] == shared[..., 1]).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", econ_env.names())
def test_every_fixed_rule_plays_the_same_after_saving_and_loading(name, tmp_path):
    economy = econ_env.make(name, horizon=6)
    for role in economy.roles.values():
        for policy in fixed_rules(economy, role).values():
            policies.save(policy, tmp_path / "policy.safetensors")
            loaded = policies.load(tmp_path / "policy.safetensors")
            before, after = (policies.play(economy, {role.name: own}, 2).returns[role.name] for own in (policy, loaded))
            np.testing.assert_array_equal(before, after)


def test_a_mixture_of_a_network_and_a_rule_saves_and_loads(economy, tmp_path):
    neural = Neural.from_torch(network(len(economy.roles["firm"].observation_fields), 10))
    mixture = Mixture(members=(neural, policies.make("firm_rule", high_cover=9)), weights=(0.5, 0.5))
    policies.save(mixture, tmp_path / "firm.safetensors")
    loaded = policies.load(tmp_path / "firm.safetensors")
    before, after = (policies.play(economy, {"firm": own}, 10).returns["firm"] for own in (mixture, loaded))
    np.testing.assert_array_equal(before, after)


@pytest.mark.parametrize("damage", [lambda data: data[:-7], lambda data: data[:-1] + b"\x07", lambda data: b""])
def test_a_damaged_policy_file_is_refused(tmp_path, damage):
    path = tmp_path / "firm.safetensors"
    policies.save(Neural.from_torch(network(3, 2)), path)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(econ_env.InputError, match="damaged"):
        policies.load(path)


def test_trajectories_become_a_tidy_table(economy):
    played = policies.play(economy, episodes=2)
    frame = played.to_frame()
    assert list(frame.columns) == ["episode", "period", "role", "agent", "variable", "value"]
    own = frame.query("agent == 'firm_1' and variable == 'output' and episode == 1")
    np.testing.assert_array_equal(own["value"], played["firm", "output"][1, :, 1])
    discounted = played["firm", "reward"][1, :, 1] @ 0.99 ** np.arange(40)
    assert played.returns["firm"][1, 1] == pytest.approx(discounted)
