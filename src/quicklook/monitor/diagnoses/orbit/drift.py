"""A drifting energy balance: its slope over some hours, as a force along the track.

The mean drag always shows as a slope, since the accelerometer's mean is taken for its bias. So
the slope is held against the usual one, which the air's density may double.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.statistics.energy import EnergyArc
from quicklook.preprocess.runs import stretches

_PIECE_S = 3 * HOUR_S
"""Two revolutions, over which errors of the field tilt the balance little."""
_SHORTEST_PIECE_S = _PIECE_S / 2
_FEWEST_PIECES = 4
"""To know the usual slope."""
_SWING = 3.0
"""Omitted signal can tilt a piece by this many times its RMS."""


class EnergyDrift(Diagnosis):
    kind = "energy_drift"
    handling = "Each arc's own polynomial takes up most of it."
    action = "Check the drag-free control and the accelerometer."
    figure = "noise-in-time"
    recurs_s = 2 * _PIECE_S

    def find(self, case: Case) -> Iterator[Alarm]:
        for arcs in case.energies:
            yield from self._in(arcs, case.found("manoeuvre"), case.settings.energy_drift_m_s2)

    def _in(
        self, arcs: Sequence[EnergyArc], burns: Sequence[Alarm], least_m_s2: float
    ) -> Iterator[Alarm]:
        pieces = [
            piece
            for arc in arcs
            for piece in _pieces(arc)
            if not any(piece[0] < one.end_gps_s and one.start_gps_s < piece[1] for one in burns)
        ]
        if len(pieces) < _FEWEST_PIECES:
            return
        first, last, force_m_s2, rms_m_s = np.array(pieces).T
        usual = np.median(force_m_s2[abs(force_m_s2) <= np.median(abs(force_m_s2))])
        limit = least_m_s2 + abs(usual) + _SWING * np.median(rms_m_s) / (last - first)
        for rows in stretches(abs(force_m_s2 - usual) > limit):
            extra = max((force_m_s2[rows] - usual).tolist(), key=abs)
            message = f"The energy balance drifts as under {abs(extra):.2g} m/s2 of extra"
            message += " thrust." if extra > 0 else " drag."
            span, measured = (first[rows][0], last[rows][-1]), (extra, limit[rows].min(), "m/s2")
            yield self.alarm("sst", span, message, measured, rows.stop == len(pieces))


def _pieces(arc: EnergyArc) -> Iterator[tuple[float, float, float, float]]:
    """Of each: its span, and the slope and the RMS about it, both over the speed."""
    span_s = arc.t_gps_s[-1] - arc.t_gps_s[0]
    if span_s < _SHORTEST_PIECE_S:
        return
    for rows in np.array_split(np.arange(len(arc.t_gps_s)), max(round(span_s / _PIECE_S), 1)):
        t, values = arc.t_gps_s[rows], arc.residual_m2_s2[rows] / arc.speed_m_s
        centred = t - t.mean()
        slope = centred @ values / (centred @ centred)
        yield t[0], t[-1], slope, np.std(values - slope * centred)
