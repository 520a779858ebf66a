"""How often events come, and when they come too often."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quicklook.earth.time import DAY_S
from quicklook.monitor.spans import Timed
from quicklook.monitor.statistics.cusum import likely_stretches

_BIN_S = 1800.0
_USUAL_BIN_S = 6 * 3600.0
"""Four revolutions: long enough to even out events that crowd near the poles."""
_EVIDENCE = 16.0
"""A chance rise comes once in exp(16) events: in centuries, at a hundred a day."""
_FEWEST_DAYS = 3
"""With fewer, one bad day would be a habit."""


class Surge(NamedTuple):
    span_gps_s: tuple[float, float]
    events: int
    per_day: float
    usual_per_day: float
    is_open: bool


def is_daily(events: Sequence[Timed], span_gps_s: tuple[float, float]) -> bool:
    """Whether most days of the window have one."""
    days = {(one.start_gps_s - span_gps_s[0]) // DAY_S for one in events}
    return len(days) >= _FEWEST_DAYS and len(days) > (span_gps_s[1] - span_gps_s[0]) / DAY_S / 2


def surges(
    events: Sequence[Timed], span_gps_s: tuple[float, float], least_per_day: float, rise: float
) -> Iterator[Surge]:
    """Where the events come more than `rise` times as often as usual.

    The usual rate is the median one, or `least_per_day` if that is higher. For a Poisson count n
    of mean m, the log-likelihood ratio of a rate k times as high is n ln k - (k - 1) m. It changes
    sign at `rise` times the usual rate if (k - 1) / ln k = rise.
    """
    t_s = np.sort([one.start_gps_s for one in events]) - span_gps_s[0]
    if not len(t_s):
        return
    length_s = max(span_gps_s[1] - span_gps_s[0], _BIN_S)
    counts, coarse = (
        np.histogram(t_s, max(round(length_s / bin_s), 1), (0, length_s))[0]
        for bin_s in (_BIN_S, _USUAL_BIN_S)
    )
    usual_per_day = max(float(np.median(coarse)) * len(coarse) * DAY_S / length_s, least_per_day)
    factor, bin_s = rise**2, length_s / len(counts)
    for _ in range(50):
        factor = 1 + rise * np.log(factor)
    score = counts * np.log(factor) - (factor - 1) * usual_per_day * bin_s / DAY_S
    for rows, is_open in likely_stretches(score, _EVIDENCE):
        inside = t_s[(t_s >= rows.start * bin_s) & (t_s <= rows.stop * bin_s)] + span_gps_s[0]
        per_day = len(inside) * DAY_S / ((rows.stop - rows.start) * bin_s)
        yield Surge((inside[0], inside[-1]), len(inside), per_day, usual_per_day, is_open)
