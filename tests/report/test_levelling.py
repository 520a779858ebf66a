import numpy as np
from formats.samples import random_field
from numpy.testing import assert_allclose, assert_array_equal

from quicklook.earth.normal import NORMAL_FIELD
from quicklook.formats.tables.points import Benchmarks
from quicklook.report import levelling
from quicklook.report.functionals import geoid_height_m


def test_the_omitted_degrees_come_from_the_second_model():
    truth = random_field(30)
    lat_deg, lon_deg = np.random.default_rng(1).uniform(40, 60, (2, 50))
    points = Benchmarks(lat_deg, lon_deg, geoid_height_m(truth, lat_deg, lon_deg) + 0.4)
    wrong_below = truth + random_field(12, seed=2)
    wrong_below.c[0, 0] = 1
    result = levelling.levelling_test(truth.to_degree(12), points, wrong_below)
    assert_allclose([result.mean_m, result.rms_about_mean_m], [0.4, 0], atol=1e-9)
    assert levelling.levelling_test(truth.to_degree(12), points).rms_about_mean_m > 1


def test_a_tilt_grows_with_distance_and_each_pair_counts_once(monkeypatch):
    monkeypatch.setattr(levelling, "_PAIRS_AT_ONCE", 15)
    lon_deg = np.arange(6.0)  # 111 km apart
    result = levelling.levelling_test(NORMAL_FIELD, Benchmarks(0 * lon_deg, lon_deg, lon_deg / 10))
    assert_array_equal(result.distance_km, [200, 300, 400, 500, 600])
    assert_array_equal(result.pairs, [5, 4, 3, 2, 1])
    assert_allclose(result.pair_rms_m, [0.1, 0.2, 0.3, 0.4, 0.5])
