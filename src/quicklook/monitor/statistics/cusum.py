"""Find the stretches of a series in which a fault is likelier than none: Page's cumulative sum.

Each element scores the log of the likelihood ratio of a fault. Sound data scores below zero on
average, and then a stretch reaches the sum h by chance about once in exp(h) elements.
"""

from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.threads import kernel

_RECOVERY = 5.0
"""A fault is open until the data after it speak this clearly against it."""


class Stretch(NamedTuple):
    rows: slice
    is_open: bool


def likely_stretches(score: Floats, evidence: float) -> list[Stretch]:
    """Stretches that sum to more than `evidence`, with no part that sums to less than minus it."""
    found = [slice(start, stop) for start, stop in _scan(score.astype(float), evidence).tolist()]
    return [
        Stretch(rows, rows is found[-1] and bool(score[rows.stop :].sum() > -_RECOVERY))
        for rows in found
    ]


@kernel
def _scan(score: Floats, evidence: float) -> Ints:
    found, count, start = np.empty((len(score), 2), np.int64), 0, 0
    while start < len(score):
        total, peak, stop, at = 0.0, 0.0, start, start
        while at < len(score):
            total += score[at]
            at += 1
            if total > peak:
                peak, stop = total, at
            if not total > max(peak - evidence, 0.0):
                break
        if peak > evidence:
            found[count, 0], found[count, 1] = start, stop
            count += 1
        start = stop if peak > evidence else at
    return found[:count]
