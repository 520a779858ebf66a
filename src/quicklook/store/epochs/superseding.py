"""Which stored epochs a later packet supersedes.

Packets of one delivery never contradict each other, in whatever order they come. A stored chunk
that has other values at one of the packet's epochs, or epochs on another grid in between them, is
therefore of an earlier delivery, and loses all that it has in the span that the packet covers.
"""

import math

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.series import SAME_EPOCH_S
from quicklook.store.epochs.rows import identical, nearest

_JITTER = 0.05
"""Of a step: by so much a clock's ticks may differ and still be one grid."""
_LONGEST_HOLE_STEPS = 60
"""A packet covers its short holes, which are epochs left out, but not a gap between two passes."""
_FEWEST_FOR_A_STEP = 3
SHORTEST_STEP_S = 0.8
"""Assumed where packets are too short to show a step: sampling is from about 1 s up."""


def step_s(rows: Floats) -> float:
    """The step that most of the epochs keep; infinite if they are few or scattered."""
    if len(rows) < _FEWEST_FOR_A_STEP:
        return math.inf
    steps = np.diff(rows[:, 0])
    usual = float(np.median(steps))
    return usual if np.mean(np.abs(steps - usual) <= _JITTER * usual) > 0.5 else math.inf


def meets(old: Floats, new: Floats) -> bool:
    """Whether they share time. Two runs that only abut do not, however odd the step between."""
    is_scrap = min(len(old), len(new)) < _FEWEST_FOR_A_STEP
    apart_s = max(old[0, 0] - new[-1, 0], new[0, 0] - old[-1, 0])
    return bool(apart_s <= (SHORTEST_STEP_S if is_scrap else SAME_EPOCH_S))


def too_near(rows: Floats, others: Floats, *steps_s: float) -> Bools:
    """The rows that lie nearer to one of the others than the finest of the steps allows."""
    finest_s = min(steps_s) if math.isfinite(min(steps_s)) else SHORTEST_STEP_S
    return _distance_s(rows, others) < (1 - _JITTER) * finest_s


def contradicts(old: Floats, new: Floats) -> bool:
    other = ~identical(old, new)
    return bool(other.any() and (other & too_near(old, new, step_s(old), step_s(new))).any())


def is_off_grid(old: Floats, new: Floats) -> bool:
    """Whether a chunk lies in between the packet's steps, and so is of no delivery with it."""
    between = too_near(old, new, step_s(new)) & ~identical(old, new)
    return bool(between.any() if meets(old, new) else between.all())


def superseded(old: Floats, new: Floats) -> Bools:
    """Of a chunk of an earlier delivery, the epochs that go and have no new one at their time."""
    old_s, new_s, distance_s = step_s(old), step_s(new), _distance_s(old, new)
    if math.isfinite(new_s):
        # Up to the next epoch of the new grid, so that nothing is left between two packets.
        is_shifted = SAME_EPOCH_S < distance_s.min() < new_s / 2
        reach_s = new_s - (SAME_EPOCH_S if is_shifted else _JITTER * min(old_s, new_s))
        after = np.searchsorted(new[:, 0], old[:, 0])
        hole_s = np.diff(new[:, 0], prepend=-np.inf, append=np.inf)[after]
        covered = (hole_s <= _LONGEST_HOLE_STEPS * new_s) | (distance_s < reach_s)
    else:
        covered = too_near(old, new, old_s)
    return np.asarray(covered & (distance_s > SAME_EPOCH_S))


def _distance_s(rows: Floats, others: Floats) -> Floats:
    return np.asarray(np.abs(others[nearest(rows, others), 0] - rows[:, 0]))
