"""Whether positions move as a satellite must. It finds misreadings that no single value shows."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import SAME_EPOCH_S, OrbitSeries
from quicklook.formats.measurements.plausible import GM_M3_S2, SPIN_RAD_S, lengths

_FEWEST_TO_JUDGE = 9
_APART_M = 100.0
"""Two solutions for one epoch differ by less; a satellite flies that far in 13 ms."""
_BASE_S = 60.0
"""Over a minute, neither a kinematic orbit's noise nor the track's bending spoils a difference."""
_LARGEST_TURN_RAD = 0.3
_TOLERANCE = 0.03
"""The flattening and the bending make under 1%; a wrong frame makes 6% or more."""


def sound(series: OrbitSeries) -> OrbitSeries:
    """The epochs that have a position and no flag."""
    return series[(series.flag == 0) & np.isfinite(series.position_itrs_m).all(axis=1)]


def repeats_its_times(series: OrbitSeries) -> bool:
    """Whether many rows have the time of the row before, but another position."""
    same = np.abs(np.diff(series.t_gps_s)) < SAME_EPOCH_S
    apart = lengths(np.diff(series.position_itrs_m, axis=0)) > _APART_M
    return 4 * int(np.count_nonzero(same & apart)) > len(same)


def _in_space_m(series: OrbitSeries) -> Floats:
    """With the Earth's turn since the first epoch undone."""
    x, y, z = series.position_itrs_m.T
    equatorial_m = (x + 1j * y) * np.exp(1j * SPIN_RAD_S * (series.t_gps_s - series.t_gps_s[0]))
    return np.column_stack([equatorial_m.real, equatorial_m.imag, z])


def looks_inertial(series: OrbitSeries) -> bool | None:
    """Three positions share a plane with the geocentre in space, but not on the turning Earth.

    None if there are too few to tell.
    """
    good = sound(series)
    if len(good) < _FEWEST_TO_JUDGE:
        return None
    lag = min(10, len(good) // 3)

    def warp(r: Floats) -> float:
        volumes = np.sum(np.cross(r[: -2 * lag], r[lag:-lag]) * r[2 * lag :], axis=1)
        return float(np.median(np.abs(volumes)))

    return 5 * warp(good.position_itrs_m) < warp(_in_space_m(good))


def doubt(series: OrbitSeries) -> str | None:
    """How an Earth-fixed orbit breaks r'' = -GM r / |r|^3, or r' = v; None if it does not."""
    good = sound(series)
    good = good[np.unique(good.t_gps_s, return_index=True)[1]]
    if len(good) < _FEWEST_TO_JUDGE:
        return None
    step_s = max(float(np.median(np.diff(good.t_gps_s))), SAME_EPOCH_S)
    good = good[:: max(1, min(int(_BASE_S / step_s), len(good) // 4))]
    position_m, steps_s = _in_space_m(good), np.diff(good.t_gps_s)[:, None]
    rate_rad_s = np.sqrt(GM_M3_S2 / lengths(position_m) ** 3)
    if np.median(steps_s) * np.median(rate_rad_s) > _LARGEST_TURN_RAD:
        return None
    chord_m_s = np.diff(position_m, axis=0) / steps_s
    acceleration_m_s2 = 2 * np.diff(chord_m_s, axis=0) / (steps_s[1:] + steps_s[:-1])
    gravity_m_s2 = -(position_m * rate_rad_s[:, None] ** 2)[1:-1]
    if (misfit := _misfit(acceleration_m_s2, gravity_m_s2)) > _TOLERANCE:
        return (
            f"the orbit's acceleration is {misfit:.0%} off the Earth's gravity: "
            "check its times, its frame and the order of x, y and z"
        )
    if (velocity_m_s := good.velocity_itrs_m_s) is None:
        return None
    chord_m_s = np.diff(good.position_itrs_m, axis=0) / steps_s
    if (misfit := _misfit((velocity_m_s[1:] + velocity_m_s[:-1]) / 2, chord_m_s)) > _TOLERANCE:
        return f"the velocities are {misfit:.0%} off the positions' change: check their frame"
    return None


def _misfit(found: Floats, expected: Floats) -> float:
    with np.errstate(all="ignore"):
        shares = lengths(found - expected) / lengths(expected)
    shares = shares[np.isfinite(shares)]
    return float(np.median(shares)) if len(shares) else 0.0
