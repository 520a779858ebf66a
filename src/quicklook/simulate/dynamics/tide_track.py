"""Tides along the orbit: evaluated at the coarse step that they need, and interpolated."""

import math
from collections.abc import Callable

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.tides.combined import Tides
from quicklook.threads import fast_kernel

_POINTS = 8
_WEIGHTS = np.array(
    [1 / math.prod(j - k for k in range(_POINTS) if k != j) for j in range(_POINTS)]
)


class TideTrack:
    """The tidal acceleration and tensor in the ITRS, recorded as the flight goes on."""

    def __init__(self, tides: Tides, start_gps_s: float, duration_s: float) -> None:
        self._tides, self._start_gps_s = tides, start_gps_s
        self.margin_s = _POINTS * tides.step_s if tides.names else 0.0
        """Record this far past the last epoch that will be asked for."""
        count = math.ceil((duration_s + 2 * self.margin_s) / tides.step_s) if tides.names else 0
        self._acceleration, self._tensor = np.zeros((count, 3)), np.zeros((count, 6))
        self._recorded = 0

    def record(
        self, start_gps_s: float, end_gps_s: float, position_itrs_m: Callable[[Floats], Floats]
    ) -> None:
        """Evaluate a span, which follows or overlaps the one before, along an orbit."""
        if not self._tides.names:
            return
        step_s = self._tides.step_s
        first = math.ceil((start_gps_s - self._start_gps_s) / step_s)
        stop = min(int((end_gps_s - self._start_gps_s) / step_s) + 1, len(self._tensor))
        t_gps_s = self._start_gps_s + step_s * np.arange(first, stop, dtype=float)
        values = self._tides.evaluate(t_gps_s, position_itrs_m(t_gps_s))
        self._acceleration[first:stop], self._tensor[first:stop] = values
        self._recorded = stop

    def acceleration_m_s2(self, t_gps_s: Floats) -> Floats:
        return self._at(self._acceleration, t_gps_s)

    def tensor_e(self, t_gps_s: Floats) -> Floats:
        return self._at(self._tensor, t_gps_s)

    def _at(self, samples: Floats, t_gps_s: Floats) -> Floats:
        if not self._recorded:
            return np.zeros((len(t_gps_s), samples.shape[1]))
        steps = (t_gps_s - self._start_gps_s) / self._tides.step_s
        return _lagrange(samples[: self._recorded], steps)


@fast_kernel
def _lagrange(samples: Floats, rows: Floats) -> Floats:
    """Evenly spaced samples at fractional rows; near the ends the stencil is one-sided."""
    result = np.zeros((len(rows), samples.shape[1]))
    before = np.empty(_POINTS)
    for i in range(len(rows)):
        first = min(max(int(rows[i]) - _POINTS // 2 + 1, 0), len(samples) - _POINTS)
        x, product, after = rows[i] - first, 1.0, 1.0
        for j in range(_POINTS):
            before[j] = product
            product *= x - j
        for j in range(_POINTS - 1, -1, -1):
            weight = _WEIGHTS[j] * before[j] * after
            after *= x - j
            for column in range(samples.shape[1]):
                result[i, column] += weight * samples[first + j, column]
    return result
