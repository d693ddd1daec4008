"""Measures how far observations lie from a sample of familiar ones, also where each field alone is in range."""

import numpy as np

from econ_env.economy import Array

LEAST_SPREAD = 1e-4  # of a field: well above float32's rounding, so that a constant field's is no news
THINNEST = 1e-3  # the least spread of a combination of standardised fields, for the same reason
ROWS_AT_ONCE = 256
NAMED_SHARE = 0.3  # a field is named if it has shifted by this much of the largest shift


class Familiar:
    """Observations `[row, field]`. Distance is Mahalanobis's, to the nearest of them.

    Fields that move together thus count a step off their common curve as a long one.
    """

    def __init__(self, rows: Array) -> None:
        self._rows = rows = np.unique(rows.astype(np.float64), axis=0)
        self._mean, self._spread = rows.mean(axis=0), np.maximum(rows.std(axis=0), LEAST_SPREAD)
        scores = (rows - self._mean) / self._spread
        variances, axes = np.linalg.eigh(scores.T @ scores / len(rows))
        self._whitening = axes / np.sqrt(np.maximum(variances, THINNEST**2))
        self._points = self._whitened(rows)

    def _whitened(self, rows: Array) -> Array:
        return (rows - self._mean) / self._spread @ self._whitening

    def distances(self, rows: Array) -> Array:
        points, halves = self._whitened(rows), (self._points**2).sum(axis=1) / 2
        blocks = np.array_split(points, len(points) // ROWS_AT_ONCE + 1)
        nearest = np.concatenate([(halves - block @ self._points.T).argmin(axis=1) for block in blocks])
        return np.linalg.norm(points - self._points[nearest], axis=1)

    def out_of_range(self, rows: Array) -> Array:
        """Whether each field is beyond its own range in most of `rows`."""
        low, high = self._rows.min(axis=0) - LEAST_SPREAD, self._rows.max(axis=0) + LEAST_SPREAD
        return ((rows < low) | (rows > high)).mean(axis=0) > 0.5

    def shifted(self, rows: Array, usual_rows: Array) -> Array:
        """Whether each field is among those whose distribution differs most between the two samples."""
        new, usual = (np.quantile(sample, np.linspace(0, 1, 21), axis=0) for sample in (rows, usual_rows))
        shifts = np.abs(new - usual).mean(axis=0) / self._spread
        return shifts >= NAMED_SHARE * shifts.max()
