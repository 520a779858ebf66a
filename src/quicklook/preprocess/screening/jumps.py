"""Find spikes and steps in an evenly sampled series.

Each first difference is compared with the median of its six neighbours, which follows the signal
and ignores a fault. A spike is a jump that comes back; a step is one that stays.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import Event
from quicklook.data.series import Stream
from quicklook.preprocess.runs import pieces
from quicklook.threads import fast_kernel

BLOCK = 128
"""Samples over which the noise level is taken as constant."""
_ROUGHEST = 5.0
"""In thresholds: EGM96 at 235 km reaches 4, at steps from 5 to 60 s."""
_ALONE = 2.5
_FLANKS = 0.25


@dataclass(frozen=True)
class Fault:
    """The samples from `start` up to `stop` are wrong; after a step, those beyond are offset."""

    start: int
    stop: int
    is_step: bool
    size: float
    threshold: float

    def event(self, source: Stream, component: str, t_gps_s: Floats) -> Event:
        """The fault in terms of time."""
        first, last = (self.start - 1, self.stop) if self.is_step else (self.start, self.stop - 1)
        span = float(t_gps_s[first]), float(t_gps_s[last])
        kind: Literal["step", "spike"] = "step" if self.is_step else "spike"
        return Event(kind, source, component, *span, self.size, self.threshold)


def find_faults(
    values: Floats,
    sigmas: float,
    smallest: float,
    longest: int,
    witness: Floats | None = None,
    terrain: Floats | None = None,
) -> list[Fault]:
    """Jumps above `sigmas` of the local noise and above `smallest`.

    A spike lasts at most `longest` samples. Mountains and trenches jump too, so a small jump needs
    more. Either it shows in the `witness`, a series with the same faults but no signal, as the
    trace is; or it stands out from its neighbours and from `terrain`, a series with like signal.
    """
    if len(values) < 8:
        return []
    jump = _jumps(np.ascontiguousarray(values))
    limit = np.repeat(np.maximum(sigmas * local_noise(jump), smallest), BLOCK)[: len(jump)]
    found, confirmed = np.flatnonzero(abs(jump) > limit), np.zeros(len(jump), bool)
    if len(found) and witness is not None:
        seen = _jumps(np.ascontiguousarray(witness))
        shows = abs(seen[found]) > abs(jump[found]) / 2
        confirmed[found] = shows & (abs(seen[found]) > sigmas * local_noise(seen)[found // BLOCK])
        found = found[shows | (abs(jump[found]) > 2 * _ROUGHEST * limit[found])]
    if not len(found):
        return []
    guide = np.zeros_like(jump) if terrain is None else _jumps(np.ascontiguousarray(terrain))
    faults = []
    for group in (found[rows] for rows in pieces(np.diff(found) <= max(longest, 1))):
        first, last, size = int(group[0]), int(group[-1]), abs(jump[group]).max()
        fault = _classify(jump, first, last, float(limit[first]))
        if fault.is_step and confirmed[group].all():
            # Signal can hide the second flank of a spike, but not in the witness.
            plain = _classify(seen, first, last, fault.threshold)
            fault = fault if plain.is_step else plain
        doubtful = not confirmed[group].any() and size < _ROUGHEST * fault.threshold
        is_slope = fault.is_step and fault.stop > fault.start
        is_rough = doubtful and (is_slope or size < _ALONE * _roughness(jump, guide, fault))
        if not is_rough and not _is_smooth(values, first, last, size):
            faults.append(fault)
    return faults


def _roughness(jump: Floats, guide: Floats, fault: Fault) -> float:
    """The largest jump near a fault."""
    start, stop = max(fault.start - 7, 0), fault.stop + 6
    nearby = jump[start : max(fault.start - 1, 0)], jump[fault.stop : stop], guide[start:stop]
    return float(abs(np.concatenate(nearby)).max())


def _is_smooth(values: Floats, first: int, last: int, size: float) -> bool:
    """Whether a jump is only a sharp feature of a quiet signal, as a trench is in a good orbit.

    A true step shows ten-fold in the sixth differences; less at the ends of the series.
    """
    from_end = min(last, len(values) - 2 - first)
    around = values[max(first - 5, 0) : last + 7]
    return bool(abs(np.diff(around, 6)).max() < 0.4 * math.comb(5, min(from_end, 2)) * size)


def _classify(jump: Floats, first: int, last: int, threshold: float) -> Fault:
    size = float(jump[first + np.argmax(abs(jump[first : last + 1]))])
    if first == last:
        if first in (0, len(jump) - 1):
            sample = 0 if first == 0 else len(jump)
            return Fault(sample, sample + 1, False, size, threshold)
        # A spike near the threshold may cross it on one flank only.
        other = first - 1 if jump[first - 1] / size < jump[first + 1] / size else first + 1
        if jump[other] / size < -0.5:
            first, last = sorted((first, other))
    offset = np.cumsum(jump[first : last + 1])
    net, peak = float(offset[-1]), float(offset[np.argmax(abs(offset))])
    # On rough terrain the two flanks of a spike differ by more than the noise.
    slack = np.clip(_FLANKS * abs(peak) / threshold, 1, _ROUGHEST)
    is_step = first == last or bool(abs(net) > slack * threshold * np.sqrt(last - first))
    return Fault(first + 1, last + 1, is_step, net if is_step else peak, threshold)


def fill_holes(values: Floats, good: Bools) -> None:
    """Interpolate the samples that are not good: by a cubic over one or two, else by a line."""
    known, holes = np.flatnonzero(good), np.flatnonzero(~good)
    if not len(holes) or not len(known):
        return
    values[holes] = np.interp(holes, known, values[known])
    after = np.searchsorted(known, holes)
    inner = (after >= 2) & (after <= len(known) - 2)
    holes, nodes = holes[inner], known[after[inner, None] + np.arange(-2, 2)]
    short = nodes[:, 3] - nodes[:, 0] <= 5
    holes, nodes = holes[short], nodes[short]
    values[holes] = 0
    for a in range(4):
        others = np.delete(nodes, a, axis=1)
        weight = np.prod((holes[:, None] - others) / (nodes[:, a, None] - others), axis=1)
        values[holes] += weight * values[nodes[:, a]]


@fast_kernel
def _jumps(values: Floats) -> Floats:
    count = len(values) - 1
    padded, jump = np.empty(count + 6), np.empty(count)
    for i in range(count):
        padded[i + 3] = values[i + 1] - values[i]
    for i in range(3):
        padded[i], padded[count + 3 + i] = padded[6 - i], padded[count + 1 - i]
    for i in range(count):
        a, b, c = padded[i], padded[i + 1], padded[i + 2]
        d, e, f = padded[i + 4], padded[i + 5], padded[i + 6]
        # Sort each side; the two middle values of all six then follow from three comparisons.
        a, b = min(a, b), max(a, b)
        b, c = min(b, c), max(b, c)
        a, b = min(a, b), max(a, b)
        d, e = min(d, e), max(d, e)
        e, f = min(e, f), max(e, f)
        d, e = min(d, e), max(d, e)
        low = max(min(a, f), min(b, e), min(c, d))
        high = min(max(a, f), max(b, e), max(c, d))
        jump[i] = padded[i + 3] - (low + high) / 2
    return jump


@fast_kernel
def local_noise(jump: Floats) -> Floats:
    """Per block, a trimmed standard deviation: the largest of its own and its neighbours'."""
    blocks = (len(jump) + BLOCK - 1) // BLOCK
    noise = np.zeros(blocks)
    for block in range(blocks):
        start = max(min(block * BLOCK, len(jump) - BLOCK), 0)
        part, mean, count = jump[start : start + BLOCK], 1e300, -1
        for _ in range(20):
            total, kept = 0.0, 0
            for i in range(len(part)):
                inside = abs(part[i]) <= 5 * mean
                total += abs(part[i]) if inside else 0.0
                kept += inside
            if kept == count:
                break
            mean, count = total / kept, kept
        for neighbour in range(max(block - 1, 0), min(block + 2, blocks)):
            noise[neighbour] = max(noise[neighbour], mean * np.sqrt(np.pi / 2))
    return noise
