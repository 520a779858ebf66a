"""Forty epochs whose every intermediate value was computed with pyharm and ERFA alone."""

import json

import numpy as np
import pytest

from quicklook.earth.bodies import sun_and_moon_gcrs_m
from quicklook.earth.frames import itrs_to_lnof, quaternion_matrix
from quicklook.earth.tides.settings import TideSettings
from quicklook.formats.earth.environment import load_tides
from quicklook.formats.models.reading import read_model
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.tensors import rotate_tensor


@pytest.fixture(scope="module")
def worked(outside):
    lines = (outside / "independent/worked-epochs.jsonl").read_text().splitlines()
    rows = [json.loads(line) for line in lines]
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


@pytest.fixture(scope="module")
def truth(outside):
    return read_model(outside / "independent/truth.gfc")


def tide_itrs_e(earth, worked, names):
    tides = load_tides(TideSettings(apply=names, solid_frequency_dependence=False), earth)
    return tides.evaluate(worked["t_gps_s"], worked["position_itrs_m"])[1]


def test_position_sun_and_moon(earth, worked):
    to_itrs = earth.gcrs_to_itrs(worked["t_gps_s"])
    # Their rotation has neither sub-daily terms nor celestial pole offsets.
    position = np.einsum("nij,nj->ni", to_itrs, worked["position_gcrs_m"])
    np.testing.assert_allclose(position, worked["position_itrs_m"], rtol=0, atol=0.05)
    bodies = np.einsum("nij,nbj->bni", to_itrs, sun_and_moon_gcrs_m(worked["t_gps_s"]))
    for ours, theirs in zip(bodies, (worked["sun_itrs_m"], worked["moon_itrs_m"]), strict=True):
        assert np.abs(ours - theirs).max() < 1e-6 * np.linalg.norm(theirs[0])


def test_static_potential_and_tensor(worked, truth):
    position = worked["position_itrs_m"]
    potential = clenshaw(truth, position, "potential")
    np.testing.assert_allclose(potential, worked["static_potential_m2_s2"], rtol=0, atol=1e-6)
    tensor = rotate_tensor(itrs_to_lnof(position), clenshaw(truth, position, "tensor"))
    np.testing.assert_allclose(tensor, worked["static_lnof_e"], rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("name", "key"), [("direct", "direct_tide_lnof_e"), ("solid", "solid_tide_step1_lnof_e")]
)
def test_tides(earth, worked, name, key):
    ours = rotate_tensor(itrs_to_lnof(worked["position_itrs_m"]), tide_itrs_e(earth, worked, name))
    assert np.all(np.abs(ours - worked[key]).max(1) < 0.01 * np.abs(worked[key]).max(1))


def test_total_tensor_in_the_gradiometer_frame(earth, worked, truth):
    total = clenshaw(truth, worked["position_itrs_m"], "tensor")
    total += tide_itrs_e(earth, worked, "direct,solid")
    grf_to_itrs = earth.gcrs_to_itrs(worked["t_gps_s"]) @ quaternion_matrix(worked["quaternion"])
    ours = rotate_tensor(grf_to_itrs.transpose(0, 2, 1).copy(), total)
    np.testing.assert_allclose(ours, worked["total_grf_e"], rtol=0, atol=1e-4)
