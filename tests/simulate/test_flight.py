import numpy as np
import pytest
from scipy.integrate import cumulative_simpson, solve_ivp
from scipy.spatial.transform import Rotation

from quicklook.earth.frames import quaternion_matrix
from quicklook.formats.earth.environment import load_tides
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.tensors import AXES
from quicklook.simulate.flight import LEAD_S, fly
from quicklook.simulate.scenario import Scenario

NO_TIDES = {"apply": "none"}
LEVEL = {"roll_deg": 0, "pitch_deg": 0, "yaw_deg": 0}


def flown(**keys):
    return fly(Scenario.model_validate(keys))


def epochs(flight, step_s, end_s=None):
    plan = flight.scenario.orbit
    return plan.start + np.arange(0, end_s or plan.duration_s, step_s, dtype=float)


def radii_m(flight, start_s):
    plan = flight.scenario.orbit
    t = plan.start + start_s + np.arange(360) / 360 / plan.frequency_hz
    return np.linalg.norm(flight.orbit(t).position_itrs_m, axis=1)


def energy_m2_s2(flight, t):
    """Jacobi's integral, less the work of the tides, the reported force and the changing spin."""
    orbit, sgg, earth = flight.orbit(t), flight.gradients(t), flight.orientation
    r, v, spin = orbit.position_itrs_m, orbit.velocity_itrs_m_s, earth.spin_itrs_rad_s(t)
    in_gcrs = Rotation.from_quat(sgg.quaternion).apply(sgg.acceleration_grf_m_s2)
    force = np.einsum("nij,nj->ni", earth.gcrs_to_itrs(t), in_gcrs)
    force += load_tides(flight.scenario.tides, earth).evaluate(t, r)[0]
    momentum = np.cross(r, v + np.cross(spin, r))
    power = (force * v).sum(1) - (np.gradient(spin, t, axis=0) * momentum).sum(1)
    kinetic = ((v**2).sum(1) - (np.cross(spin, r) ** 2).sum(1)) / 2
    work = cumulative_simpson(power, x=t, initial=0)
    return kinetic - clenshaw(flight.truth, r, "potential") - work


@pytest.fixture(scope="module")
def flight():
    return flown(truth={"max_degree": 60}, orbit={"duration": "13h"}, precision="double")


@pytest.mark.parametrize(
    "keys",
    [
        {"truth": {"max_degree": 200}, "orbit": {"duration": "8h"}},
        {"orbit": {"duration": "8h", "altitude_m": 400e3, "inclination_deg": 0}},
        {"orbit": {"duration": "8h", "lowerings": [{"start": "1h", "duration": "6h"}]}},
    ],
    ids=["degree 200", "equatorial", "lowered"],
)
def test_energy_is_conserved(keys):
    flight = flown(**keys)
    assert np.ptp(energy_m2_s2(flight, epochs(flight, 10))) < 0.01


def test_orbit_agrees_with_dop853():
    flight = flown(orbit={"duration": "1h", "drag_m_s2": 0, "drag_variation_m_s2": 0})
    tides, t = load_tides(flight.scenario.tides, flight.orientation), epochs(flight, 173, 1800)

    def rate(elapsed_s, state):
        now = t[:1] + elapsed_s
        to_itrs = flight.orientation.gcrs_to_itrs(now)[0]
        r = (to_itrs @ state[:3])[None]
        gravity = clenshaw(flight.truth, r, "gravity") + tides.evaluate(now, r)[0]
        return np.concatenate([state[3:], gravity[0] @ to_itrs])

    ours, elapsed_s = np.hstack(flight.path.state_gcrs(t)), t - t[0]
    theirs = solve_ivp(
        rate, (0, elapsed_s[-1]), ours[0], "DOP853", elapsed_s, rtol=1e-13, atol=1e-9
    ).y.T
    np.testing.assert_allclose(ours[:, :3], theirs[:, :3], rtol=0, atol=1e-3)
    np.testing.assert_allclose(ours[:, 3:], theirs[:, 3:], rtol=0, atol=1e-6)


def test_velocity_is_the_derivative_of_the_earth_fixed_position(flight):
    t = epochs(flight, 997)
    a, b, c, d = (flight.orbit(t + k).position_itrs_m for k in (-4, -2, 2, 4))
    slope = (a - 8 * b + 8 * c - d) / 24
    np.testing.assert_allclose(flight.orbit(t).velocity_itrs_m_s, slope, rtol=0, atol=1e-6)


def test_gradients_are_the_field_and_the_tides_in_the_frame_of_the_quaternion(flight):
    t = epochs(flight, 61.37)
    sgg, r = flight.gradients(t), flight.orbit(t).position_itrs_m
    tidal = load_tides(flight.scenario.tides, flight.orientation).evaluate(t, r)[1]
    rows, columns = np.array(AXES).T
    full = np.empty((len(t), 3, 3))
    full[:, rows, columns] = full[:, columns, rows] = clenshaw(flight.truth, r, "tensor") + tidal
    to_itrs = flight.orientation.gcrs_to_itrs(t) @ Rotation.from_quat(sgg.quaternion).as_matrix()
    expected = (to_itrs.transpose(0, 2, 1) @ full @ to_itrs)[:, rows, columns]
    assert np.abs(tidal).max() > 1e-4
    np.testing.assert_allclose(sgg.gradient_grf_e, expected, rtol=0, atol=2e-7)


