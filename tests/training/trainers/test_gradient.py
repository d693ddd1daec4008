"""The learner's kernels against torch's automatic differentiation, and its Adam against torch's."""

import numpy as np
import pytest
import torch

import econ_env
import training
from policies.neural import Network
from training.trainers.ppo import gradient as kernels
from training.trainers.ppo import torch_gradient
from training.trainers.ppo.learner import new_layers
from training.trainers.ppo.objective import Batch, Terms


@pytest.mark.parametrize("activation", ["relu", "tanh"])
@pytest.mark.parametrize("hidden", [(), (7,), (32, 9, 5)])
@pytest.mark.parametrize(("choices", "masked"), [((), False), ((5, 2, 3), False), ((4, 3), True)])
def test_the_gradient_is_torchs(activation, hidden, choices, masked):
    generator, shape = np.random.default_rng(0), (300, 3)
    (actor, actor_sizes, is_tanh), (critic, critic_sizes, _) = (
        Network(new_layers([6, *hidden, outputs], 1.0, generator), activation).packed
        for outputs in (sum(choices) or 4, 1)
    )
    actor, critic = actor.astype(np.float32), critic.astype(np.float32)
    terms = Terms(actor_sizes, critic_sizes, is_tanh, np.array(choices, np.int64), 0.4, 0.2, 0.05)
    samples = generator.integers(2, size=(*shape, len(choices))) if choices else generator.normal(size=(*shape, 2))
    barred = np.zeros((*shape, sum(choices) * masked))
    barred[::2, :, 2::4] = -1e4
    acting = np.ones(shape)
    acting[::3, 0] = 0
    noise = generator.normal(size=(3, *shape))
    arrays = generator.normal(size=(*shape, 6)), samples, barred, noise[0], acting, noise[0] * acting, noise[1]
    batch = Batch(*(array.astype(np.float32) for array in arrays))
    kernels.fill_log_chances(actor, terms, batch)
    batch.log_chances[:] += 0.3 * noise[2]  # so that some ratios are clipped, and some are not

    cases = generator.permutation(300)[:200]
    expected = torch_gradient.gradient("cpu", actor, critic, terms, batch, cases)
    assert kernels.gradient(actor, critic, terms, batch, cases) == pytest.approx(expected, rel=1e-3, abs=1e-5)


def test_adam_is_torchs():
    generator = np.random.default_rng(0)
    ours, moments = generator.normal(size=20).astype(np.float32), np.zeros((2, 20), np.float32)
    theirs = torch.tensor(ours, requires_grad=True)
    optimizer = torch.optim.Adam([theirs], lr=0.01, eps=1e-5)
    for step in range(1, 30):
        theirs.grad = torch.tensor(generator.normal(size=20), dtype=torch.float32)
        kernels.adam(ours, theirs.grad.numpy(), moments, step, 0.01)
        optimizer.step()
    assert ours == pytest.approx(theirs.detach().numpy(), abs=1e-5)


def test_a_torch_device_trains_the_same_network():
    task = training.JointTask(econ_env.make("macro-v0", horizon=5), 12, 0)
    ours, theirs = (training.PPO(device=name).train_all(task)["firm"].policy for name in ("cpu", "cpu:0"))
    assert ours.layers[1][0] == pytest.approx(theirs.layers[1][0], abs=2e-3)
