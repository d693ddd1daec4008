"""Estimates on moments that are known functions, against the delta method and against many simulated data sets."""

from types import SimpleNamespace

import numpy as np
import pytest

from training.pipeline.estimation.cautions import Fit, cautions
from training.pipeline.estimation.derivatives import derivatives
from training.pipeline.estimation.inference import j_test, standard_errors
from training.pipeline.estimation.loss import Loss
from training.pipeline.estimation.search import minimum, valleys
from training.scenarios.moments import Moment

SHARES = (0.02, 0.1, 0.25, 0.4, 0.6, 0.75, 0.9, 0.98)


def target(value, error, count=1.0, quantiles=None):
    return Moment("x", "mean", value, error, None, None, count, quantiles or {}, "x")


def fit(function, targets, bounds, kind="squares", resamples=40):
    low, high = np.transpose(bounds)
    loss, generator = Loss(kind, targets), np.random.default_rng(0)

    def values(point):
        return low + point * (high - low)

    def simulate(point):
        return np.array(function(*values(point)), float)

    points = np.stack(np.meshgrid(*[np.linspace(0, 1, 11)] * len(low)), axis=-1).reshape(-1, len(low))
    starts = valleys(points, np.array([loss(simulate(point)) for point in points]))
    minima = sorted((minimum(simulate, loss, start, 0.1) for start in starts), key=lambda found: found.loss)
    at = derivatives(lambda many: np.array(list(map(simulate, many))), minima[0].point, loss)
    errors, test = standard_errors(loss, at, resamples, generator), j_test(loss, at, 0.0)
    settings, free = SimpleNamespace(free="ab"[: len(low)]), SimpleNamespace(values=values)
    model = SimpleNamespace(settings=settings, free=free, moments=targets)
    notes = " ".join(cautions(SimpleNamespace(model=model, failures=[]), loss, Fit(minima, at, errors, test)))
    return SimpleNamespace(value=values(minima[0].point), error=errors * (high - low), test=test, notes=notes)


@pytest.mark.parametrize("bounds", [(0.05, 0.2), (0.001, 20), (1e-6, 10_000), (0.097, 1)])
def test_the_error_is_the_delta_methods_wherever_the_bounds_are(bounds):
    found = fit(lambda a: [np.log(a)], [target(np.log(0.1), 0.05)], [bounds])
    assert found.value == pytest.approx(0.1, abs=5e-4) and found.error == pytest.approx(0.005, rel=0.04)
    assert ("within two errors of a bound" in found.notes) if bounds[0] == 0.097 else not found.notes


def test_the_errors_in_a_narrow_valley_are_those_of_least_squares():
    design = np.array([[1, 2], [1, 2.1], [1, 1.9]])
    found = fit(lambda *point: design @ point, [target(own, 0.01) for own in design @ [1, 1]], [(-5, 5)] * 2)
    assert found.error == pytest.approx(0.01 * np.sqrt(np.diag(np.linalg.inv(design.T @ design))), rel=0.01)
    assert not found.notes


@pytest.mark.parametrize("kind", ["squares", "absolute"])
@pytest.mark.parametrize(
    ("function", "values", "bounds", "caution"),
    [
        (lambda a: [a if a < 2 else np.nan], [3], [(0, 5)], "edge of where the moments exist"),
        (lambda a: [np.floor(a)], [2], [(0, 5)], "move in steps along a"),
        (lambda a: [a * a], [4], [(-3, 3)], "Another point fits"),
        (lambda a: [a, a], [1, 3], [(0, 5)], "reject the model: J = 200"),
        (lambda a: [np.sin(a)], [2], [(0, 3)], "No point within the bounds meets"),
        (lambda a, b: [a + 2 * b, (a + 2 * b) ** 2], [3, 9], [(0, 2)] * 2, "flat along a, b"),
        (lambda a, b: [a * b, (a * b) ** 2], [2, 4], [(1, 2)] * 2, "flat along a, b"),
        (lambda a, b: [a * b, (a * b) ** 2], [4, 3], [(1, 2)] * 2, "flat along a, b"),
    ],
)
def test_a_fit_that_means_little_says_why(kind, function, values, bounds, caution):
    assert caution in fit(function, [target(value, 0.1) for value in values], bounds, kind).notes


def test_a_target_out_of_reach_pins_a_parameter_where_the_moments_have_no_slope():
    """The least loss is at b = 0.01 (first target − second) / (−2 × third), nearly, so its error is known."""
    found = fit(lambda a, b: [a + 0.01 * b, a - 0.01 * b, b * b], [target(v, 0.1) for v in (1, 1, -2)], [(-2, 2)] * 2)
    assert found.error[1] == pytest.approx(0.01 * 0.1 * np.sqrt(2) / (2 * 2), rel=0.2) and "flat" not in found.notes


def test_without_quantiles_the_absolute_loss_counts_misses_in_errors():
    assert Loss("absolute", [target(1, 0.5, count=1000)])(np.array([2.0])) == 2


def curved(a):
    return np.array([a, a**2, np.exp(a / 2), 2 * a])


def means(generator, misses):
    return [target(value, 0.03) for value in curved(1.0) + misses + 0.03 * generator.normal(size=4)]


def medians(generator, misses):
    samples = curved(1.0) + misses + generator.normal(size=(500, 4))
    quantiles = [dict(zip(SHARES, np.quantile(own, SHARES), strict=True)) for own in samples.T]
    error = np.sqrt(np.pi / 2 / 500)
    return [target(np.median(own), error, 500, given) for own, given in zip(samples.T, quantiles, strict=True)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "data", "misses"),
    [
        ("squares", means, 0),
        ("squares", means, [1.0, -1.5, 1.0, 0.6]),
        ("absolute", means, 0),
        ("absolute", medians, 0),
        ("absolute", medians, [1.0, -1.2, 1.0, 0.8]),
    ],
)
def test_intervals_cover_over_many_data_sets_even_where_the_model_misses(kind, data, misses):
    generator = np.random.default_rng(1)
    fits = [fit(curved, data(generator, misses), [(0.3, 3)], kind, resamples=12) for _ in range(150)]
    values, errors = np.array([[found.value[0], found.error[0]] for found in fits]).T
    centre = values.mean() if np.any(misses) else 1.0
    assert 0.89 <= np.mean(np.abs(values - centre) < 1.96 * errors) <= 0.99
    assert errors.mean() == pytest.approx(values.std(), rel=0.15)
    rejected = np.mean([found.test["p_value"] < 0.05 for found in fits])
    assert rejected == 1 if np.any(misses) else 0.01 < rejected < 0.1
