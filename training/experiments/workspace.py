"""What an experiment works with: a folder of its own, a runner, progress bars, and a journal to resume from."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from policies.atomic import write_atomically
from psro.jobs import Runner, in_process
from training.pipeline.execution import session_of
from training.pipeline.plan import Plan
from training.runners.progress import Bars
from training.storage.analyses import claimed_for
from training.storage.journal import Journal


@dataclass(frozen=True)
class Workspace:
    folder: Path
    runner: Runner
    bars: Bars
    journal: Journal  # the runner, with every outcome kept in the folder


@contextlib.contextmanager
def workspace(
    folder: Path,
    identity: Mapping[str, Any],
    *,
    resume: bool,
    force: bool,
    progress: bool,
    runner: contextlib.AbstractContextManager[Runner] | None = None,
    plans: Iterable[Plan] = (),
    inputs: Mapping[str, bytes] | None = None,
) -> Iterator[Workspace]:
    """Hold `folder` for the experiment that `identity` describes, and mark it finished when the block ends.

    `runner` is one from `open_runner`; without it, jobs run in this process. The trainers of `plans` keep their
    sessions meanwhile. `inputs` are written to the folder first, by path.
    """
    plans = list(plans)
    with contextlib.ExitStack() as stack:
        running = stack.enter_context(runner) if runner else in_process
        for plan in plans:
            stack.enter_context(session_of(plan))
        stack.enter_context(claimed_for(folder, identity, resume=resume, force=force))
        for path, content in (inputs or {}).items():
            write_atomically(folder / path, content)
        journal = Journal(folder / "checkpoints", running, allow_imports=any(plan.names_imports() for plan in plans))
        yield Workspace(folder, running, stack.enter_context(Bars(progress)), journal)
