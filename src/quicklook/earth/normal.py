"""The normal field: the attraction of the WGS84 ellipsoid, without the centrifugal part.

With e the radial and z the polar unit vector, and P_l(e.z) Legendre's polynomials, each term
V = P_l / r^(l+1) has

    grad V      = (P'_l z - P'_(l+1) e) / r^(l+2)
    grad grad V = (P''_(l+2) ee - P''_(l+1) (ez + ze) + P''_l zz - P'_(l+1) I) / r^(l+3),

which holds at the poles too. Constants are from Lemoine et al. (1998), sections 11.2 and 11.4.
"""

import numpy as np
from numpy.polynomial.legendre import leg2poly, legder
from numpy.typing import ArrayLike

from quicklook.arrays import Floats
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.nufft.lanes import LANES, load, splat, store
from quicklook.harmonics.tensors import EOTVOS_PER_S2
from quicklook.threads import fast_kernel

GM_M3_S2 = 3.986004415e14
RADIUS_M = 6378136.3
WGS84_SEMI_MAJOR_AXIS_M = 6378137.0
WGS84_FLATTENING = 1 / 298.257223563
WGS84_ECCENTRICITY_SQUARED = WGS84_FLATTENING * (2 - WGS84_FLATTENING)

_WGS84_GM_M3_S2 = 3.986004418e14
_WGS84_J = (
    1.08262982131e-3,
    -2.37091120053e-6,
    6.08346498882e-9,
    -1.42681087920e-11,
    1.21439275882e-14,
)
_EQUATOR_GRAVITY_M_S2 = 9.7803253359
_POLE_GRAVITY_M_S2 = 9.8321849378
_DEGREE, _TERMS = 2 * len(_WGS84_J), len(_WGS84_J) + 1


def _normal_field() -> GravityModel:
    c = np.zeros((_DEGREE + 1, _DEGREE + 1))
    degree = np.arange(2, _DEGREE + 1, 2)
    c[degree, 0] = -np.array(_WGS84_J) / np.sqrt(2 * degree + 1)
    wgs84 = GravityModel(
        c, np.zeros_like(c), _WGS84_GM_M3_S2, WGS84_SEMI_MAJOR_AXIS_M, "tide_free", name="normal"
    )
    field = wgs84.rescaled(GM_M3_S2, RADIUS_M)
    field.c[0, 0] = 1.0  # The Earth's GM, not the ellipsoid's.
    return field


NORMAL_FIELD = _normal_field()


def _powers() -> Floats:
    """The six Legendre factors above, one a lane, as [power of (R/r)^2, power of (e.z)^2, lane].

    P'_l and P''_(l+1) are odd, and are divided by e.z.
    """
    table = np.zeros((_TERMS, _TERMS, LANES))
    for l in range(0, _DEGREE + 1, 2):
        for lane, (above, order) in enumerate([(0, 0), (0, 1), (1, 1), (0, 2), (1, 2), (2, 2)]):
            power = leg2poly(legder(np.eye(l + above + 1)[-1], order))[(above + order) % 2 :: 2]
            table[l // 2, : len(power), lane] = power * NORMAL_FIELD.c[l, 0] * np.sqrt(2 * l + 1)
    return table


_POWERS = _powers()


def normal_potential_m2_s2(position_itrs_m: Floats) -> Floats:
    """The potential, (n,)."""
    return _derivatives(np.ascontiguousarray(position_itrs_m, dtype=float), _POWERS, 1)[:, 0]


def normal_gravity_m_s2(position_itrs_m: Floats) -> Floats:
    """The potential's gradient in the ITRS, (n, 3)."""
    return _derivatives(np.ascontiguousarray(position_itrs_m, dtype=float), _POWERS, 3)


def normal_tensor_e(position_itrs_m: Floats) -> Floats:
    """The potential's second derivatives in the ITRS, (n, 6)."""
    return _derivatives(np.ascontiguousarray(position_itrs_m, dtype=float), _POWERS, 6)


def normal_gravity_on_ellipsoid_m_s2(lat_deg: ArrayLike) -> Floats:
    """Somigliana's gravity, centrifugal part included, at a geodetic latitude."""
    sin2 = np.sin(np.radians(lat_deg)) ** 2
    mean = _EQUATOR_GRAVITY_M_S2 * (1 - sin2) + (1 - WGS84_FLATTENING) * _POLE_GRAVITY_M_S2 * sin2
    return np.asarray(mean / np.sqrt(1 - WGS84_ECCENTRICITY_SQUARED * sin2))


@fast_kernel
def _derivatives(position: Floats, powers: Floats, width: int) -> Floats:
    """The potential, its gradient or its tensor, for a `width` of 1, 3 or 6."""
    result, sums = np.empty((len(position), width)), np.empty(LANES)
    for i in range(len(position)):
        x, y, z = position[i, 0], position[i, 1], position[i, 2]
        inverse_r = 1 / np.sqrt(x * x + y * y + z * z)
        x, y, z = x * inverse_r, y * inverse_r, z * inverse_r
        step, total = (RADIUS_M * inverse_r) ** 2, splat(powers, 0)
        for term in range(_TERMS - 1, -1, -1):
            factors = load(powers, term * (_TERMS + 1) * LANES)
            for power in range(term - 1, -1, -1):
                factors = factors * (z * z) + load(powers, (term * _TERMS + power) * LANES)
            total = total * step + factors
        store(sums, 0, total * (GM_M3_S2 * inverse_r))
        potential, along_z, along_e = sums[0], sums[1] * z, sums[2]
        zz, ez, ee = sums[3], sums[4] * z, sums[5]
        if width == 1:
            result[i, 0] = potential
        elif width == 3:
            result[i, 0] = -along_e * x * inverse_r
            result[i, 1] = -along_e * y * inverse_r
            result[i, 2] = (along_z - along_e * z) * inverse_r
        else:
            unit = EOTVOS_PER_S2 * inverse_r * inverse_r
            result[i, 0] = unit * (ee * x * x - along_e)
            result[i, 1] = unit * (ee * y * y - along_e)
            result[i, 2] = unit * ((ee * z - 2 * ez) * z + zz - along_e)
            result[i, 3] = unit * ee * x * y
            result[i, 4] = unit * (ee * z - ez) * x
            result[i, 5] = unit * (ee * z - ez) * y
    return result
