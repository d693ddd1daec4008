"""Writes a run's training curves for TensorBoard."""

from collections.abc import Mapping
from pathlib import Path

from econ_env.errors import require_extra
from training.storage.exports import LOG_SUFFIX
from training.storage.results import MethodResults


def require_tensorboard() -> None:
    require_extra("tensorboard", "tensorboard", "Writing curves for TensorBoard")


def write_curves(folder: Path, methods: Mapping[str, MethodResults]) -> None:
    """Under `folder/tensorboard/<method>`: each player's payoff by episode, with PSRO's trainings end to end."""
    require_tensorboard()
    from torch.utils.tensorboard import SummaryWriter

    for name, method in methods.items():
        if "curves" not in method:
            continue
        place = folder / "tensorboard" / name
        for earlier in place.glob(f"*{LOG_SUFFIX}"):
            earlier.unlink()
        with SummaryWriter(str(place), filename_suffix=LOG_SUFFIX) as writer:
            for player, trainings in method["curves"].items():
                before = 0
                for training in filter(None, trainings):
                    for episodes, payoff in training:
                        writer.add_scalar(f"payoff/{player}", payoff, before + int(episodes))
                    before += int(training[-1][0])
