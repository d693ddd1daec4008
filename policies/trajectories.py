"""Plays episodes and records every agent's figures."""

import io
import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from econ_env.aggregates import role_means
from econ_env.catalog import EconomyLike, as_economy
from econ_env.economy import Array, Economy
from econ_env.errors import InputError, require_extra, unknown
from econ_env.keyed import Keys, episode_keys
from econ_env.utils.blas import one_blas_thread
from policies.atomic import write_atomically
from policies.catalog import default_profile
from policies.extrapolation import warn_of_extrapolation
from policies.match import Match, batches
from policies.profiles import Profile

if TYPE_CHECKING:
    import pandas as pd

MAX_VALUES = 200_000_000


@dataclass(frozen=True)
class Trajectories:
    """What happened in some episodes, as `play` returns it. A figure is NaN once its agent has left.

    Attributes
    ----------
    agents
        Their names, by role.
    figures
        Arrays `[episode, period, agent]`, by role and variable.
    returns
        Discounted returns `[episode, agent]`, by role.
    totals, units
        The economy's aggregates `[episode, period]`, and the unit of each.

    Examples
    --------
    >>> import policies
    >>> played = policies.play("macro-v0", episodes=3)
    >>> played["firm", "price"].shape, played["real_wage"].shape
    ((3, 40, 2), (3, 40))
    """

    agents: dict[str, list[str]]
    figures: dict[str, dict[str, Array]]
    returns: dict[str, Array]
    totals: dict[str, Array] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        episodes, periods, _ = next(iter(self.figures.values()))["reward"].shape
        return f"Trajectories({episodes} episodes of {periods} periods; roles {', '.join(self.figures):.200})"

    def __getitem__(self, key: str | tuple[str, str]) -> Array:
        """`trajectories["firm", "price"]` is an array `[episode, period, agent]`.

        A variable that only one role has needs no role. An aggregate's name gives its `[episode, period]`.
        """
        if isinstance(key, str):
            owners = [role for role, own in self.figures.items() if key in own]
            if len(owners) > 1 or key in self.figures:
                example = (owners[0], key) if owners else (key, "reward")
                raise InputError(
                    f"{key!r} is not enough. Name a role and a variable, as in played[{str(example)[1:-1]}]."
                )
            if owners:
                return self.figures[owners[0]][key]
            if key in self.totals:
                return self.totals[key]
            raise unknown("variable", key, dict.fromkeys(itertools.chain(*self.figures.values(), self.totals)))
        if not isinstance(key, tuple) or len(key) != 2:
            raise InputError(f'Name a role and a variable, as in played["firm", "price"], not {key!r:.80}.')
        role, variable = key
        if role not in self.figures:
            raise unknown("role", role, self.figures)
        if variable not in self.figures[role]:
            raise unknown(f"variable of {role}", variable, self.figures[role])
        return self.figures[role][variable]

    def with_aggregates(self, economy: Economy | None) -> "Trajectories":
        found = economy.aggregates(self.figures) if economy else role_means(self.figures)
        totals, units = {n: own.values for n, own in found.items()}, {n: own.unit for n, own in found.items()}
        return replace(self, totals=totals, units=units)

    def aggregates(self) -> "pd.DataFrame":
        """A table with `episode`, `period` and a column for each of the economy's aggregates, in `units`."""
        import pandas as pd

        shape = next(iter(self.figures.values()))["reward"].shape[:2]
        episode, period = np.indices(shape).reshape(2, -1)
        frame = pd.DataFrame(
            {"episode": episode, "period": period, **{n: own.ravel() for n, own in self.totals.items()}}
        )
        frame.attrs["units"] = dict(self.units)
        return frame

    def to_frame(self) -> "pd.DataFrame":
        """A tidy table, with columns episode, period, role, agent, variable and value."""
        import pandas as pd

        labels = {
            "role": list(self.agents),
            "agent": [agent for agents in self.agents.values() for agent in agents],
            "variable": list(dict.fromkeys(name for figures in self.figures.values() for name in figures)),
        }
        pieces, first_agent = [], 0
        for role_code, (role, figures) in enumerate(self.figures.items()):
            for variable, values in figures.items():
                episode, period, agent = np.nonzero(~np.isnan(values))
                piece = {
                    "episode": episode,
                    "period": period,
                    "role": role_code,
                    "agent": first_agent + agent,
                }
                piece |= {
                    "variable": labels["variable"].index(variable),
                    "value": values[episode, period, agent],
                }
                pieces.append(pd.DataFrame(piece))
            first_agent += len(self.agents[role])
        frame = pd.concat(pieces).sort_values(["episode", "period", "agent"], kind="stable", ignore_index=True)
        return frame.assign(**{c: pd.Categorical.from_codes(frame[c], names) for c, names in labels.items()})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tidy table as `*.csv` or `*.parquet`."""
        write_frame(self.to_frame(), path)


def check_table_path(path: str | os.PathLike[str]) -> None:
    suffix = Path(path).suffix.lower()
    if suffix not in (".csv", ".parquet"):
        raise InputError(f"Cannot tell the format of {path}: end its name with .csv or .parquet.")
    if suffix == ".parquet":
        require_extra("parquet", "pyarrow", "Writing Parquet")


def write_frame(frame: "pd.DataFrame", path: str | os.PathLike[str]) -> None:
    check_table_path(path)
    buffer = io.BytesIO()
    if Path(path).suffix.lower() == ".parquet":
        frame.to_parquet(buffer, index=False)
    else:
        labels = frame.select_dtypes("category")
        safe = frame.assign(**{name: labels[name].map(spreadsheet_text) for name in labels})
        safe.columns = [spreadsheet_text(str(name)) for name in safe.columns]
        safe.to_csv(buffer, index=False, lineterminator="\n")
    write_atomically(path, buffer.getvalue())


def spreadsheet_text(label: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    return f"'{label}" if label.lstrip().startswith(("=", "+", "-", "@")) or label[:1] in "\t\r" else label


def values_per_episode(economy: Economy) -> int:
    return economy.horizon * sum(role.count * (len(role.info_fields) + 1) for role in economy.roles.values())


def check_recording(economy: Economy, episodes: int) -> None:
    if episodes < 1:
        raise InputError(f"episodes must be at least 1, not {episodes}.")
    if episodes * values_per_episode(economy) > MAX_VALUES:
        raise InputError(
            f"{episodes:,} episodes of {economy.horizon:,} periods would record more than the limit of "
            f"{MAX_VALUES:,} values. Play fewer episodes or shorter ones."
        )


def play(economy: EconomyLike, profile: Profile | None = None, episodes: int = 1, seed: int = 0) -> Trajectories:
    """Play some episodes, and record every agent's figures.

    Parameters
    ----------
    economy
        An `Economy`, its id, or a PettingZoo env.
    profile
        A policy by role or by agent. An agent's own entry goes before its role's. Anyone left out follows the economy's
        fixed rule.
    episodes
        How many.
    seed
        The shocks are those of the PettingZoo env after `reset(seed=seed)`, episode by episode.

    Returns
    -------
    Trajectories

    Examples
    --------
    >>> import policies
    >>> policies.play("macro-v0", {"firm_0": policies.make("random")}, episodes=10).returns["firm"].shape
    (10, 2)
    """
    economy = as_economy(economy)
    check_recording(economy, episodes)
    profile = default_profile(economy, profile)
    warn_of_extrapolation(economy, profile)
    return record(economy, partial(Match, economy, profile), episodes, seed)


def record(economy: Economy, new_match: Callable[[Keys], Match], episodes: int, seed: int) -> Trajectories:
    """Play the matches that `new_match` starts, and keep every agent's figures."""
    recorded = {
        name: np.empty((episodes, economy.horizon, role.count, len(role.info_fields) + 1))
        for name, role in economy.roles.items()
    }
    lengths, first = np.empty(episodes, int), 0
    with one_blas_thread():
        for keys in batches(economy, episode_keys(seed, episodes)):
            worlds, first = slice(first, first + len(keys)), first + len(keys)
            match = new_match(keys)
            while not match.over:
                acting = match.alive
                match.step()
                for name, infos in match.economy.infos(match.state).items():
                    row = recorded[name][worlds, match.period - 1]
                    row[..., :-1], row[..., -1] = infos, match.rewards[name]
                    if name in acting:
                        row[~acting[name]] = np.nan
            lengths[worlds] = match.period

    figures, returns, periods = {}, {}, np.arange(lengths.max())
    for name, role in economy.roles.items():
        values = recorded[name][:, : len(periods)]
        values[periods >= lengths[:, None]] = np.nan
        figures[name] = dict(zip((*role.info_fields, "reward"), np.moveaxis(values, -1, 0), strict=True))
        returns[name] = np.nansum(values[..., -1] * role.discounts ** periods[:, None], axis=1)
    agents = {name: list(role.agents) for name, role in economy.roles.items()}
    return Trajectories(agents, figures, returns).with_aggregates(economy)
