"""Tell the onset of a scale error or a time offset from a step of the bias.

Both act on the central term too, so they set in with a step of known size. The step dates the
fault and predicts its slope; the signal after it then shows within hours whether that is there.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Event
from quicklook.earth.normal import GM_M3_S2, normal_tensor_e
from quicklook.harmonics.tensors import rotate_tensor
from quicklook.monitor.statistics.segments import Regression, Segments

_EVIDENCE = 3.0
"""Less than a scan needs, since the step leaves one time and one size to test."""
_ROUGHLY = 0.3
"""How well a step's size, measured on rough terrain, predicts the slope."""


class Episode(NamedTuple):
    """A time in which a regression's slope is beyond its limit."""

    span_gps_s: tuple[float, float]
    slope: float
    sigma: float
    is_open: bool


def scanned(
    segments: Segments, fit: Regression, limit: float, bias: Floats | float = 0.0
) -> Iterator[Episode]:
    """From the regression alone, to within an hour or so. The limit grows by its `bias`."""
    for stretch in fit.beyond(limit + bias, fit.usual(limit)):
        yield Episode(segments.span_gps_s(stretch.rows), *fit.over(stretch.rows), stretch.is_open)


def after_steps(
    segments: Segments,
    fit: Regression,
    limit: float,
    steps: Sequence[Event],
    per_slope_e: Floats,
    proven: Collection[Event] = (),
) -> Iterator[Episode]:
    """From a step to the one that undoes it. `per_slope_e` is each step's size for a slope of 1.

    A step that is `proven` otherwise holds until the signal speaks against it. While the signal
    says too little, its episode has the slope that it predicts, and no sigma.
    """
    slopes = np.array([step.size for step in steps]) / per_slope_e
    middle_gps_s, index = segments.arcs.t_gps_s[segments.rows[:, segments.rows.shape[1] // 2]], 0
    while index < len(steps):
        step, expected, index = steps[index], float(slopes[index]), index + 1
        start_gps_s = step.end_gps_s
        undoing = index + np.flatnonzero(abs(slopes[index:] + expected) < _ROUGHLY * abs(expected))
        end_gps_s = steps[undoing[0]].end_gps_s if len(undoing) else segments.arcs.t_gps_s[-1]
        rows = slice(*np.searchsorted(middle_gps_s, [start_gps_s, end_gps_s]))
        if rows.stop <= rows.start or not abs(expected) > limit:
            continue
        slope, sigma = fit.over(rows)
        change = slope - fit.usual(limit, slice(rows.start)) if rows.start else slope
        agrees = abs(change - expected) < 4 * sigma + _ROUGHLY * abs(expected)
        is_shown = expected * (change - expected / 2) > _EVIDENCE * sigma**2
        if agrees and (is_shown or step in proven):
            slope, sigma = (slope, sigma) if is_shown else (expected, 0.0)
            yield Episode((start_gps_s, float(end_gps_s)), slope, sigma, not len(undoing))
            index = undoing[0] + 1 if len(undoing) else index


def steps_within(segments: Segments, events: Sequence[Event]) -> list[Event]:
    first, last = segments.arcs.t_gps_s[[0, -1]]
    return [event for event in events if event.source == "sgg" and first < event.end_gps_s < last]


def normal_at_e(segments: Segments, steps: Sequence[Event], earlier_s: float = 0.0) -> Floats:
    """The normal tensor in the GRF near each step, (steps, 6), or where the satellite just was."""
    arcs = segments.arcs
    assert arcs.rotation is not None
    after = np.searchsorted(arcs.t_gps_s, [step.end_gps_s for step in steps])
    rows = np.minimum(after, len(arcs) - 1)
    position_m = arcs.position_itrs_m[rows]
    rate_rad_s = np.sqrt(GM_M3_S2 / np.linalg.norm(position_m, axis=1, keepdims=True) ** 3)
    position_m = position_m - earlier_s * rate_rad_s * np.cross(arcs.normal_itrs[rows], position_m)
    return rotate_tensor(arcs.rotation[rows], normal_tensor_e(position_m))
