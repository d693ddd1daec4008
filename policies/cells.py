"""Cells of what an agent knows: a tree that halves its observations, field by field (a k-d tree)."""

from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from econ_env.economy import Array, Economy, Role
from econ_env.utils.jit import kernel
from policies.policy import Policy

LEAF = -1  # in place of a field


@kernel
def _leaves(fields: Array, cuts: Array, children: Array, observations: Array, period: float) -> Array:
    """All rows go down one level at a time, so that the processor can work on several at once.

    A node that does not depend on the observation gets an infinite cut: a leaf leads to itself, and a cut along the
    period to the child for `period`.
    """
    columns, limits = np.zeros(len(fields), np.uint32), np.full(len(fields), np.inf)
    below, depths = np.arange(len(fields)).astype(np.uint32), np.zeros(len(fields), np.int64)
    for node in range(len(fields)):
        if fields[node] == LEAF:
            continue
        for child in (children[node], children[node] + 1):
            depths[child] = max(depths[child], depths[node] + 1)
        if fields[node] < observations.shape[1]:
            columns[node], limits[node], below[node] = fields[node], cuts[node], children[node]
        else:
            below[node] = children[node] + (period > cuts[node])
    nodes = np.zeros(len(observations), np.uint32)
    for _ in range(depths.max()):
        for row in range(len(observations)):
            at = nodes[row]
            nodes[row] = below[at] + np.uint32(observations[row, columns[at]] > limits[at])
    return nodes.astype(np.int64)


class Cells(NamedTuple):
    """Arrays `[node]`, each after its parent. The field after the observation's last is the period."""

    fields: Array  # that a node is cut along
    cuts: Array
    children: Array  # the node for values up to the cut. The next is for those above it.

    def of(self, observations: Array, period: int = 0) -> Array:
        """The leaf `[...]` of each of `observations[..., field]`."""
        rows = np.ascontiguousarray(observations, np.float32).reshape(-1, observations.shape[-1])
        return _leaves(*self, rows, float(period)).reshape(observations.shape[:-1])


def range_numbers(values: Array, ranges: int, few: int = 0) -> Array:
    """The quantile that each value lies in, numbered without gaps. Up to `few` distinct values get one each."""
    edges = np.unique(values)
    if len(edges) > few:
        edges = np.quantile(values, np.arange(1, ranges) / ranges)
    return np.unique(np.searchsorted(edges, values), return_inverse=True)[1]


def _even_cut(values: Array) -> float | None:
    """The cut between two distinct values that comes nearest to halving them."""
    middle = np.partition(values, len(values) // 2)[len(values) // 2]
    below, above = values[values < middle], values[values > middle]
    if not len(below) and not len(above):
        return None
    neighbour = below.max() if len(below) >= len(above) else above.min()
    return (float(middle) + float(neighbour)) / 2


def grow_cells(points: Array, fewest: int) -> tuple[Cells, Array]:
    """Cells for `points[row, field]`, and the number of rows in each node.

    A node of more than twice `fewest` rows is halved, along the field that has been cut least often on the way to it.
    """
    points = points.astype(np.float32).astype(np.float64)
    rows, times_cut = [np.arange(len(points))], [np.zeros(points.shape[1], int)]
    nodes: list[tuple[int, float, int]] = []
    while len(nodes) < len(rows):
        own, times, node = rows[len(nodes)], times_cut[len(nodes)], (LEAF, 0.0, 0)
        for field in np.argsort(times, kind="stable") if len(own) > 2 * fewest else ():
            values = points[own, field]
            if (cut := _even_cut(values)) is not None:
                node = (field, cut, len(rows))
                rows += [own[values <= cut], own[values > cut]]
                times_cut += [times + (np.arange(len(times)) == field)] * 2
                break
        nodes.append(node)
    fields, cuts, children = zip(*nodes, strict=True)
    return Cells(np.array(fields, np.int64), np.array(cuts), np.array(children, np.int64)), np.array(
        [len(own) for own in rows]
    )


class ByCell(Policy):
    """A policy with a table, whose rows are the nodes of some `Cells`."""

    fields: np.ndarray
    cuts: np.ndarray
    children: np.ndarray
    observed: int  # how many fields an observation has

    @model_validator(mode="after")
    def _nodes_form_a_tree(self) -> Self:
        fields, children = self.fields, self.children
        if fields.ndim != 1 or not len(fields) or not fields.shape == self.cuts.shape == children.shape:
            raise ValueError("fields, cuts and children must be arrays [node] of one length")
        if fields.dtype.kind != "i" or children.dtype.kind != "i" or not np.isfinite(self.cuts).all():
            raise ValueError("fields and children must be whole numbers, and cuts must be finite")
        if (fields < LEAF).any() or (fields > self.observed).any():
            raise ValueError(f"a node must be cut along one of the {self.observed} fields, or the period")
        inner = np.flatnonzero(fields != LEAF)
        if (children[inner] <= inner).any() or (children[inner] >= len(fields) - 1).any():
            raise ValueError("a node's children must come after it")
        return self

    @property
    def cells(self) -> Cells:
        return Cells(self.fields.astype(np.int64), self.cuts.astype(np.float64), self.children.astype(np.int64))

    @property
    def reads_calendar(self) -> bool:
        return bool((self.fields == self.observed).any())

    def obstacle(self, economy: Economy, role: Role) -> str | None:
        if self.observed != len(role.observation_fields):
            return f"its cells are for {self.observed} fields, and the role has {len(role.observation_fields)}"
        return None
