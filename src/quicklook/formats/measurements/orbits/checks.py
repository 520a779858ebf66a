"""What every reader of orbit files checks: the times, the velocities' unit, and the frame."""

from dataclasses import replace
from typing import Literal

import erfa
import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import OrbitSeries
from quicklook.errors import InputError
from quicklook.formats.measurements.orbits import motion
from quicklook.formats.measurements.orbits.covariances import usable_covariances
from quicklook.formats.measurements.plausible import check_times, flag_positions, speed_fits
from quicklook.formats.measurements.source import Source
from quicklook.formats.settings import Frame

StatedFrame = Frame | Literal["eme2000", "either"] | None
"""EME2000 is the GCRS but for the frame bias. With "either", the orbit's motion decides."""

VELOCITY_UNITS_M_S = {"m/s": 1.0, "dm/s": 0.1, "km/s": 1000.0}


def checked_orbit(series: OrbitSeries, frame: StatedFrame, source: Source) -> OrbitSeries:
    """An orbit as read, made Earth-fixed; without a `frame`, it must look Earth-fixed already."""
    name = source.name
    check_times(series.t_gps_s, name)
    series = replace(
        series,
        flag=flag_positions(series.position_itrs_m, series.flag, name),
        covariance_itrs_m2=usable_covariances(series.covariance_itrs_m2),
    )
    if motion.repeats_its_times(motion.sound(series)):
        raise InputError(
            f"{name}: rows with the same time have different positions: the times have lost their "
            "seconds, part of them is in another column (--columns second_of_day=COLUMN), or the "
            "rows are of several satellites (--columns satellite=COLUMN)"
        )
    velocity_m_s = series.velocity_itrs_m_s
    if velocity_m_s is not None and not speed_fits(series.position_itrs_m, velocity_m_s):
        raise InputError(
            f"{name}: the velocities are not those of this orbit; "
            "give their unit with --velocity-unit (m/s, dm/s or km/s)"
        )
    if frame == "either":
        frame = _frame_by_motion(series, source)
    if frame is None and motion.looks_inertial(series):
        raise InputError(
            f"{name}: the orbit's plane stands still, so its frame is not Earth-fixed; "
            "give --orbit-frame gcrs to rotate it, or --orbit-frame itrs if it is"
        )
    if frame in ("gcrs", "eme2000"):
        source.facts.setdefault("frame", frame.upper())
        series = _to_itrs(series, source, has_bias=frame == "eme2000")
    if cause := motion.doubt(series):
        source.warn(cause, topic="motion")
    return series


def _frame_by_motion(series: OrbitSeries, source: Source) -> Frame:
    """The first block decides for the file, as the last may be too short to."""
    if "frame" not in source.facts:
        if (is_inertial := motion.looks_inertial(series)) is None:
            raise InputError(
                f"{source.name}: the frame is not stated, and so few epochs do not tell; "
                "give --orbit-frame (gcrs or itrs)"
            )
        source.facts["frame"] = f"{'GCRS' if is_inertial else 'ITRS'}, by its motion"
    return "gcrs" if source.facts["frame"].startswith("GCRS") else "itrs"


def _to_itrs(series: OrbitSeries, source: Source, has_bias: bool) -> OrbitSeries:
    # Imported here, so that reading Earth-fixed files does not wait for the compiled kernels.
    from quicklook.earth.tides.settings import EarthSettings
    from quicklook.formats.earth.environment import load_orientation
    from quicklook.harmonics.tensors import rotate_tensor

    orientation, t_gps_s = load_orientation(EarthSettings()), series.t_gps_s
    for caveat in orientation.caveats(t_gps_s.min(), t_gps_s.max()):
        source.warn(caveat)
    matrix = orientation.gcrs_to_itrs(t_gps_s)
    if has_bias:
        matrix = matrix @ erfa.bp06(erfa.DJ00, 0.0)[0].T
    position_m = np.einsum("nij,nj->ni", matrix, series.position_itrs_m)
    velocity_m_s, covariance_m2 = series.velocity_itrs_m_s, series.covariance_itrs_m2
    if velocity_m_s is not None:
        carried_m_s = np.cross(orientation.spin_itrs_rad_s(t_gps_s), position_m)
        velocity_m_s = np.einsum("nij,nj->ni", matrix, velocity_m_s) - carried_m_s
    return replace(
        series,
        position_itrs_m=position_m,
        velocity_itrs_m_s=velocity_m_s,
        covariance_itrs_m2=None if covariance_m2 is None else rotate_tensor(matrix, covariance_m2),
    )


def covariances_to_itrs(t_gps_s: Floats, covariance_gcrs_m2: Floats) -> Floats:
    """For covariances that come in a file of their own."""
    from quicklook.earth.tides.settings import EarthSettings
    from quicklook.formats.earth.environment import load_orientation
    from quicklook.harmonics.tensors import rotate_tensor

    matrix = load_orientation(EarthSettings()).gcrs_to_itrs(t_gps_s)
    return rotate_tensor(matrix, covariance_gcrs_m2)
