"""What every reader of orbit files checks: the velocities' unit, and the frame."""

from dataclasses import replace

import numpy as np
import structlog

from quicklook.arrays import Floats
from quicklook.data.series import OrbitSeries
from quicklook.errors import InputError
from quicklook.formats.measurements.covariances import usable_covariances
from quicklook.formats.measurements.plausible import (
    SPIN_RAD_S,
    check_times,
    flag_positions,
    speed_fits,
)
from quicklook.formats.settings import Frame

VELOCITY_UNITS_M_S = {"m/s": 1.0, "dm/s": 0.1, "km/s": 1000.0}

_FEWEST_TO_JUDGE = 9

log = structlog.get_logger()


def checked_orbit(series: OrbitSeries, frame: Frame | None, name: str) -> OrbitSeries:
    """An orbit as read, made Earth-fixed; without a `frame`, it must look Earth-fixed already."""
    check_times(series.t_gps_s, name)
    series = replace(
        series,
        flag=flag_positions(series.position_itrs_m, series.flag, name),
        covariance_itrs_m2=usable_covariances(series.covariance_itrs_m2),
    )
    velocity_m_s = series.velocity_itrs_m_s
    if velocity_m_s is not None and not speed_fits(series.position_itrs_m, velocity_m_s):
        raise InputError(
            f"{name}: the velocities are not those of this orbit; "
            "give their unit with --velocity-unit (m/s, dm/s or km/s)"
        )
    if frame == "gcrs":
        return _to_itrs(series, name)
    if frame is None and _looks_inertial(series):
        raise InputError(
            f"{name}: the orbit's plane stands still, so its frame is not Earth-fixed; "
            "give --orbit-frame gcrs to rotate it, or --orbit-frame itrs if it is"
        )
    return series


def _looks_inertial(series: OrbitSeries) -> bool:
    """Three positions share a plane with the geocentre in space, but not on the turning Earth."""
    good = series[(series.flag == 0) & np.isfinite(series.position_itrs_m).all(axis=1)]
    if len(good) < _FEWEST_TO_JUDGE:
        return False
    position_m, lag = good.position_itrs_m, min(10, len(good) // 3)
    turn = np.exp(1j * SPIN_RAD_S * (good.t_gps_s - good.t_gps_s[0]))
    equatorial_m = (position_m[:, 0] + 1j * position_m[:, 1]) * turn
    in_space_m = np.column_stack([equatorial_m.real, equatorial_m.imag, position_m[:, 2]])

    def warp(r: Floats) -> float:
        volumes = np.sum(np.cross(r[: -2 * lag], r[lag:-lag]) * r[2 * lag :], axis=1)
        return float(np.median(np.abs(volumes)))

    return 5 * warp(position_m) < warp(in_space_m)


def _to_itrs(series: OrbitSeries, name: str) -> OrbitSeries:
    # Imported here, so that reading Earth-fixed files does not wait for the compiled kernels.
    from quicklook.earth.tides.settings import EarthSettings
    from quicklook.formats.earth.environment import load_orientation
    from quicklook.harmonics.tensors import rotate_tensor

    orientation, t_gps_s = load_orientation(EarthSettings()), series.t_gps_s
    for caveat in orientation.caveats(t_gps_s.min(), t_gps_s.max()):
        log.warning(caveat, file=name)
    matrix = orientation.gcrs_to_itrs(t_gps_s)
    position_m = np.einsum("nij,nj->ni", matrix, series.position_itrs_m)
    velocity_m_s = series.velocity_itrs_m_s
    if velocity_m_s is not None:
        carried_m_s = np.cross(orientation.spin_itrs_rad_s(t_gps_s), position_m)
        velocity_m_s = np.einsum("nij,nj->ni", matrix, velocity_m_s) - carried_m_s
    if series.covariance_itrs_m2 is not None:
        series = replace(
            series, covariance_itrs_m2=rotate_tensor(matrix, series.covariance_itrs_m2)
        )
    return replace(series, position_itrs_m=position_m, velocity_itrs_m_s=velocity_m_s)
