"""Rotations between the satellite's and the local frames, and Earth-fixed coordinates.

A matrix named ``a_to_b`` takes a vector's components in a to those in b: its rows are b's axes.
"""

import numpy as np
from numpy.typing import ArrayLike

from quicklook.arrays import Floats
from quicklook.earth.normal import WGS84_ECCENTRICITY_SQUARED, WGS84_SEMI_MAJOR_AXIS_M
from quicklook.threads import fast_kernel


def quaternion_matrix(quaternion: Floats) -> Floats:
    """GRF to GCRS, (n, 3, 3), from scalar-last quaternions of any length and either sign."""
    return _quaternion_matrix(np.ascontiguousarray(quaternion, dtype=float))


@fast_kernel
def _quaternion_matrix(q: Floats) -> Floats:
    matrix = np.empty((len(q), 3, 3))
    for i in range(len(q)):
        x, y, z, w = q[i, 0], q[i, 1], q[i, 2], q[i, 3]
        two = 2 / (x * x + y * y + z * z + w * w)
        matrix[i, 0, 0] = 1 - two * (y * y + z * z)
        matrix[i, 0, 1] = two * (x * y - z * w)
        matrix[i, 0, 2] = two * (x * z + y * w)
        matrix[i, 1, 0] = two * (x * y + z * w)
        matrix[i, 1, 1] = 1 - two * (x * x + z * z)
        matrix[i, 1, 2] = two * (y * z - x * w)
        matrix[i, 2, 0] = two * (x * z - y * w)
        matrix[i, 2, 1] = two * (y * z + x * w)
        matrix[i, 2, 2] = 1 - two * (x * x + y * y)
    return matrix


def rotate(rotation: Floats, vectors: Floats, back: bool = False) -> Floats:
    """Each of the (n, 3) vectors through its (n, 3, 3) matrix, or `back` through the transpose."""
    if rotation.shape != (*vectors.shape, 3) or vectors.shape[1:] != (3,):
        raise ValueError("a rotation needs one matrix for each vector")
    return _rotate(
        np.ascontiguousarray(rotation, float), np.ascontiguousarray(vectors, float), back
    )


@fast_kernel
def _rotate(m: Floats, v: Floats, back: bool) -> Floats:
    result = np.empty((len(v), 3))
    for i in range(len(v)):
        x, y, z = v[i, 0], v[i, 1], v[i, 2]
        for j in range(3):
            if back:
                result[i, j] = m[i, 0, j] * x + m[i, 1, j] * y + m[i, 2, j] * z
            else:
                result[i, j] = m[i, j, 0] * x + m[i, j, 1] * y + m[i, j, 2] * z
    return result


def squares(vectors: Floats) -> Floats:
    """The square of each vector's length; several times as fast as a sum over the last axis."""
    return np.asarray(np.einsum("...i,...i->...", vectors, vectors))


def itrs_to_lnof(position_itrs_m: Floats) -> Floats:
    """ITRS to north, west, up (geocentric), (n, 3, 3); exactly on the axis, longitude is 0."""
    up = _unit(position_itrs_m)
    longitude = np.arctan2(up[..., 1], up[..., 0] + 0.0)  # Adding 0 turns -0 into 0.
    west = np.stack([np.sin(longitude), -np.cos(longitude), np.zeros_like(longitude)], axis=-1)
    return np.stack([np.cross(west, up), west, up], axis=-2)


def to_lorf(position: Floats, inertial_velocity: Floats) -> Floats:
    """From the arguments' axes to x along track, y along the orbit normal, z radial: (n, 3, 3)."""
    radial = _unit(position)
    normal = _unit(np.cross(position, inertial_velocity))
    return np.stack([np.cross(normal, radial), normal, radial], axis=-2)


def position_from_geocentric(lat_deg: ArrayLike, lon_deg: ArrayLike, radius_m: ArrayLike) -> Floats:
    """ITRS positions, (..., 3), of spherical coordinates."""
    radius = np.asarray(radius_m, dtype=float)
    return _position(np.radians(lat_deg), np.radians(lon_deg), radius, radius)


def position_from_geodetic(lat_deg: ArrayLike, lon_deg: ArrayLike, height_m: ArrayLike) -> Floats:
    """ITRS positions, (..., 3), of coordinates on the WGS84 ellipsoid."""
    lat, height = np.radians(lat_deg), np.asarray(height_m, dtype=float)
    vertical = WGS84_SEMI_MAJOR_AXIS_M / np.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * np.sin(lat) ** 2)
    polar = vertical * (1 - WGS84_ECCENTRICITY_SQUARED)
    return _position(lat, np.radians(lon_deg), vertical + height, polar + height)


def _position(lat: Floats, lon: Floats, equatorial_m: Floats, polar_m: Floats) -> Floats:
    from_axis = equatorial_m * np.cos(lat)
    parts = from_axis * np.cos(lon), from_axis * np.sin(lon), polar_m * np.sin(lat)
    return np.stack(np.broadcast_arrays(*parts), axis=-1)


def _unit(vector: Floats) -> Floats:
    return np.asarray(vector / np.sqrt(squares(vector))[..., None])
