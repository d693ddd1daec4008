"""Writes a game in Gambit's strategic-form format, `.nfg`, which OpenSpiel reads too."""

import re
from collections.abc import Sequence

import numpy as np

from econ_env.economy import Array


def _quoted(text: str) -> str:
    """Readers disagree on escapes, so characters that could end the string are replaced."""
    return '"' + re.sub(r"[^ -~]|\\", "?", text).replace('"', "'") + '"'


def to_nfg(payoffs: Array, players: Sequence[str], title: str) -> str:
    """One line for each profile, with the first player's strategy changing fastest."""
    names = " ".join(map(_quoted, players))
    sizes = " ".join(map(str, payoffs.shape[1:]))
    rows = payoffs.reshape(len(players), -1, order="F").T
    lines = (" ".join(np.format_float_positional(value, trim="-") for value in row) for row in rows)
    return f"NFG 1 R {_quoted(title)} {{ {names} }} {{ {sizes} }}\n\n" + "\n".join(lines) + "\n"
