"""Thrust that the accelerometer missed: the energy balance changes within minutes, and for good.

Omitted signal changes as fast but comes back, and a drift stays but is slow.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.arrays import Floats
from quicklook.monitor.diagnoses.alarms import alarm
from quicklook.monitor.diagnoses.energy import EnergyArc, robust_sigma
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.preprocess.runs import stretches

_BURN = 4
_SHORT, _LONG = 2, 30
"""In minutes: left out around each time, and averaged on either side of that."""
_SHORT_SIGMAS, _LONG_SIGMAS = 4.5, 9.0
_WHOLE_SIGMAS = 20.0
_WEAKEST_THRUST_M_S2 = 1e-5
_LONGEST_BURN_S = 5400.0


def manoeuvres(arcs: Sequence[EnergyArc], settings: AlarmSettings) -> Iterator[Alarm]:
    if long := [arc for arc in arcs if len(arc.t_gps_s) >= 3 * _BURN]:
        yield from _within(long, settings)
        yield from _whole(arcs, float(np.median([np.std(_level(arc)) for arc in long])), settings)


def _whole(arcs: Sequence[EnergyArc], rms: float, settings: AlarmSettings) -> Iterator[Alarm]:
    """A strong burn is an arc of its own, since the screening cuts the orbit at both its ends."""
    for arc in arcs:
        span, (first, last) = (arc.t_gps_s[0], arc.t_gps_s[-1]), arc.residual_m2_s2[[0, -1]]
        change_m_s, span_s = (last - first) / arc.speed_m_s, span[1] - span[0]
        least_m_s = max(_WEAKEST_THRUST_M_S2 * span_s, settings.manoeuvre_m_s)
        is_clear = abs(change_m_s) > least_m_s and abs(last - first) > _WHOLE_SIGMAS * rms
        if is_clear and span_s < _LONGEST_BURN_S:
            yield manoeuvre(span, change_m_s, settings, cut=True)


def _within(arcs: Sequence[EnergyArc], settings: AlarmSettings) -> Iterator[Alarm]:
    levels = [_level(arc) for arc in arcs]
    shorts, longs = ([_change(level, width) for level in levels] for width in (_SHORT, _LONG))
    short_sigma, long_sigma = (
        robust_sigma(np.concatenate([change / scatter for change, scatter in changes]))
        for changes in (shorts, longs)
    )
    for arc, level, (short, _), (long, scatter) in zip(arcs, levels, shorts, longs, strict=True):
        least = settings.manoeuvre_m_s * arc.speed_m_s
        sudden = abs(short) > max(_SHORT_SIGMAS * short_sigma, least)
        lasting = abs(long) > np.maximum(_LONG_SIGMAS * long_sigma * scatter, least)
        alike = (short * long > 0) & (abs(short) > abs(long) / 2) & (abs(long) > abs(short) / 2)
        for rows in stretches(sudden & lasting & alike):
            at = rows.start + int(np.argmax(abs(short[rows])))
            change_m_s = float(long[at] / arc.speed_m_s)
            around = slice(rows.start, rows.stop + _BURN + 1)
            span = _burn_gps_s(arc.t_gps_s[around], level[around] * np.sign(change_m_s))
            cut = rows.start == 0 or rows.stop == len(short)
            yield manoeuvre(span, change_m_s, settings, cut)


def manoeuvre(
    span_gps_s: tuple[float, float], change_m_s: float, settings: AlarmSettings, cut: bool = False
) -> Alarm:
    """If the screening has `cut` the orbit during the burn, a part of it may have gone unseen."""
    message = f"A thrust changes the velocity by {change_m_s:.2g} m/s{' or more' * cut}."
    measured = change_m_s, settings.manoeuvre_m_s, "m/s"
    return alarm("manoeuvre", "sst", span_gps_s, message, measured)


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
