import numpy as np
import pytest
from scipy.signal import welch
from scipy.spatial.transform import Rotation

from quicklook.simulate.randomness import ColouredNoise, random_stream
from quicklook.simulate.run import joined, simulate
from quicklook.simulate.scenario import Scenario
from quicklook.simulate.sensors.settings import GradiometerSection

SPAN = {"start": "2h", "duration": "1h"}
INSIDE = slice(7200, 10800)


@pytest.fixture(scope="module")
def clean():
    keys = {"tides": {"apply": "none"}, "kinematic": {"enabled": True}}
    return simulate(Scenario.model_validate(keys))


def gradient_e(simulation):
    return simulation.series("sgg").gradient_grf_e


def error_e(simulation):
    return gradient_e(simulation) - simulation.signal["sgg"].gradient_grf_e


def position_error_m(simulation, stream):
    return simulation.series(stream).position_itrs_m - simulation.signal[stream].position_itrs_m


def change_e(clean, **fault):
    return gradient_e(clean.rerun(faults=[fault])) - gradient_e(clean)


def test_noise_has_the_stated_spectrum(clean):
    f, power = welch(error_e(clean), nperseg=4096, axis=0, detrend="linear")
    levels = np.array([0.01, 0.01, 0.02, 0.5, 0.02, 0.5])
    for low, high, tolerance in [(0.001, 0.005, 0.1), (0.005, 0.03, 0.04), (0.03, 0.49, 0.01)]:
        band = (f > low) & (f < high)
        flat = power[band] / (1 + (0.005 / f[band, None]) ** 2)
        np.testing.assert_allclose(np.sqrt(flat.mean(0)), levels, rtol=tolerance)
    correlation = np.corrcoef(np.diff(error_e(clean), axis=0).T)
    assert np.abs(correlation - np.eye(6)).max() < 0.02


def test_white_noise_and_none(clean):
    white = {"noise": "white", "in_band_e": 0.005, "step": 5, "bias_drift_e_per_day": 0}
    errors = error_e(clean.rerun(gradiometer=white))
    np.testing.assert_allclose(errors.std(0), 0.005 / np.sqrt(2 * 5), rtol=0.02)
    assert 100 < np.sqrt(np.mean(errors.mean(0) ** 2)) < 600
    assert not error_e(clean.rerun(gradiometer={"noise": "none"})).any()


