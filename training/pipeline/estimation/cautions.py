"""Why an estimate, or its error, may mean little."""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from econ_env.economy import Array
from training.pipeline.estimation.derivatives import Derivatives
from training.pipeline.estimation.loss import Loss
from training.pipeline.estimation.model import Simulations
from training.pipeline.estimation.search import Minimum
from training.storage.analyses import JTest

INTERVAL = 2.0  # errors, on each side
ON_BOUND = 0.1  # errors
REJECTED = 0.01  # the J test's p-value
AS_GOOD = 4.0  # units of the loss, as when one moment misses by two errors


class Fit(NamedTuple):
    minima: Sequence[Minimum]  # the best first
    at: Derivatives
    errors: Array
    test: JTest | None


def cautions(simulate: Simulations, loss: Loss, fit: Fit) -> Iterator[str]:
    model, at, (best, *others) = simulate.model, fit.at, fit.minima

    def named(chosen: Array) -> str:
        return ", ".join(itertools.compress(model.settings.free, chosen))

    to_bound, is_pinned = np.minimum(best.point, 1 - best.point) / fit.errors, ~(at.is_flat | at.is_stepped)
    if keys := named(is_pinned & (to_bound < ON_BOUND)):
        yield f"The estimate of {keys} is on a bound, so its errors mean little. Widen the bounds."
    if keys := named(is_pinned & (to_bound >= ON_BOUND) & (to_bound < INTERVAL)):
        yield f"The estimate of {keys} is within two errors of a bound. Its error takes no account of the bound."
    if keys := named(at.is_flat):
        yield f"The loss is flat along {keys}: these moments cannot pin that down, and its error is the bounds' width."
    if keys := named(at.is_stepped):
        yield (
            f"The moments move in steps along {keys}, or too roughly to have a slope. The loss may be flat between "
            "steps, and the errors mean little. More episodes may smooth it."
        )
    for other in others:
        is_apart = is_pinned & (np.abs(other.point - best.point) > 2 * INTERVAL * fit.errors)
        if is_apart.any() and other.loss < best.loss + AS_GOOD * loss.unit:
            values = zip(model.settings.free, model.free.values(other.point), strict=True)
            where = ", ".join(f"{key} = {value:.4g}" for key, value in values)
            yield f"Another point fits about as well, with a loss of {other.loss:.4g}: {where}."
            break
    misses = np.abs(at.moments - loss.targets) / loss.errors
    worst = f"“{model.moments[misses.argmax()].label}” is missed by {misses.max():.3g} errors."
    if fit.test and fit.test["p_value"] < REJECTED:
        statistic, spare = fit.test["statistic"], fit.test["degrees_of_freedom"]
        yield f"The data reject the model: J = {statistic:.5g}, with degrees of freedom {spare}. {worst}"
    elif not fit.test and misses.max() > 2 * INTERVAL:
        yield f"No point within the bounds meets the targets. {worst}"
    if at.at_edge:
        yield "The estimate is at the edge of where the moments exist, so its errors mean little."
    if not best.converged:
        yield "The search for the least loss stopped before it had settled."
    if simulate.failures:
        yield f"{len(simulate.failures)} trials within the bounds had no moments. One of them: {min(simulate.failures)}"
