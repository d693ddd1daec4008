"""Named shocks: AR(1) processes that agents meet in training, and that `impulse` can give one innovation."""

import warnings
from typing import Annotated, TypeVar

from pydantic import Field

from econ_env.params import Params


class ShockProcess(Params):
    """One entry of an economy's table `shocks`."""

    persistence: Annotated[float, Field(gt=-1, lt=1)] = Field(default=0.0, description="The share that lasts a period.")
    std: Annotated[float, Field(ge=0, le=1)] = Field(default=0.0, description="The deviation of an innovation.")


Process = TypeVar("Process", bound=ShockProcess)


def warn_of_large_std(process: Process, name: str, most: float) -> Process:
    """For an economy that knows what is usual for its shocks."""
    if process.std > most:
        advice = "It is a fraction for one period: write 0.7% as 0.007."
        warnings.warn(f"shocks.{name}.std = {process.std:g} is unusual. {advice}", stacklevel=2)
    return process
