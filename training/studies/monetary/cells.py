"""What the tables of the reports of `monetary-v0` share: each seed's facts, and a cell that sums them up."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

Facts = Mapping[str, Sequence[Any]]  # each seed's, by the method's title


def over_seeds(values: Sequence[float | None], form: str) -> str:
    """The mean, and under it the range."""
    known = [value for value in values if value is not None]
    if not known:
        return "n/a"
    return f"{np.mean(known):{form}}" + (f"\n{min(known):{form}} to {max(known):{form}}" if len(values) > 1 else "")


def note_on_seeds(facts: Facts) -> list[str]:
    several = len(next(iter(facts.values()))) > 1
    return ["A cell has the mean over seeds, and under it their range."] if several else []


def missing_answers(facts: Facts) -> list[str]:
    """Each reason why there is no exact answer, once."""
    reasons = [seed["no_exact_answer"] for seeds in facts.values() for seed in seeds if "no_exact_answer" in seed]
    return list(dict.fromkeys(reasons))