def test_attitude_wobbles_about_the_orbital_frame(flight):
    t = epochs(flight, 10)
    quaternion, (r, v) = flight.gradients(t).quaternion, flight.path.state_gcrs(t)
    lorf = np.stack([np.cross(np.cross(r, v), r), np.cross(r, v), r], axis=-1)
    lorf /= np.linalg.norm(lorf, axis=1, keepdims=True)
    wobble = Rotation.from_matrix(lorf).inv() * Rotation.from_quat(quaternion)
    largest_deg = np.abs(wobble.as_euler("ZYX", degrees=True)).max(0)
    np.testing.assert_allclose(largest_deg, [3.5, 0.5, 1.0], rtol=0.05)
    assert np.sum((quaternion[1:] * quaternion[:-1]).sum(1) < 0) >= 8


def test_the_thesis_orbit_repeats_and_stays_round():
    flight = flown(truth={"max_degree": 50}, orbit={"repeat": [403, 25]}, tides=NO_TIDES)
    plan = flight.scenario.orbit
    t = plan.start - LEAD_S + np.array([0, plan.duration_s])
    for _ in range(3):
        orbit = flight.orbit(t)
        t = t - orbit.position_itrs_m[:, 2] / orbit.velocity_itrs_m_s[:, 2]
    first, last = orbit.position_itrs_m
    spacing_rad = 2 * np.pi / 403
    assert abs(np.angle(complex(*last[:2]) / complex(*first[:2]))) < 0.02 * spacing_rad
    assert t[1] - t[0] == pytest.approx(plan.duration_s, abs=20)
    for day in (0, 12, 24):
        radius_m = radii_m(flight, day * 86400)
        assert radius_m.mean() == pytest.approx(plan.radius_m, abs=200)
        assert 12e3 < np.ptp(radius_m) < 20e3


@pytest.mark.parametrize("inclination_deg", [0, 51.6, 63.4, 90, 140])
def test_a_given_altitude_and_inclination_are_met(inclination_deg):
    orbit = {"altitude_m": 300e3, "inclination_deg": inclination_deg, "duration": "2h"}
    flight = flown(orbit=orbit, tides=NO_TIDES)
    assert radii_m(flight, 0).mean() == pytest.approx(6378136.3 + 300e3, abs=200)
    r = flight.orbit(epochs(flight, 1)).position_itrs_m
    highest_deg = np.degrees(np.arcsin(r[:, 2] / np.linalg.norm(r, axis=1))).max()
    assert highest_deg == pytest.approx(90 - abs(90 - inclination_deg), abs=0.03)


def test_decay_and_lowering_lose_the_height_asked_for():
    lowering = {"start": "3h", "duration": "1d", "drop_m": 30e3}
    orbit = {"duration": "32h", "decay_m_per_day": 2400, "lowerings": [lowering]}
    flight = flown(orbit=orbit, tides=NO_TIDES)
    before, after = radii_m(flight, 0), radii_m(flight, 30 * 3600)
    assert before.mean() - after.mean() == pytest.approx(33e3, rel=0.02)
    assert np.ptp(after) == pytest.approx(np.ptp(before), abs=2e3)


@pytest.mark.parametrize(
    ("fault", "gain_m2_s2"),
    [
        ({"kind": "manoeuvre", "duration": 37, "size": 0.02}, 0.02 * 7800),
        ({"kind": "energy_drift", "duration": "1h", "size": 1e-6}, -1e-6 * 3600 * 7800),
    ],
)
def test_unreported_forces_change_the_energy(fault, gain_m2_s2):
    flight = flown(orbit={"duration": "3h"}, tides=NO_TIDES, faults=[{"start": 3611} | fault])
    energy = energy_m2_s2(flight, epochs(flight, 10))
    assert np.ptp(energy[:350]) < 0.01
    assert energy[-1] - energy[0] == pytest.approx(gain_m2_s2, rel=0.01)


def test_the_ideal_orbit_is_that_of_the_thesis():
    orbit = {"kind": "circular", "repeat": [403, 25], "inclination_deg": 90}
    flight = flown(orbit=orbit, attitude=LEVEL, tides=NO_TIDES, truth={"max_degree": 2})
    plan, t = flight.scenario.orbit, epochs(flight, 100, 86400)
    r = flight.orbit(t).position_itrs_m
    # Wermuth (2008), section 4.1, who rounds the sidereal day to 86164 s.
    thesis_m = 6607439.914 * (plan.duration_s / 2154100) ** (2 / 3)
    np.testing.assert_allclose(np.linalg.norm(r, axis=1), thesis_m, rtol=0, atol=0.05)
    np.testing.assert_allclose(flight.orbit(t + plan.duration_s).position_itrs_m, r, atol=2e-3)
    quaternion, (position, velocity) = flight.gradients(t).quaternion, flight.path.state_gcrs(t)
    axes = quaternion_matrix(quaternion)
    np.testing.assert_allclose(axes[:, :, 2], position / plan.radius_m, atol=1e-12)
    np.testing.assert_allclose(
        axes[:, :, 0] * plan.radius_m * plan.u_rate_rad_s, velocity, atol=0.01
    )
