import numpy as np
from formats.samples import GM_M3_S2, RADIUS_M, field, random_field
from numpy.testing import assert_allclose

from quicklook.earth.normal import NORMAL_FIELD
from quicklook.report import functionals

LAT_DEG, LON_DEG = np.array([-90.0, -31, 0, 64, 90]), np.array([-170.0, 0, 45, 100])


def test_one_harmonic_on_the_equator_in_closed_form():
    model, lat_deg, a_m = NORMAL_FIELD + field(3, c33=1e-6), np.zeros(1), 6378137.0
    harmonic = 1e-6 * np.sqrt(35 / 8) * np.cos(3 * np.radians(LON_DEG))
    potential = GM_M3_S2 / a_m * (RADIUS_M / a_m) ** 3 * harmonic
    geoid_m = functionals.geoid_grid_m(model, lat_deg, LON_DEG)[0]
    anomaly_mgal = functionals.anomaly_grid_mgal(model, lat_deg, LON_DEG)[0]
    zz_e = functionals.gradient_grid_e(model, lat_deg, LON_DEG, a_m)[0, :, 2]
    assert_allclose(geoid_m, potential / 9.7803253359, atol=1e-9)
    assert_allclose(anomaly_mgal, 2 * potential / a_m * 1e5, atol=1e-9)
    assert_allclose(zz_e, 4 * 5 * potential / a_m**2 / 2**6 * 1e9, atol=1e-12)


def test_the_grid_equals_the_scattered_points():
    model = NORMAL_FIELD + random_field(20)
    lat_deg, lon_deg = (a.ravel() for a in np.meshgrid(LAT_DEG, LON_DEG, indexing="ij"))
    scattered_m = functionals.geoid_height_m(model, lat_deg, lon_deg)
    assert_allclose(functionals.geoid_grid_m(model, LAT_DEG, LON_DEG).ravel(), scattered_m, 1e-10)
