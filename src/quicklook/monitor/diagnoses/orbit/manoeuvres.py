"""Thrust that the accelerometer missed: the energy balance changes within minutes, and for good.

Omitted signal changes as fast but comes back, and a drift stays but is slow.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats
from quicklook.monitor.case import Case
from quicklook.monitor.diagnoses.orbit.jumps import breaks
from quicklook.monitor.diagnosis import Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.spans import shared_s
from quicklook.monitor.statistics.energy import EnergyArc, robust_sigma
from quicklook.preprocess.runs import stretches

_BURN = 4
_SHORT, _LONG = 2, 30
"""In minutes: left out around each time, and averaged on either side of that."""
_SHORT_SIGMAS, _LONG_SIGMAS = 4.5, 9.0
"""The lasting change is what omitted signal can least mimic, but its scatter has long tails."""
_WHOLE_SIGMAS = 20.0
"""A short arc has no before and after, so its change must be far beyond any other arc's."""
_WEAKEST_THRUST_M_S2 = 1e-5
"""Drag stays below it."""
_LONGEST_BURN_S = 5400.0
"""A revolution. What lasts longer is a drift."""


class _Burn(NamedTuple):
    span_gps_s: tuple[float, float]
    change_m_s: float
    cut: bool
    """If the screening has cut the orbit during the burn, a part of it may have gone unseen."""


class Manoeuvre(Diagnosis):
    kind = "manoeuvre"
    severity = "warning"
    handling = "The epochs of the burn get little or no weight."
    action = "Compare with the flight plan."
    figure = "noise-in-time"
    recurs_s = _LONGEST_BURN_S
    """An orbit is raised by two burns, half a revolution apart."""
    reach_s = 120.0
    """The screening's polynomials feel a kink from so far."""
    mimics = ("orbit_jump", "outliers")

    def find(self, case: Case) -> Iterator[Alarm]:
        least_m_s = case.settings.manoeuvre_m_s
        burns = [
            _Burn((one.start_gps_s, one.end_gps_s), one.size, one.from_energy)
            for one in case.shared(breaks)
            if one.kind == "burn"
        ]
        for arcs in case.energies:
            if long := [arc for arc in arcs if len(arc.t_gps_s) >= 3 * _BURN]:
                rms = float(np.median([np.std(_level(arc)) for arc in long]))
                burns += [*_within(long, least_m_s), *_whole(arcs, rms, least_m_s)]
        for span, change_m_s, cut in burns:
            message = f"A thrust changes the velocity by {change_m_s:.2g} m/s{' or more' * cut}."
            yield self.alarm("sst", span, message, (change_m_s, least_m_s, "m/s"))

    def accounts_for(self, cause: Alarm, effect: Alarm) -> bool:
        return effect.component == "sst" and shared_s(cause, effect) >= -self.reach_s


def _whole(arcs: Sequence[EnergyArc], rms: float, least_m_s: float) -> Iterator[_Burn]:
    """A strong burn is an arc of its own, since the screening cuts the orbit at both its ends."""
    for arc in arcs:
        span, (first, last) = (arc.t_gps_s[0], arc.t_gps_s[-1]), arc.residual_m2_s2[[0, -1]]
        change_m_s, span_s = (last - first) / arc.speed_m_s, span[1] - span[0]
        limit_m_s = max(_WEAKEST_THRUST_M_S2 * span_s, least_m_s)
        is_clear = abs(change_m_s) > limit_m_s and abs(last - first) > _WHOLE_SIGMAS * rms
        if is_clear and span_s < _LONGEST_BURN_S:
            yield _Burn(span, change_m_s, cut=True)


def _within(arcs: Sequence[EnergyArc], least_m_s: float) -> Iterator[_Burn]:
    levels = [_level(arc) for arc in arcs]
    shorts, longs = ([_change(level, width) for level in levels] for width in (_SHORT, _LONG))
    short_sigma, long_sigma = (
        robust_sigma(np.concatenate([change / scatter for change, scatter in changes]))
        for changes in (shorts, longs)
    )
    for arc, level, (short, _), (long, scatter) in zip(arcs, levels, shorts, longs, strict=True):
        least = least_m_s * arc.speed_m_s
        sudden = abs(short) > max(_SHORT_SIGMAS * short_sigma, least)
        lasting = abs(long) > np.maximum(_LONG_SIGMAS * long_sigma * scatter, least)
        alike = (short * long > 0) & (abs(short) > abs(long) / 2) & (abs(long) > abs(short) / 2)
        for rows in stretches(sudden & lasting & alike):
            at = rows.start + int(np.argmax(abs(short[rows])))
            change_m_s = float(long[at] / arc.speed_m_s)
            around = slice(rows.start, rows.stop + _BURN + 1)
            span = _burn_gps_s(arc.t_gps_s[around], level[around] * np.sign(change_m_s))
            cut = rows.start == 0 or rows.stop == len(short)
            yield _Burn(span, change_m_s, cut)


def _level(arc: EnergyArc) -> Floats:
    """Less the slope that most of the arc has."""
    values, lag = arc.residual_m2_s2, min(_LONG, len(arc.t_gps_s) // 4)
    slope = np.median(values[lag:] - values[:-lag]) / lag
    return np.asarray(values - slope * np.arange(len(values)))


def _change(values: Floats, width: int) -> tuple[Floats, Floats]:
    """The mean after each burn less the mean before it, and how the arc's ends add to its error."""
    sums, before = np.insert(np.cumsum(values), 0, 0), np.arange(1, len(values) - _BURN)
    after = before + _BURN
    first, stop = np.maximum(before - width, 0), np.minimum(after + width, len(values))
    change = (sums[stop] - sums[after]) / (stop - after)
    change -= (sums[before] - sums[first]) / (before - first)
    # A short mean lets through more of the omitted signal than of white noise.
    return change, ((width / (stop - after)) ** 0.75 + (width / (before - first)) ** 0.75) / 2


def _burn_gps_s(t_gps_s: Floats, rising: Floats) -> tuple[float, float]:
    rate = np.diff(rising)
    steep = np.flatnonzero(rate >= min(rate.max() / 3, rate.max()))
    return float(t_gps_s[steep[0]]), float(t_gps_s[steep[-1] + 1])
