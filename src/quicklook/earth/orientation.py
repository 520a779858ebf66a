"""The rotation from the GCRS to the ITRS (IERS Conventions 2010, chapter 5, CIO based).

    M = R1(-yp) R2(-xp) R3(ERA - s + s') Q(X, Y)

X, Y and s are IAU 2006/2000A from ERFA, with the observed offsets dX and dY. Polar motion and UT1
are the daily values plus the sub-daily terms. All of these are tabulated hourly, so an epoch
costs at most one sine and cosine.
"""

import erfa
import numpy as np
from numpy.typing import ArrayLike

from quicklook.arrays import Floats
from quicklook.earth.doodson import doodson_arguments_rad
from quicklook.earth.eop import EopTable
from quicklook.earth.nodes import Tabulated, as_epochs
from quicklook.earth.subdaily import subdaily_variations
from quicklook.earth.time import DAY_S, J2000_GPS_DAY, leap_seconds, tt_centuries, utc_iso
from quicklook.threads import fast_kernel, inlined

_TURN_RAD_S = 2 * np.pi / DAY_S
_ERA_AT_J2000_TURNS = 0.7790572732640
_ERA_GAIN_TURNS_PER_DAY = 0.00273781191135448
_NEAR_RAD = 0.004
"""Within this, three terms of the series for the cosine are good to 1e-17."""

Turn = tuple[float, float, float]
"""An angle with its cosine and sine."""


class EarthOrientation:
    """The Earth's attitude and spin at any epochs, in any order. Thread-safe."""

    def __init__(self, table: EopTable) -> None:
        self.table = table
        # Nutation's shortest periods are days, and its series is the dearest part.
        self._celestial_pole = Tabulated(_celestial_pole, width=3, per_day=4)
        self._angles = Tabulated(self._angles_rad, width=5, per_day=24)

    def gcrs_to_itrs(self, t_gps_s: ArrayLike) -> Floats:
        """The matrices M, (n, 3, 3)."""
        t = as_epochs(t_gps_s)
        return _matrices(t, self._angles.at(t))

    def spin_itrs_rad_s(self, t_gps_s: ArrayLike) -> Floats:
        """The vector w, (n, 3), for which dM/dt = -w x M: v_itrs = M v_gcrs - w x r_itrs."""
        t = as_epochs(t_gps_s)
        return _spin(t, self._angles.at(t), self._angles.at(t, rate=True))

    def pole_rad(self, t_gps_s: ArrayLike) -> Floats:
        """The pole's xp and yp, (n, 2), sub-daily terms included."""
        return self._angles.at(as_epochs(t_gps_s))[:, :2]

    def tidal_arguments_rad(self, t_gps_s: ArrayLike) -> Floats:
        """Doodson's six arguments, (n, 6)."""
        t = as_epochs(t_gps_s)
        return doodson_arguments_rad(t, self.table.at(t)[:, 2])

    def caveats(self, start_gps_s: float, end_gps_s: float) -> list[str]:
        """What a report should say about the tables over a span."""
        first, last = self.table.t_gps_s[[0, -1]]
        measured = self.table.measured_until_gps_s
        leaps = leap_seconds()
        expiry = leaps.expires_day * DAY_S + leaps.gps_minus_utc_s[-1]
        newer_eop = "upgrade astropy-iers-data or set eop_file"
        notes = []
        if start_gps_s < first:
            notes.append(f"Earth orientation before {_date(first)} is held at its first values")
        if end_gps_s > measured and start_gps_s < last and measured < last:
            notes.append(f"Earth orientation after {_date(measured)} is predicted: {newer_eop}")
        if end_gps_s > last:
            notes.append(
                f"Earth orientation after {_date(last)} is held at its last values: {newer_eop}"
            )
        if end_gps_s > expiry:
            notes.append(
                f"The leap-second table expired on {_date(expiry)} and no later leap second is "
                "assumed: upgrade astropy-iers-data or set leap_second_file"
            )
        return notes

    def _angles_rad(self, t_gps_s: Floats) -> Floats:
        """xp, yp, X, Y, and how far ERA - s + s' is ahead of one turn per GPS day."""
        daily = self.table.at(t_gps_s)
        arguments = doodson_arguments_rad(t_gps_s, daily[:, 2])
        xp, yp, ut1_minus_gps_s = (daily[:, :3] + subdaily_variations(arguments)).T
        x, y, s_plus_half_xy = self._celestial_pole.at(t_gps_s).T
        x, y = x + daily[:, 3], y + daily[:, 4]
        ut1_days = (t_gps_s + ut1_minus_gps_s) / DAY_S - J2000_GPS_DAY
        turns = _ERA_AT_J2000_TURNS - 0.5 + _ERA_GAIN_TURNS_PER_DAY * ut1_days
        s_prime = erfa.sp00(erfa.DJ00, tt_centuries(t_gps_s) * erfa.DJC)
        ahead = 2 * np.pi * turns + _TURN_RAD_S * ut1_minus_gps_s
        return np.stack([xp, yp, x, y, ahead - (s_plus_half_xy - x * y / 2) + s_prime], axis=-1)


