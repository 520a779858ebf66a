"""Slowly varying quantities, computed on a grid of times a day at once and interpolated."""

from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from quicklook.arrays import Floats, Ints
from quicklook.earth.time import DAY_S
from quicklook.harmonics.nufft.lanes import LANES, load, padded, roomy, store
from quicklook.threads import fast_kernel

Rows = slice | Ints


def as_epochs(t_gps_s: ArrayLike) -> Floats:
    """The one array type that the kernels are compiled for."""
    return np.ascontiguousarray(t_gps_s, dtype=float)


def by_day(t_gps_s: Floats) -> Iterator[tuple[int, Rows]]:
    """Each GPS day among the epochs, which may come in any order, with its rows."""
    if not len(t_gps_s):
        return
    first, last = int(t_gps_s.min() // DAY_S), int(t_gps_s.max() // DAY_S)
    if first == last:
        yield first, slice(None)
        return
    if last - first < len(t_gps_s) and (t_gps_s[1:] >= t_gps_s[:-1]).all():
        edges = np.searchsorted(t_gps_s, np.arange(first, last + 2) * DAY_S).tolist()
        yield from ((first + i, slice(a, b)) for i, (a, b) in enumerate(pairwise(edges)) if b > a)
        return
    days = np.floor(t_gps_s / DAY_S)
    order = np.argsort(days, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(days[order])) + 1):
        yield int(days[rows[0]]), rows


def node_epochs(day: int, per_day: int) -> Floats:
    """The nodes that cubics need to cover a day: one before it, and two from its end on."""
    return day * DAY_S + np.arange(-1, per_day + 2) * (DAY_S / per_day)


def stencils(of_day_s: Floats, per_day: int) -> tuple[Ints, Floats]:
    """For each time of day, the first of its four nodes, and their weights (n, 4) by Lagrange."""
    steps = of_day_s * (per_day / DAY_S)
    first = np.minimum(steps.astype(np.int64), per_day - 1)
    x = steps - first
    inner, outer = x * (x - 1) / 6, (x + 1) * (x - 2) / 2
    return first, np.array([inner * (2 - x), outer * (x - 1), -outer * x, inner * (x + 1)]).T


def interpolate(nodes: Floats, of_day_s: Floats, rate: bool) -> Floats:
    """The cubics through a day's rows of `nodes`, or their derivatives per second."""
    result = roomy(len(of_day_s), nodes.shape[1])
    _cubics(padded(nodes), of_day_s, rate, result)
    return result


@fast_kernel
def _cubics(nodes: Floats, of_day_s: Floats, rate: bool, result: Floats) -> None:
    per_day, width = len(nodes) - 3, nodes.shape[1]
    per_s = per_day / DAY_S
    for i in range(len(of_day_s)):
        k = min(int(of_day_s[i] * per_s), per_day - 1)
        x = of_day_s[i] * per_s - k
        if rate:
            a = per_s * (x - x * x / 2 - 1 / 3)
            c = per_s * (1 + x - 1.5 * x * x)
            d = per_s * (x * x / 2 - 1 / 6)
        else:
            inner = x * (x - 1) / 6
            a, c, d = inner * (2 - x), (x + 1) * (2 - x) * x / 2, inner * (x + 1)
        for lane in range(0, width, LANES):
            at = k * width + lane
            base = load(nodes, at + width)
            change = a * (load(nodes, at) - base) + c * (load(nodes, at + 2 * width) - base)
            change += d * (load(nodes, at + 3 * width) - base)
            store(result, i * width + lane, change if rate else base + change)


class Tabulated:
    """A smooth function of time, (n,) -> (n, width), as cubics through cached nodes.

    A sinusoid that advances by h radians a node is reproduced to 0.023 h^4 of its amplitude.
    """

    def __init__(self, function: Callable[[Floats], Floats], width: int, per_day: int) -> None:
        self._width = width
        self._nodes = lru_cache(maxsize=512)(
            lambda day: np.ascontiguousarray(function(node_epochs(day, per_day)))
        )

    def at(self, t_gps_s: Floats, rate: bool = False) -> Floats:
        """The values, or their derivatives per second."""
        result = np.empty((len(t_gps_s), self._width))
        for day, rows in by_day(t_gps_s):
            values = interpolate(self._nodes(day), t_gps_s[rows] - day * DAY_S, rate)
            if len(values) == len(result):
                return values
            result[rows] = values
        return result
