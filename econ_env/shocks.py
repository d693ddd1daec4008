"""Named shocks: AR(1) processes that agents meet in training, and that `impulse` can give one innovation."""

from typing import Annotated

from pydantic import Field

from econ_env.params import Params


class ShockProcess(Params):
    """One entry of an economy's table `shocks`."""

    persistence: Annotated[float, Field(gt=-1, lt=1)] = Field(default=0.0, description="The share that lasts a period.")
    std: Annotated[float, Field(ge=0, le=1)] = Field(default=0.0, description="The deviation of an innovation.")
