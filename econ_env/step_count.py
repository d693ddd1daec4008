"""Counts the steps that are taken in an economy, whoever takes them. A step is one period of one world."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

if TYPE_CHECKING:
    from econ_env.economy import Economy


class StepCount:
    """Copies of the economy add to the same count. A pickled one cannot, so the count notes that it may be short."""

    def __init__(self) -> None:
        self.steps = 0
        self.may_be_short = False

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        self.may_be_short = True
        return StepCount, ()

    def charged(self, claimed: int | None, budget: int) -> int:
        """What a trainer is charged: never less than was counted, whatever it has `claimed`.

        If it claims nothing and may have simulated elsewhere, it is charged at least its `budget`.
        """
        if claimed is None and (self.may_be_short or not self.steps):
            claimed = budget
        return max(self.steps, claimed or 0)


@contextlib.contextmanager
def counting(economy: "Economy") -> Iterator[StepCount]:
    """Count the steps in `economy`, and in any view, copy or adapter of it."""
    whole, count = economy._whole, StepCount()
    whole._step_counts += (count,)
    try:
        yield count
    finally:
        whole._step_counts = tuple(other for other in whole._step_counts if other is not count)


@contextlib.contextmanager
def uncounted(economy: "Economy") -> Iterator[None]:
    """For checks of a finished policy, from which nothing is learnt."""
    before = {count: count.steps for count in economy._whole._step_counts}
    yield
    for count, steps in before.items():
        count.steps = steps
