"""Each ailment is read off the difference between a run and its clean twin."""

import numpy as np
import pytest
from scipy.signal import periodogram, welch
from scipy.spatial.transform import Rotation

from quicklook.simulate import run
from quicklook.simulate.dynamics.aurora import under_ovals
from quicklook.simulate.randomness import SmoothNoise, random_stream
from quicklook.simulate.run import simulate
from quicklook.simulate.scenario import Scenario

LEVELS = np.array([1, 1, 2, 50, 2, 50])
KEYS = {
    "tides": {"apply": "none"},
    "truth": {"max_degree": 8},
    "orbit": {"duration": "1d", "gusts_m_s2": 1e-7},
    "gradiometer": {"step": 2},
    "accelerometer": {"noise_m_s2": 0, "bias_m_s2": [0, 0, 0]},
    "kinematic": {"enabled": True, "step": 5},
}


@pytest.fixture(scope="module")
def clean():
    return simulate(Scenario.model_validate(KEYS))


def change_e(clean, *faults):
    ailing = clean.rerun(faults=faults)
    return ailing.series("sgg").gradient_grf_e - clean.series("sgg").gradient_grf_e


def rms(values):
    return np.sqrt(np.mean(values**2, axis=0))


def test_smooth_noise_has_unit_variance_and_its_band():
    values = SmoothNoise(random_stream(0), (0, 1e5), 10, 2).at(np.arange(0, 1e5, 2.0))
    np.testing.assert_allclose(rms(values), 1, rtol=0.03)
    f, power = welch(values[:, 0], 0.5, nperseg=250, detrend=False)
    assert np.sqrt(np.interp(0.026, f, power) / power[1:4].mean()) == pytest.approx(0.5, abs=0.05)


def test_harmonics_are_lines_in_the_argument_of_latitude(clean):
    steady = change_e(clean, {"kind": "harmonics", "highest": 5, "wander": 0})
    t = clean.series("sgg").t_gps_s
    position, velocity = clean.flight.path.state_gcrs(t)
    normal = np.cross(position, velocity)
    node = np.cross([0, 0, 1], normal)
    cosine = np.sum(node * position, 1) / np.linalg.norm(node, axis=1)
    u = np.arccos(cosine / np.linalg.norm(position, axis=1)) * np.sign(position[:, 2])
    k = np.arange(1, 6)
    basis = np.hstack([np.cos(u[:, None] * k), np.sin(u[:, None] * k)])
    fit = np.linalg.lstsq(basis, steady)[0]
    np.testing.assert_allclose(np.hypot(fit[:5], fit[5:]), np.outer(0.7 / k**2, LEVELS), rtol=1e-6)
    wandering = change_e(clean, {"kind": "harmonics", "highest": 5, "coherence": "1h"})
    np.testing.assert_allclose(rms(wandering - steady) / rms(steady), 0.3, rtol=0.3)


def test_xx_and_zz_share_the_pitch_rate(clean):
    change = change_e(clean, {"kind": "pitch_rate", "size": 0.1})
    np.testing.assert_allclose(change[:, 0], change[:, 2], atol=1e-9)
    assert not change[:, [1, 3, 4, 5]].any()
    f, power = welch(change[:, 0], 0.5, nperseg=4096, detrend="linear")
    assert np.sqrt(np.mean((power * (f / 1e-3) ** 2)[8:200])) == pytest.approx(0.1, rel=0.05)


def test_a_coupling_leaks_the_true_acceleration(clean):
    linear = {"kind": "coupling", "component": "yy", "size": -0.1, "drift": 0.05}
    square = {"kind": "coupling", "component": "xz", "axis": "z", "power": 2, "size": 3}
    change, true = change_e(clean, linear, square), clean.signal["sgg"]
    days = (true.t_gps_s - clean.scenario.orbit.start) / 86400
    _, y, z = true.acceleration_grf_m_s2.T * 1e6
    np.testing.assert_allclose(change[:, 1], (0.05 * days - 0.1) * y, atol=1e-10)
    np.testing.assert_allclose(change[:, 4], 3 * z**2, atol=1e-10)


def test_gusts_blow_under_the_ovals_and_move_the_orbit_as_they_are_reported(clean):
    calm = simulate(Scenario.model_validate(KEYS | {"orbit": {"duration": "1d"}}))
    true = clean.signal["sgg"]
    t = true.t_gps_s
    gust = true.acceleration_grf_m_s2 - calm.signal["sgg"].acceleration_grf_m_s2
    oval = under_ovals(clean.flight.orbit(t).position_itrs_m)
    assert 4e-8 < rms(gust[oval > 0.9, 1]) < 2e-7
    assert rms(gust[oval < 1e-3, 1]) < 1e-10
    # Hill's equation across the track, y'' + n^2 y = f, holds for the difference of the orbits.
    position, velocity = calm.flight.path.state_gcrs(t)
    normal = np.cross(position, velocity)
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    y = np.sum((clean.flight.path.state_gcrs(t)[0] - position) * normal, axis=1)[:5000:5]
    felt = np.diff(y, 2) / 10**2 + clean.scenario.orbit.u_rate_rad_s**2 * y[1:-1]
    assert rms(felt - gust[5:4995:5, 1]) < 0.1 * rms(felt)


