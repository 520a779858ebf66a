"""Cut a series of epochs into runs of steady sampling."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from quicklook.arrays import Bools, Floats, Ints

_JITTER = 0.1
"""How far, in steps, an epoch may sit from its place."""
_FEWEST = 12


@dataclass(frozen=True)
class Run:
    """Epochs on one even grid."""

    rows: slice
    slots: Ints
    """Each epoch's place on the grid, from 0; missing epochs leave holes."""
    step_s: float


def pieces(linked: Bools) -> list[slice]:
    """The stretches of rows that hang together, given for each pair of neighbours if they do."""
    edges = [0, *(np.flatnonzero(~linked) + 1).tolist(), len(linked) + 1]
    return [slice(a, b) for a, b in pairwise(edges)]


def stretches(mask: Bools) -> list[slice]:
    """The stretches in which `mask` is true."""
    framed = np.zeros(len(mask) + 2, bool)
    framed[1:-1] = mask
    edges = np.flatnonzero(framed[1:] != framed[:-1]).tolist()
    return [slice(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True)]


def selection(mask: Bools) -> slice | Bools:
    """The mask, or a slice if that picks the same rows: indexing with one copies nothing."""
    found = stretches(mask)
    return found[0] if len(found) == 1 else mask


def steady_runs(t: Floats, bridge_s: float = 0.0, first: int = 0) -> list[Run]:
    """All epochs as runs, in which at most `bridge_s` is missing at a time.

    The commonest step goes first; stretches at another rate are then cut in the same way.
    """
    if len(t) < 2:
        return [Run(slice(first, first + 1), np.zeros(1, int), 0.0)] * len(t)
    spacing = np.diff(t)
    if spacing.max() < (1 + _JITTER) * spacing.min():
        mean_s = float(t[-1] - t[0]) / len(spacing)
        return [Run(slice(first, first + len(t)), np.arange(len(t)), mean_s)]
    step_s = float(np.partition(spacing, (len(spacing) - 1) // 2)[(len(spacing) - 1) // 2])
    count = np.rint(spacing / step_s)
    linked = abs(spacing / step_s - count) < _JITTER
    linked &= (count >= 1) & ((count - 1) * step_s <= bridge_s * 1.001)
    for rows in stretches(count > 1):
        linked[rows] &= rows.stop - rows.start < _FEWEST  # hole after hole is another rate
    alone = ~np.append(linked, False) & ~np.insert(linked, 0, False)
    runs = []
    for rows in stretches(alone):
        if rows.stop - rows.start >= _FEWEST:
            runs += steady_runs(t[rows], bridge_s, first + rows.start)
        else:
            alone[rows] = False
    for rows in pieces(linked):
        if not alone[rows.start]:
            slots = np.insert(np.cumsum(count[rows.start : rows.stop - 1]), 0, 0).astype(int)
            own_s = (t[rows.stop - 1] - t[rows.start]) / slots[-1] if slots[-1] else step_s
            runs.append(Run(slice(first + rows.start, first + rows.stop), slots, float(own_s)))
    return sorted(runs, key=lambda run: run.rows.start)
