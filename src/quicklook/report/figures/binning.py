"""Means over cells."""

import numpy as np

from quicklook.arrays import Floats, Ints


def cell_of(values: Floats, low: float, high: float, count: int) -> Ints:
    """Which of `count` equal cells each value lies in; the outer ones take what lies beyond."""
    return np.clip(((values - low) * (count / (high - low))).astype(np.intp), 0, count - 1)


def cell_means(cells: Ints, values: Floats, *shape: int) -> Floats:
    """From flat indices. A cell with no value is NaN."""
    size = int(np.prod(shape))
    counts = np.bincount(cells, minlength=size)
    totals = np.bincount(cells, values, size)
    return np.where(counts > 0, totals / np.maximum(counts, 1), np.nan).reshape(shape)
