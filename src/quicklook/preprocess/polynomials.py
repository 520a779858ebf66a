"""Sliding polynomials through sampled series: values, derivatives and integrals."""

from math import factorial

import numpy as np

from quicklook.arrays import Floats
from quicklook.harmonics.nufft.lanes import LANES, load, padded, roomy, splat, store
from quicklook.threads import fast_kernel

POINTS = LANES
"""Each node of the polynomial has a lane."""
_BLOCK = 256
"""Epochs whose divided differences stay in the first-level cache."""


def interpolate(t_nodes: Floats, values: Floats, t: Floats) -> tuple[Floats, Floats]:
    """Lagrange's polynomial through the eight nearest rows of `values`, at the rising times `t`.

    Also returns the sum of the weights' sizes: by how much errors in the nodes can grow.
    """
    if len(t_nodes) < POINTS:
        raise ValueError(f"interpolation needs {POINTS} nodes")
    t_nodes, t = (np.ascontiguousarray(a, dtype=float) for a in (t_nodes, t))
    result, gain = roomy(len(t), values.shape[1]), np.empty(len(t))
    _interpolate(t_nodes, padded(values), t, result, gain)
    return result, gain


@fast_kernel
def _interpolate(t_nodes: Floats, values: Floats, t: Floats, result: Floats, gain: Floats) -> None:
    # Loaded from the nodes twice over, lane a meets node a + 1, a + 2, ...: all but its own.
    twice, weights, width = np.empty(2 * POINTS), np.empty(POINTS), values.shape[1]
    after, first, scale = 0, -1, splat(t, 0)
    for i in range(len(t)):
        while after < len(t_nodes) and t_nodes[after] <= t[i]:
            after += 1
        start = min(max(after - POINTS // 2, 0), len(t_nodes) - POINTS)
        if start != first:
            first, own, product = start, load(t_nodes, start), splat(t, 1)
            store(twice, 0, own)
            store(twice, POINTS, own)
            for shift in range(1, POINTS):
                product *= own - load(twice, shift)
            scale = 1 / product
        product = scale
        for shift in range(1, POINTS):
            product *= t[i] - load(twice, shift)
        store(weights, 0, product)
        size = 0.0
        for a in range(POINTS):
            size += abs(weights[a])
        gain[i] = size
        for lane in range(0, width, LANES):
            total = splat(t, 0)
            for a in range(POINTS):
                total += weights[a] * load(values, (first + a) * width + lane)
            store(result, i * width + lane, total)


def savitzky_golay(points: int, order: int, derivative: int) -> Floats:
    """Weights for a derivative, per unit step, at the middle of a least-squares polynomial.

    Wermuth (2008), A.12. With ``order = points - 1`` the polynomial interpolates (A.1).
    """
    half = points // 2
    design = np.vander(np.arange(-half, half + 1) / half, order + 1, increasing=True)
    return np.asarray(np.linalg.pinv(design)[derivative] * factorial(derivative) / half**derivative)


def differentiate(
    t: Floats, values: Floats, derivative: int, points: int, order: int | None = None
) -> Floats:
    """The first or second derivative at all rows but ``points // 2`` at each end.

    An interpolating polynomial is formed by Newton-Gregory's divided differences (Wermuth 2008,
    A.9 to A.11), on any epochs. A lower `order` smooths, and needs a steady step.
    """
    count = len(t) - points + 1
    if order is not None and order < points - 1:
        windows = np.lib.stride_tricks.sliding_window_view(values, points, axis=0)
        step = (t[points - 1 :] - t[:count]) / (points - 1)
        weights = savitzky_golay(points, order, derivative)
        return np.asarray(windows @ weights / step[:, None] ** derivative)
    result = np.empty((count, values.shape[1]))
    t, values = (np.ascontiguousarray(a, dtype=float) for a in (t, values))
    _newton(t, values, derivative, points, result)
    return result


@fast_kernel
def _newton(t: Floats, values: Floats, derivative: int, points: int, result: Floats) -> None:
    table = np.empty((points, _BLOCK + points + LANES))
    times = np.empty(table.shape[1])
    for start in range(0, len(result), _BLOCK):
        count = min(_BLOCK, len(result) - start)
        for column in range(values.shape[1]):
            for i in range(len(times)):
                row = min(start + i, len(t) - 1)
                times[i], table[0, i] = t[row], values[row, column]
            for level in range(1, points):
                at = (level - 1) * len(times)
                for i in range(0, count + points - 1 - level, LANES):
                    change = load(table, at + i + 1) - load(table, at + i)
                    span = load(times, i + level) - load(times, i)
                    store(table, at + len(times) + i, change / span)
            for i in range(0, count, LANES):
                value = slope = curvature = splat(t, 0)
                for level in range(points - 1, -1, -1):
                    lag = load(times, i + points // 2) - load(times, i + level)
                    curvature, slope = curvature * lag + 2 * slope, slope * lag + value
                    value = value * lag + load(table, level * len(times) + i)
                store(table, i, slope if derivative == 1 else curvature)
            for i in range(count):
                result[start + i, column] = table[0, i]


def integrate(t: Floats, values: Floats) -> Floats:
    """The running integral of each column, to fourth order: the trapezoid with end corrections."""
    step, rows = np.diff(t), np.ascontiguousarray(values.T)
    if step.max() == step.min():
        slope, reach = np.gradient(rows, step[0], axis=1, edge_order=2), step[0]
    else:  # Across a hole the slopes at its ends are noise, not a guide.
        slope = np.gradient(rows, t, axis=1, edge_order=2)
        reach = np.minimum(step, 2 * np.median(step))
    return running_sum(step / 2 * (rows[:, 1:] + rows[:, :-1]) - reach**2 / 12 * np.diff(slope)).T


def running_sum(terms: Floats) -> Floats:
    """Along the last axis, from a first value of zero."""
    total = np.zeros((*terms.shape[:-1], terms.shape[-1] + 1))
    np.cumsum(terms, axis=-1, out=total[..., 1:])
    return total