def test_peaks_stand_at_multiples_of_the_orbital_frequency_and_wander():
    sensor, orbit_hz, count = GradiometerSection(peaks=3), 1 / 5400, 2**18
    noise = ColouredNoise(random_stream(0), lambda f: sensor.asd_e(0, f, orbit_hz), 100).take(count)
    pieces = noise[: count // 540 * 540].reshape(-1, 540) * np.hanning(540)
    lines = np.fft.rfft(pieces)
    rms = np.sqrt(np.mean(np.abs(lines) ** 2, axis=0))
    assert all(rms[10 * k] > 2 * rms[10 * k + 5] for k in (1, 2, 3))
    assert rms[40] < 1.3 * rms[45]
    peak = lines[:, 10]
    soon, late = (abs(np.mean(peak[lag:] * peak[:-lag].conj())) / rms[10] ** 2 for lag in (1, 10))
    assert soon > 0.7
    assert late < 0.2


def test_noise_keeps_its_spectrum_from_piece_to_piece():
    sensor = GradiometerSection(slope=2)
    source = ColouredNoise(random_stream(0), lambda f: sensor.asd_e(0, f, 1 / 5400), 60)
    noise = np.concatenate([source.take(count) for count in [1000, 3, 1500] * 40])
    f, power = welch(noise, 1 / 60, "blackmanharris", nperseg=1024)
    ratio = power / sensor.asd_e(0, f, 1 / 5400) ** 2
    for band in (slice(40, 150), slice(150, 500)):
        assert ratio[band].mean() == pytest.approx(1, abs=0.04)


def test_a_long_run_has_each_epoch_packet_and_spike_once():
    faults = [
        {"kind": "spike", "start": 8 * 86400 - 130, "component": "xx", "size": 7},
        {"kind": "step", "start": "7d", "component": "yy", "size": 2},
    ]
    keys = {
        "tides": {"apply": "none"},
        "orbit": {"kind": "circular", "duration": "17d", "start": 941068900},
        "gradiometer": {"step": 60, "noise": "none"},
        "reduced_dynamic": {"enabled": False},
    }
    simulation = simulate(Scenario.model_validate(keys | {"faults": faults}))
    packets = list(simulation.packets())
    assert [packet.seq for packet in packets] == list(range(17 * 144 + 1))
    streamed, true = joined(packet.series for packet in packets), simulation.signal["sgg"]
    assert np.array_equal(streamed.t_gps_s, true.t_gps_s)
    error = streamed.gradient_grf_e - true.gradient_grf_e
    assert np.flatnonzero(abs(error[:, 0]) > 1e-6).tolist() == [8 * 1440 - 2]
    np.testing.assert_allclose(error[:, 1], 2 * (np.arange(len(true)) >= 7 * 1440), atol=1e-6)


def test_orbit_products_and_accelerometer(clean):
    true, product = clean.signal["reduced-dynamic"], clean.series("reduced-dynamic")
    assert np.std(product.velocity_itrs_m_s - true.velocity_itrs_m_s) == pytest.approx(1.5e-4, 0.02)
    assert clean.series("kinematic").velocity_itrs_m_s is None
    assert position_error_m(clean, "kinematic").std() == pytest.approx(0.015, rel=0.02)
    slow = clean.rerun(kinematic={"enabled": True, "correlation": 50})
    error = position_error_m(slow, "kinematic")
    assert error.std() == pytest.approx(0.015, rel=0.04)
    assert np.mean(error[5:] * error[:-5]) / error.var() == pytest.approx(1 / np.e, abs=0.04)
    bias = clean.series("sgg").acceleration_grf_m_s2 - clean.signal["sgg"].acceleration_grf_m_s2
    np.testing.assert_allclose(bias.mean(0), [2e-7, -1e-7, 5e-8], rtol=1e-3)
    assert clean.rerun(accelerometer={"enabled": False}).series("sgg").acceleration_grf_m_s2 is None


def test_clocks_drift_and_sit_off_the_second():
    sensor = GradiometerSection(step=5, clock_drift=1e-5)
    t = sensor.elapsed_s(slice(0, sensor.count(3600)))
    assert t[0] == 0.37
    assert 3595 < t[-1] < 3600
    np.testing.assert_allclose(np.diff(t), 5.00005)


def test_streams_are_independent_and_a_rerun_equals_a_fresh_run(clean):
    louder = clean.rerun(gradiometer={"in_band_e": [0.03, 0.01, 0.02, 0.5, 0.02, 0.5]})
    assert louder.flight is clean.flight
    assert np.array_equal(gradient_e(louder)[:, 1:], gradient_e(clean)[:, 1:])
    assert np.array_equal(*(position_error_m(s, "kinematic") for s in (louder, clean)))
    other = clean.rerun(seed=5)
    assert np.all(gradient_e(other) != gradient_e(clean))
    assert np.array_equal(gradient_e(other), gradient_e(simulate(other.scenario)))
    assert clean.rerun(faults=[{"kind": "manoeuvre"}]).flight is not clean.flight


def test_spike_step_and_scale_touch_only_their_epochs(clean):
    expected = np.zeros_like(gradient_e(clean))
    expected[100, 1] = 3
    spike = change_e(clean, kind="spike", start=100, component="yy", size=3)
    np.testing.assert_allclose(spike, expected, atol=1e-9)
    expected[100:, 1] = 3
    step = change_e(clean, kind="step", start=100, component="yy", size=3)
    np.testing.assert_allclose(step, expected, atol=1e-9)
    expected[:] = 0
    expected[INSIDE, 2] = 0.01 * clean.signal["sgg"].gradient_grf_e[INSIDE, 2]
    scale = change_e(clean, kind="scale", component="zz", size=1.01, **SPAN)
    np.testing.assert_allclose(scale, expected, atol=1e-9)


def test_noise_factor_multiplies_the_noise_without_a_step(clean):
    change = change_e(clean, kind="noise", component="xx", size=5, **SPAN)
    assert np.count_nonzero(change) == np.count_nonzero(change[INSIDE, 0]) == 3600
    noise = error_e(clean)[INSIDE, 0]
    assert np.diff(noise + change[INSIDE, 0]).std() == pytest.approx(5 * np.diff(noise).std())
    assert np.abs(change[[7200, 10799], 0]).max() < 3 * 4 * np.diff(noise).std()


def test_late_time_tags_carry_earlier_measurements(clean):
    late = clean.rerun(faults=[{"kind": "time_offset", "size": 2} | SPAN])
    true, seen = clean.signal["sgg"], late.series("sgg")
    np.testing.assert_allclose(seen.quaternion[INSIDE], true.quaternion[7198:10798], atol=1e-9)
    signal = (seen.gradient_grf_e - error_e(clean))[INSIDE]
    np.testing.assert_allclose(signal, true.gradient_grf_e[7198:10798], atol=1e-6)


def test_attitude_excursion_turns_quaternion_and_gradients_alike(clean):
    swung = clean.rerun(faults=[{"kind": "attitude", "component": "pitch", "size": 20} | SPAN])
    before, after = (Rotation.from_quat(s.series("sgg").quaternion[9000]) for s in (clean, swung))
    np.testing.assert_allclose(
        (before.inv() * after).as_rotvec(degrees=True), [0, 20, 0], atol=1e-4
    )

    def in_gcrs(simulation, attitude):
        tensor = (gradient_e(simulation) - error_e(clean))[9000][[[0, 3, 4], [3, 1, 5], [4, 5, 2]]]
        return attitude.as_matrix() @ tensor @ attitude.as_matrix().T

    np.testing.assert_allclose(in_gcrs(swung, after), in_gcrs(clean, before), atol=1e-9)


def test_orbit_jump_and_outliers(clean):
    jump = {"kind": "orbit_jump", "stream": "reduced-dynamic", "component": "radial", "size": 2}
    outliers = {"kind": "orbit_outlier", "stream": "kinematic", "count": 7, "size": 5}
    spoilt = clean.rerun(faults=[jump | SPAN, outliers])
    r = clean.signal["reduced-dynamic"].position_itrs_m
    expected = np.zeros_like(r)
    expected[720:1080] = (2 * r / np.linalg.norm(r, axis=1, keepdims=True))[720:1080]
    np.testing.assert_allclose(position_error_m(spoilt, "reduced-dynamic"), expected, atol=1e-8)
    distance_m = np.linalg.norm(position_error_m(spoilt, "kinematic"), axis=1)
    np.testing.assert_allclose(distance_m[distance_m > 1], [5] * 7, atol=0.1)


def test_flags_and_nan_leave_the_signal_alone(clean):
    faults = [{"kind": "flag", "stream": "sgg"} | SPAN, {"kind": "nan", "start": 50}]
    spoilt = clean.rerun(faults=faults)
    assert np.flatnonzero(spoilt.series("sgg").flag).tolist() == list(range(7200, 10800))
    assert np.flatnonzero(np.isnan(gradient_e(spoilt)).any(1)).tolist() == [50]
    assert np.isnan(spoilt.series("kinematic").position_itrs_m[5]).all()
    assert not clean.signal["sgg"].flag.any()
    assert np.isfinite(error_e(clean)).all()


@pytest.mark.parametrize(("kind", "holes"), [("gap", []), ("lost_packets", list(range(12, 18)))])
def test_only_lost_packets_leave_holes_in_seq(clean, kind, holes):
    spoilt = clean.rerun(faults=[{"kind": kind, "stream": "sgg"} | SPAN])
    assert np.array_equal(gradient_e(spoilt), np.delete(gradient_e(clean), INSIDE, axis=0))
    packets = list(spoilt.packets())
    sgg = [packet.seq for packet in packets if packet.series.stream == "sgg"]
    assert sorted(set(range(sgg[-1])) - set(sgg)) == holes
    assert [packet.seq for packet in packets if packet.series.stream != "sgg"] == list(range(288))
    assert np.all(np.diff([packet.series.t_gps_s[0] for packet in packets]) >= 0)


def test_the_same_noise_and_gaps_come_without_the_other_faults(clean):
    gaps = {"kind": "gap", "count": 25, "duration": "5m"}
    spikes = {"kind": "spike", "count": 60, "size": 1, "size_max": 1000}
    loud = {"kind": "noise", "component": "xy", "duration": "12h", "size": 5}
    plain, spoilt = clean.rerun(faults=[gaps]), clean.rerun(faults=[spikes, loud, gaps])
    assert np.array_equal(plain.series("sgg").t_gps_s, spoilt.series("sgg").t_gps_s)
    changed = gradient_e(spoilt) != gradient_e(plain)
    assert 50 <= changed[:, :3].sum() <= 60
    assert changed[:, 3].mean() == pytest.approx(0.5, abs=0.03)
    assert not changed[:, 4:].any()


def test_a_stream_can_be_left_out_or_lost_entirely(clean):
    orbit_only = clean.rerun(gradiometer={"enabled": False})
    assert {p.series.stream for p in orbit_only.packets()} == {"reduced-dynamic", "kinematic"}
    silent = clean.rerun(faults=[{"kind": "gap", "stream": "sst", "duration": "2d"}])
    assert {packet.series.stream for packet in silent.packets()} == {"sgg"}
