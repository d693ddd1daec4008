"""The profiles that a method had on its way, each with the steps that it had spent by then."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

import psro
from policies.policy import Policy
from policies.profiles import Profile
from psro.jobs import Outcome
from psro.responses.oracle import BUDGET_SHARES


class Snapshot(NamedTuple):
    steps: int
    profile: Profile


def of_training(outcome: Outcome, held: Mapping[str, Policy]) -> list[Snapshot]:
    """From `train_jointly`. Of a trainer that keeps no earlier policies, there is only the last."""
    roles = outcome["roles"]
    paths = [[*own.get("earlier", ()), own["policy"]] for own in roles.values()]
    if any(len(path) != len(BUDGET_SHARES) for path in paths):
        return [Snapshot(outcome["steps"], {role: own["policy"] for role, own in roles.items()} | dict(held))]
    return [
        Snapshot(round(share * outcome["steps"]), dict(zip(roles, policies, strict=True)) | dict(held))
        for share, *policies in zip(BUDGET_SHARES, *paths, strict=True)
    ]


def of_psro(result: psro.Result) -> list[Snapshot]:
    """Each epoch's meta-strategy. The opening one counts only if there is no other."""
    snapshots = [Snapshot(sum(steps.values()), result.profile_at(epoch)) for epoch, steps in enumerate(result.steps)]
    return snapshots[1:] or snapshots


def thinned(snapshots: Sequence[Snapshot], most: int) -> list[Snapshot]:
    """At most so many, evenly spread, of which the last is one."""
    places = np.linspace(len(snapshots) - 1, 0, min(most, len(snapshots))).round().astype(int)
    return [snapshots[place] for place in sorted(places)]
