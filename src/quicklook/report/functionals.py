"""What geodesists derive from a model, with T its potential less that of the WGS84 ellipsoid.

    geoid height     N = T / gamma             on the ellipsoid (Bruns's formula)
    gravity anomaly  dg = -dT/dr - 2 T / r     on the ellipsoid, in spherical approximation

T has no term of degree 0, and no correction is made for the topography: on land, N is a height
anomaly continued to the ellipsoid. Latitudes are geodetic, and the tide system is the model's.
"""

from dataclasses import replace

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.frames import itrs_to_lnof, position_from_geodetic
from quicklook.earth.normal import NORMAL_FIELD, normal_gravity_on_ellipsoid_m_s2
from quicklook.harmonics.grids import sphere_grid
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.spectra import MGAL_PER_M_S2
from quicklook.harmonics.synthesis import synthesise
from quicklook.harmonics.tensors import rotate_tensor


def disturbing_field(model: GravityModel) -> GravityModel:
    """T, to the model's degree. The ellipsoid is a convention, the same in every tide system."""
    field = (model - replace(NORMAL_FIELD, tide_system=model.tide_system)).to_degree(
        model.max_degree
    )
    field.c[0, 0] = 0.0
    return field


def tensor_lnof_e(model: GravityModel, position_itrs_m: Floats) -> Floats:
    """The second derivatives along north, west and up, (n, 6)."""
    tensor_e = synthesise(model, position_itrs_m, "tensor")
    return rotate_tensor(itrs_to_lnof(position_itrs_m), tensor_e)


def geoid_height_m(model: GravityModel, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """N at scattered points."""
    position_m = position_from_geodetic(lat_deg, lon_deg, 0.0)
    potential = synthesise(disturbing_field(model), position_m, "potential")
    return potential / normal_gravity_on_ellipsoid_m_s2(lat_deg)


def geoid_grid_m(model: GravityModel, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """N on parallels and meridians, (n_lat, n_lon)."""
    potential, _ = _on_ellipsoid(disturbing_field(model), lat_deg, lon_deg)
    return potential / normal_gravity_on_ellipsoid_m_s2(lat_deg)[:, None]


def anomaly_grid_mgal(model: GravityModel, lat_deg: Floats, lon_deg: Floats) -> Floats:
    """dg on parallels and meridians: each degree of T, times (l - 1) / r."""
    field = disturbing_field(model)
    factor = np.arange(field.max_degree + 1)[:, None] - 1
    weighted = replace(field, c=field.c * factor, s=field.s * factor)
    total, radius_m = _on_ellipsoid(weighted, lat_deg, lon_deg)
    return total / radius_m[:, None] * MGAL_PER_M_S2


def gradient_grid_e(
    model: GravityModel, lat_deg: Floats, lon_deg: Floats, height_m: float
) -> Floats:
    """The second derivatives of T in the LNOF at a height over the ellipsoid, (n_lat, n_lon, 6)."""
    position_m = position_from_geodetic(lat_deg[:, None], lon_deg, height_m)
    tensor_e = tensor_lnof_e(disturbing_field(model), position_m.reshape(-1, 3))
    return tensor_e.reshape(len(lat_deg), len(lon_deg), 6)


def _on_ellipsoid(field: GravityModel, lat_deg: Floats, lon_deg: Floats) -> tuple[Floats, Floats]:
    x, _, z = position_from_geodetic(lat_deg, 0.0, 0.0).T
    radius_m = np.hypot(x, z)
    return sphere_grid(field, np.arctan2(z, x), np.radians(lon_deg), radius_m), radius_m