def test_the_reported_attitude_is_misaligned_and_noisy(clean):
    def turn_rad(*faults):
        reported = Rotation.from_quat(clean.rerun(faults=faults).series("sgg").quaternion)
        return (reported.inv() * Rotation.from_quat(clean.series("sgg").quaternion)).as_rotvec()

    yaw = turn_rad({"kind": "misalignment", "component": "yaw", "size": 3e-4})
    assert abs(yaw - [0, 0, 3e-4]).max() < 1e-12
    np.testing.assert_allclose(rms(turn_rad({"kind": "star_tracker"})), 1e-5, rtol=0.1)


def test_a_transient_rings_in_all_components(clean):
    change = change_e(clean, {"kind": "transient", "start": 1000})
    assert np.flatnonzero(change.all(axis=1)).tolist() == list(range(500, 520))
    since_s = np.arange(20) * 2.0
    ring = np.exp(-since_s / 4) * np.cos(2 * np.pi * since_s / 7)
    np.testing.assert_allclose(change[500:520], np.outer(ring, change[500]), atol=1e-6)


def test_a_shaking_fills_its_band_and_leaves_new_biases_in_later_stretches(clean, monkeypatch):
    monkeypatch.setattr(run, "_STRETCH_S", 6 * 3600.0)
    clean = clean.rerun()
    shaking = {"kind": "shaking", "start": "2h", "duration": "8h"}
    change, during = change_e(clean, shaking), slice(3600, 18000)
    assert not change[: during.start].any()
    np.testing.assert_allclose(rms(change[during]), 1.5 * LEVELS, rtol=0.05)
    f, power = periodogram(change[during, 0], 0.5)
    assert power[(f > 0.05) & (f < 0.1)].sum() > 0.9 * power.sum()
    assert abs(change[-1]).min() > 0
    assert abs(change[during.stop :] - change[-1]).max() < 1e-9
    shaken = clean.rerun(faults=[shaking]).series("sgg").acceleration_grf_m_s2[during]
    np.testing.assert_allclose(rms(shaken)[1:], 1.2e-6, rtol=0.05)


def test_one_ailment_leaves_the_draws_of_the_others(clean):
    kinds = ["harmonics", "pitch_rate", "shaking"]
    faults = [{"kind": kind} for kind in kinds] + [{"kind": "transient", "per_day": 9}]
    alone = sum(change_e(clean, fault) for fault in faults)
    np.testing.assert_allclose(change_e(clean, *faults[::-1]), alone, atol=1e-9)


def test_the_accelerometers_scale(clean):
    scaled = clean.rerun(accelerometer=KEYS["accelerometer"] | {"scale": [1.1, 1, 0.5]})
    true = clean.signal["sgg"].acceleration_grf_m_s2
    np.testing.assert_allclose(scaled.series("sgg").acceleration_grf_m_s2, true * [1.1, 1, 0.5])


def test_kinematic_covariances_are_those_of_the_noise(clean):
    noise = {"white_noise_m": 0.01, "radial_factor": 2, "oval_factor": 3, "covariances": True}
    orbit = clean.rerun(kinematic=KEYS["kinematic"] | noise).series("kinematic")
    error = orbit.position_itrs_m - clean.signal["kinematic"].position_itrs_m
    covariance = orbit.covariance_itrs_m2[:, [[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
    white = np.linalg.solve(np.linalg.cholesky(covariance), error[..., None])[..., 0]
    np.testing.assert_allclose(np.cov(white.T), np.eye(3), atol=0.04)
    sigma = np.sqrt(np.linalg.eigvalsh(covariance)) / np.hypot(0.015, 0.01)
    np.testing.assert_allclose([sigma.min(0), sigma.max(0)], [[1, 1, 2], [3, 3, 6]], rtol=1e-3)


def test_holes_come_at_a_rate_and_a_jump_fades(clean):
    holes = {"kind": "gap", "stream": "kinematic", "per_day": 60, "duration": 5, "duration_max": 20}
    missing = np.rint(np.diff(clean.rerun(faults=[holes]).series("kinematic").t_gps_s) / 5) - 1
    assert np.count_nonzero(missing) == pytest.approx(60, abs=2)
    assert {1, 2, 3} <= set(missing)
    jump = {"kind": "orbit_jump", "start": 0.81, "size": 0.05, "decay": 100}
    moved = clean.rerun(faults=[jump]).series("kinematic").position_itrs_m
    shift = np.linalg.norm(moved - clean.series("kinematic").position_itrs_m, axis=1)
    np.testing.assert_allclose(shift[[0, 20]], [0.05, 0.05 / np.e], rtol=1e-5)
