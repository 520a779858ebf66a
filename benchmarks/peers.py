"""The same work through other libraries, and random fields to give them."""

import numpy as np

from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics.spectra import kaula_rms
from quicklook.solve.normals import random_coefficients


def kaula_field(max_degree, seed=0):
    """A disturbing field of the Earth's roughness."""
    variance = np.outer(kaula_rms(max_degree) ** 2, np.ones(max_degree + 1))
    return NORMAL_FIELD.with_coefficients(
        random_coefficients(variance, np.random.default_rng(seed))
    )


def spherical(position_itrs_m):
    """Latitude and longitude in radians, and radius in m."""
    x, y, z = position_itrs_m.T
    radius_m = np.linalg.norm(position_itrs_m, axis=1)
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x) % (2 * np.pi), radius_m


def pyharm_tensor_lnof_e(model, position_itrs_m):
    import pyharm

    m, l = np.triu_indices(model.max_degree + 1)
    constants = np.float64(model.gm_m3_s2), np.float64(model.radius_m)
    field = pyharm.shc.Shc.from_arrays(model.max_degree, model.c[l, m], model.s[l, m], *constants)
    points = pyharm.crd.PointSctr.from_arrays(*spherical(position_itrs_m))
    xx, xy, xz, yy, yz, zz = pyharm.shs.point_grad2(points, field, model.max_degree)
    return 1e9 * np.column_stack([xx, yy, zz, xy, xz, yz])