def _date(t_gps_s: float) -> str:
    return utc_iso(t_gps_s)[:10]


def _celestial_pole(t_gps_s: Floats) -> Floats:
    x, y, s = erfa.xys06a(erfa.DJ00, tt_centuries(t_gps_s) * erfa.DJC)
    return np.stack([x, y, s + x * y / 2], axis=-1)


@inlined
def _turned(known: Turn, t_gps_s: float, ahead_rad: float) -> tuple[Turn, float, float]:
    """The cosine and sine of the Earth's rotation, by series from a `known` angle if it is near."""
    angle = _TURN_RAD_S * (t_gps_s - DAY_S * np.floor(t_gps_s / DAY_S)) + ahead_rad
    if not abs(angle - known[0]) < _NEAR_RAD:
        known = angle, np.cos(angle), np.sin(angle)
    d = angle - known[0]
    cos, sin = 1 - d * d / 2 * (1 - d * d / 12), d * (1 - d * d / 6 * (1 - d * d / 20))
    return known, known[1] * cos - known[2] * sin, known[2] * cos + known[1] * sin


@fast_kernel
def _matrices(t_gps_s: Floats, angles: Floats) -> Floats:
    matrix, known = np.empty((len(t_gps_s), 3, 3)), (0.0, 1.0, 0.0)
    for i in range(len(t_gps_s)):
        xp, yp, x, y = angles[i, 0], angles[i, 1], angles[i, 2], angles[i, 3]
        known, cos, sin = _turned(known, t_gps_s[i], angles[i, 4])
        z = np.sqrt(1 - x * x - y * y)
        a = 1 / (1 + z)
        cos_xp, cos_yp = 1 - xp * xp / 2, 1 - yp * yp / 2
        # Each column of Q (equation 5.10, transposed) is turned about z, then y, then x.
        columns = (1 - a * x * x, -a * x * y, x), (-a * x * y, 1 - a * y * y, y), (-x, -y, z)
        for j in range(3):
            u, v, w = columns[j]
            u, v = cos * u + sin * v, cos * v - sin * u
            u, w = cos_xp * u + xp * w, cos_xp * w - xp * u
            matrix[i, 0, j] = u
            matrix[i, 1, j] = cos_yp * v - yp * w
            matrix[i, 2, j] = cos_yp * w + yp * v
    return matrix


@fast_kernel
def _spin(t_gps_s: Floats, angles: Floats, rates: Floats) -> Floats:
    """The rates of the factors of M, each carried into the ITRS; good to 1e-16 rad/s."""
    spin, known = np.empty((len(t_gps_s), 3)), (0.0, 1.0, 0.0)
    for i in range(len(t_gps_s)):
        xp, yp, x, y = angles[i, 0], angles[i, 1], angles[i, 2], angles[i, 3]
        x_rate, y_rate = rates[i, 2], rates[i, 3]
        known, cos, sin = _turned(known, t_gps_s[i], angles[i, 4])
        about_pole = _TURN_RAD_S + rates[i, 4] - (x * y_rate - y * x_rate) / 2
        spin[i, 0] = xp * about_pole - rates[i, 1] + sin * x_rate - cos * y_rate
        spin[i, 1] = -yp * about_pole - rates[i, 0] + cos * x_rate + sin * y_rate
        spin[i, 2] = about_pole * (1 - (xp * xp + yp * yp) / 2)
    return spin
