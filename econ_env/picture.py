"""An episode so far as a picture, for the render mode "rgb_array"."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from econ_env.economy import Array, ByRole, Economy

MAX_PANELS = 9


def picture(economy: Economy, history: Sequence[ByRole]) -> Array:
    """The economy's aggregates as uint8 `[480, 720, 3]`. `history` has each period's infos, with the reward last."""
    figures = {}
    for name, role in economy.roles.items():
        fields = (*role.info_fields, "reward")
        blank = np.full((1, role.count, len(fields)), np.nan)
        values = np.stack([own[name] for own in history] or [blank], axis=1)
        figures[name] = dict(zip(fields, np.moveaxis(values, -1, 0), strict=True))
    shown = list(economy.aggregates(figures).items())[:MAX_PANELS]

    canvas = FigureCanvasAgg(Figure((7.2, 4.8), dpi=100))
    canvas.figure.subplots_adjust(0.09, 0.06, 0.98, 0.88, wspace=0.42, hspace=0.55)
    canvas.figure.suptitle(f"{economy.name}, period {len(history)}", fontsize=10, parse_math=False)
    columns = math.ceil(math.sqrt(len(shown)))
    for place, (name, aggregate) in enumerate(shown, start=1):
        panel = canvas.figure.add_subplot(math.ceil(len(shown) / columns), columns, place)
        panel.plot(aggregate.values[0, : len(history)], ".-", markersize=3, linewidth=1)
        panel.set_title(name, fontsize=8, parse_math=False)
        panel.set_xlim(0, economy.horizon if economy.horizon <= 1000 else max(len(history), 1))
        panel.tick_params(labelsize=7)
        panel.ticklabel_format(useOffset=False)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[..., :3].copy()
