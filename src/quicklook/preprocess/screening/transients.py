"""Find transients, which ring in several gradients at once, and take them out."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from quicklook.arrays import Bools, Floats, Ints
from quicklook.data.arcs import Event
from quicklook.preprocess.runs import pieces
from quicklook.preprocess.screening.jumps import BLOCK, local_noise
from quicklook.preprocess.screening.ringing import Neighbourhood
from quicklook.threads import fast_kernel

_TOGETHER = 0.6
"""Of the limit for a spike. By chance, two components reach this at one epoch in 1e8 or fewer."""
_PAUSE_S, _PAUSE_EPOCHS = 10.0, 3
"""A ringing passes through zero for less than the longer of these."""
_LONGEST_S = 60.0
"""What stands out for longer is noise."""
_TAIL_S = 30.0
"""How far a ringing may go on after it has stopped standing out."""
_FLANK_S, _FLANK_EPOCHS = 60.0, 12
"""The signal is read from the longer of these on either side: it forgets itself in about that."""
_TERRAIN_E_PER_S2, _TERRAIN_E = 0.01, (0.3, 10.0)
"""Bounds on how far a mountain stands out from its neighbours, by the square of the step. At 235 km
the Earth's reach 0.02 E at up to 5 s, 0.1 E at 10 s, 0.8 E at 20 s and 2.2 E at a minute."""
_QUIETEST = 0.02
"""Of the smallest outlier: a floor under the noise, so that error-free data has weights too."""


@dataclass(frozen=True)
class Transient:
    """The samples that rang, and the largest swing among the first three components measured."""

    rows: slice
    size_e: float
    threshold_e: float

    def event(self, t_gps_s: Floats) -> Event:
        """The transient in terms of time."""
        span = float(t_gps_s[self.rows.start]), float(t_gps_s[self.rows.stop - 1])
        return Event("transient", "sgg", "", *span, self.size_e, self.threshold_e)


def remove_transients(
    values_e: Floats, present: Bools, step_s: float, sigmas: float, smallest_e: float
) -> list[Transient]:
    """Take each transient out of `values_e`, (6, n), of which a row may be NaN throughout.

    A transient stands out in two components at one epoch, nearly by `sigmas` of the local noise and
    by `smallest_e`, and leaves no step. Samples that are not `present` have been filled in.
    """
    measured, taps = np.flatnonzero(np.isfinite(values_e[:, 0])), _taps(step_s)
    if len(measured) < 2 or len(present) < 4 * len(taps):
        return []
    excess_e = [_excess(values_e[index], taps) for index in measured]
    noise_e = np.array([local_noise(row) for row in excess_e])
    limit_e = np.maximum(sigmas * noise_e, smallest_e)
    together = _count_above(excess_e, _TOGETHER * limit_e) >= 2
    if not together.any():
        return []
    hits = np.flatnonzero(together | (_count_above(excess_e, limit_e) > 0))
    no_mountain = _beyond_terrain(excess_e, measured, step_s, _TOGETHER * sigmas, smallest_e)
    found = []
    for group, near, suspect in _surroundings(hits, len(present), step_s):
        if not (together[group].any() and no_mountain[group].any()):
            continue
        block = group[0] // BLOCK
        white_e = np.maximum(noise_e[:, block] / np.linalg.norm(taps), _QUIETEST * smallest_e)
        seen_e = np.array([row[group] for row in excess_e])
        pattern_e = seen_e[:, np.argmax(np.sum((seen_e / white_e[:, None]) ** 2, axis=0))]
        around = Neighbourhood(values_e[measured, near], present[near], suspect, white_e, step_s)
        ringing_e = around.ringing_e(pattern_e, sigmas)
        if len(rang := near.start + np.flatnonzero(ringing_e.any(axis=0) & present[near])):
            values_e[measured, near] -= ringing_e
            component, epoch = np.unravel_index(abs(ringing_e[:3]).argmax(), ringing_e.shape)
            sizes_e = float(ringing_e[component, epoch]), float(limit_e[component, block])
            found.append(Transient(slice(int(rang[0]), int(rang[-1]) + 1), *sizes_e))
    return found


def _surroundings(hits: Ints, count: int, step_s: float) -> Iterator[tuple[Ints, slice, slice]]:
    """Each group of hits, the rows around it up to the next groups, and which of them may ring."""
    groups = [hits[r] for r in pieces(np.diff(hits) <= max(_PAUSE_S / step_s, _PAUSE_EPOCHS))]
    reach, tail = len(_taps(step_s)) // 2, math.ceil(_TAIL_S / step_s)
    flank = max(round(_FLANK_S / step_s), _FLANK_EPOCHS)
    for i, group in enumerate(groups):
        first, last = int(group[0]) - reach, int(group[-1]) + 1
        if (last - first - 3 * reach) * step_s <= _LONGEST_S:
            start = max(first - flank, int(groups[i - 1][-1]) + 1 if i else 0)
            stop = min(last + tail + flank, int(groups[i + 1][0]) if i + 1 < len(groups) else count)
            suspect = slice(max(first - start, 0), min(last + tail, stop) - start)
            yield group, slice(start, stop), suspect


def _beyond_terrain(
    excess_e: list[Floats], measured: Ints, step_s: float, sigmas: float, smallest_e: float
) -> Bools:
    """Where something is too large for a mountain, or shows in the trace, which gravity lacks."""
    terrain_e = np.clip(_TERRAIN_E_PER_S2 * step_s**2, *_TERRAIN_E)
    beyond: Bools = np.any([abs(row) > terrain_e for row in excess_e], axis=0)
    if measured[:3].tolist() == [0, 1, 2]:
        trace_e = excess_e[0] + excess_e[1] + excess_e[2]
        limit_e = np.maximum(sigmas * local_noise(trace_e), smallest_e)
        beyond |= _count_above([trace_e], limit_e[None]) > 0
    return beyond


def _count_above(excess_e: list[Floats], limit_e: Floats) -> NDArray[np.int8]:
    """At each epoch, how many rows exceed their limit, which holds for a block."""
    count = np.zeros(len(excess_e[0]), np.int8)
    for row, limit in zip(excess_e, limit_e, strict=True):
        _add_if_above(row, limit, count)
    return count


def _taps(step_s: float) -> Floats:
    """A sample less what its neighbours predict: the lowest difference to ignore mountains."""
    order = 2 if step_s < 2.5 else 4 if step_s < 6 else 6
    taps = np.array([(-1.0) ** k * math.comb(order, k) for k in range(order + 1)])
    return np.asarray(taps / taps[order // 2])


@fast_kernel
def _excess(values: Floats, taps: Floats) -> Floats:
    reach, excess = len(taps) // 2, np.zeros(len(values))
    inner = excess[reach : len(values) - reach]
    for k in range(len(taps)):
        shifted, tap = values[k:], taps[k]
        for i in range(len(inner)):
            inner[i] += tap * shifted[i]
    return excess


@fast_kernel
def _add_if_above(excess: Floats, limit: Floats, count: NDArray[np.int8]) -> None:
    for block in range(len(limit)):
        part, total = excess[block * BLOCK : (block + 1) * BLOCK], count[block * BLOCK :]
        for i in range(len(part)):
            total[i] += abs(part[i]) > limit[block]
