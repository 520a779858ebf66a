"""Errors of what is derived from a field: the RMS over an ensemble of its error fields."""

from collections.abc import Callable

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.earth.frames import position_from_geodetic
from quicklook.earth.normal import GM_M3_S2, RADIUS_M, normal_gravity_on_ellipsoid_m_s2
from quicklook.harmonics.legendre import legendre_order


def spread(functional: Callable[[Complexes], Floats], members: Complexes) -> Floats:
    """The standard deviation of a functional that is linear in C - iS."""
    return np.asarray(np.sqrt(sum(functional(member) ** 2 for member in members) / len(members)))


def geoid_error_grid_m(members: Complexes, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """The `spread` of geoid heights, (n_lat, n_lon), with one Legendre table for all members."""
    x, _, z = position_from_geodetic(lat_deg, 0.0, 0.0).T
    radius_m, size = np.hypot(x, z), members.shape[1]
    decay = GM_M3_S2 / RADIUS_M * (RADIUS_M / radius_m) ** np.arange(1, size + 1)[:, None]
    decay /= normal_gravity_on_ellipsoid_m_s2(lat_deg)
    sums = np.empty((len(members), 2, size, len(lat_deg)), np.float32)
    for m in range(size):
        p = legendre_order(size - 1, m, z / radius_m, x / radius_m) * decay[m:]
        sums[:, 0, m], sums[:, 1, m] = members[:, m:, m].real @ p, -members[:, m:, m].imag @ p
    angle = np.outer(np.arange(size), np.radians(lon_deg))
    waves = np.vstack([np.cos(angle), np.sin(angle)]).astype(np.float32)
    squares = sum((own.reshape(2 * size, -1).T @ waves) ** 2 for own in sums)
    return np.sqrt(squares / len(members), dtype=float)
