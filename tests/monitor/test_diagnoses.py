"""Each injected fault raises its own alarm at its own time, and no other; clean data raise none."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from monitor.flights import HOUR_S, NO_TIDES, fault, solved, textbook_day

from benchmarks.closed_loop import flown
from benchmarks.faults import alarms_of, assessed, cycles
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.formats.models.icgem import format_icgem
from quicklook.store.sequence import LostPackets


@pytest.fixture(scope="module")
def day():
    return textbook_day()


def listed(simulation, findings=None):
    """Kind, component, and start and end in hours, with each alarm."""
    start_gps_s = simulation.scenario.orbit.start
    return {
        (
            a.kind,
            a.component,
            *((t - start_gps_s) / HOUR_S for t in (a.start_gps_s, a.end_gps_s)),
        ): a
        for a in alarms_of(findings or solved(simulation))
    }


def expect(found, *events):
    """Exactly these events, each as kind, component, start and end in hours, and slack in s."""
    assert [key[:2] for key in found] == [event[:2] for event in events]
    for key, event in zip(found, events, strict=True):
        assert key[2:] == pytest.approx(event[2:4], abs=event[4] / HOUR_S)
    return list(found.values())


@pytest.fixture(scope="module")
def clean(day):
    return solved(day, estimate_noise=True)


def test_omitted_signal_raises_nothing(clean):
    assert clean.max_degree == 8
    assert alarms_of(clean) == []


@pytest.mark.parametrize(
    "gradiometer",
    [
        {"in_band_e": [0.02, 0.02, 0.02, 0.5, 0.02, 0.5], "peaks": 40},
        {"in_band_e": 0.005, "bias_drift_e_per_day": 5, "slope": 1.5},
        {"noise": "none"},
    ],
)
def test_other_sound_instruments_raise_nothing(day, gradiometer):
    assert listed(day.rerun(seed=2, gradiometer={"step": 5} | gradiometer)) == {}


def test_a_field_with_no_signal_in_the_band_has_no_scale_error():
    toy = flown(truth={"max_degree": 4}, tides=NO_TIDES, gradiometer={"step": 30})
    assert listed(toy, solved(toy, max_degree=4)) == {}


def test_real_mountains_raise_nothing_at_coarse_sampling(outside):
    earth = {"model": outside / "models" / "egm96.gfc", "max_degree": 150}
    coarse = {"gradiometer": {"step": 15}, "reduced_dynamic": {"step": 30}}
    assert listed(flown(truth=earth, tides=NO_TIDES, **coarse)) == {}


def test_brief_faults(day):
    faults = [
        fault("gap", 1, duration=60, stream="sgg"),
        fault("spike", 2, -1, "zz"),
        fault("noise", 3, 2, "xx", "2h"),
        fault("flag", 7, duration="2m", stream="sgg"),
        fault("step", 8, 20, "yy"),
        fault("attitude", 10, 20, "roll", "40m"),
        fault("orbit_jump", 13, 2, "radial", "1h"),
        fault("orbit_outlier", 15, 3, "cross"),
        fault("spike", 16, 40, "xz", 60),
        fault("noise", 17, 50, "zz", "30m"),
        fault("gap", 20, duration="20m", stream="sst"),
        fault("noise", 22, 3, "yz", "2h"),
    ]
    alarms = expect(
        listed(day.rerun(faults=faults)),
        ("gap", "sgg", 1, 1 + 1 / 60, 1),
        ("outliers", "zz", 2, 2, 1),
        ("noise", "xx", 3, 5, 200),
        ("unusable", "sgg", 7, 7 + 2 / 60, 5),
        ("step", "yy", 8, 8, 5),
        ("attitude", "roll", 10 + 1 / 9, 10 + 5 / 9, 150),
        ("orbit_jump", "sst", 13, 13, 15),
        ("orbit_jump", "sst", 14, 14, 15),
        ("outliers", "sst", 15, 15, 1),
        ("outliers", "xz", 16, 16 + 1 / 60, 5),
        ("noise", "zz", 17, 17.5, 200),
        ("gap", "sst", 20, 20 + 1 / 3, 1),
        ("noise", "yz", 22, 24, 200),
    )
    sizes = [60, -1, 0.02, 24, 20, 20, 2, 2, 3, 40, 1, 1200, 1.5]
    assert [alarm.value for alarm in alarms] == pytest.approx(sizes, rel=0.12)
    assert all(abs(alarm.value) > alarm.threshold for alarm in alarms)
    assert [alarm.component for alarm in alarms if alarm.open] == ["yz"]


def test_crowded_spikes_are_one_event(day):
    crowd = fault("spike", 5, 1, "yy", count=60, size_max=100, until="5.5h")
    expect(listed(day.rerun(faults=[crowd])), ("outliers", "yy", 5, 5.5, 120))


def test_noise_that_was_always_there_is_held_against_the_specification(day):
    noisy = day.rerun(gradiometer={"step": 5, "in_band_e": [0.01, 0.05, 0.02, 0.5, 0.02, 0.5]})
    findings = solved(noisy)
    (alarm,) = expect(listed(noisy, findings), ("noise", "yy", 0, 24, 200))
    assert (alarm.value, alarm.threshold, alarm.open) == (pytest.approx(0.05, rel=0.03), 0.03, True)
    assert alarms_of(findings, specification_e={"yy": 0.07}) == []


def test_noise_at_the_foot_of_the_band_shows_in_the_trace(day):
    simulation = day.rerun()
    series = simulation.series("sgg")
    hours = (series.t_gps_s - series.t_gps_s[0]) / HOUR_S
    hum_e = 0.01 * np.sin(2 * np.pi * 0.012 * HOUR_S * hours)
    series.gradient_grf_e[:, 1] += hum_e * (abs(hours - 9) < 1)
    (alarm,) = expect(listed(simulation), ("trace", "trace", 8, 10, 300))
    assert alarm.value == pytest.approx(np.sqrt(0.025**2 + 0.01**2 / 2 / 0.095), rel=0.05)


def test_the_trace_points_to_a_component_that_signal_swamps(day):
    coarse = day.rerun(gradiometer={"step": 20}, faults=[fault("noise", 7, 4, "zz", "4h")])
    (alarm,) = expect(listed(coarse), ("noise", "zz", 7, 11, 600))
    assert alarm.value == pytest.approx(0.08, rel=0.2)


@pytest.mark.parametrize(
    ("component", "start_h", "slack_s"), [("xx", 2, 5), ("yy", 2, 5), ("zz", 0, 2 * HOUR_S)]
)
def test_a_scale_error_of_one_percent(day, component, start_h, slack_s):
    found = listed(day.rerun(faults=[fault("scale", start_h, 1.01, component, "20h")]))
    found = {key: alarm for key, alarm in found.items() if start_h or alarm.kind != "step"}
    (alarm,) = expect(found, ("scale", component, start_h, start_h + 20, slack_s))
    assert alarm.value == pytest.approx(0.01, abs=0.004)


def test_a_time_offset_shows_against_the_orbit_before_the_field_is_known(day):
    late = day.rerun(faults=[fault("time_offset", 1, 1.0)])
    (alarm,) = expect(listed(late), ("time_offset", "sgg", 1, 24, 300))
    assert (alarm.value, alarm.open) == (pytest.approx(1.0, abs=0.35), True)


def test_a_reference_shows_what_was_wrong_from_the_start(day, tmp_path):
    path = Path(tmp_path, "truth.gfc")
    path.write_text(format_icgem(day.truth))
    reference = day.truth.rescaled(NORMAL_FIELD.gm_m3_s2, NORMAL_FIELD.radius_m)
    wrong = day.rerun(faults=[fault("time_offset", 0, -0.5), fault("scale", 0, 0.98, "xz")])
    findings = replace(solved(wrong, reduction={"reference": str(path)}), reference=reference)
    values = {(alarm.kind, alarm.component): alarm.value for alarm in alarms_of(findings)}
    expected = {("time_offset", "sgg"): -0.5, ("scale", "xz"): -0.02}
    assert values == pytest.approx(expected, rel=0.15)


@pytest.fixture(scope="module")
def low_orbit():
    """Strong drag, in a field that a day resolves."""
    orbit = {"duration": "1d", "drag_m_s2": 1e-7, "drag_variation_m_s2": 2e-6}
    forces = [
        fault("manoeuvre", 2, -0.005),
        fault("energy_drift", 12, 1e-6, duration="6h"),
        fault("manoeuvre", 20, 1, duration="10m"),
    ]
    sampling = {"gradiometer": {"step": 10}, "tides": NO_TIDES}
    return flown(truth={"max_degree": 6}, orbit=orbit, faults=forces, **sampling)


def test_forces_that_the_accelerometer_missed(low_orbit):
    gentle, drift, strong = expect(
        listed(low_orbit, solved(low_orbit, estimate_noise=True)),
        ("manoeuvre", "sst", 2, 2 + 1 / 60, 100),
        ("energy_drift", "sst", 12, 18, 100),
        ("manoeuvre", "sst", 20, 20 + 1 / 6, 100),
    )
    assert [gentle.value, drift.value, strong.value] == pytest.approx([-0.005, -1e-6, 1], rel=0.15)


@pytest.mark.parametrize(("setting", "raised"), [("reversed", True), ("off", False)])
def test_an_accelerometer_with_the_wrong_sign(low_orbit, setting, raised):
    calm = low_orbit.rerun(faults=[])
    kinds = [a.kind for a in alarms_of(solved(calm, reduction={"accelerometer": setting}))]
    assert kinds == ["accelerometer_sign"] * raised


@pytest.mark.parametrize(("end_h", "events"), [(23.5, []), (20, [("gap", "sgg", 20, 24, 15)])])
def test_one_kind_may_end_a_little_before_the_other(day, end_h, events):
    found = listed(day.rerun(faults=[fault("gap", end_h, duration="1d", stream="sgg")]))
    assert all(alarm.open for alarm in expect(found, *events))


def test_a_component_that_goes_missing(day):
    simulation = day.rerun()
    simulation.series("sgg").gradient_grf_e[4320:12960, 4] = np.nan
    expect(listed(simulation), ("unusable", "xz", 6, 18, 10))


def test_lost_packets_are_those_of_the_window(clean):
    start, end = clean.span_gps_s
    lost = [LostPackets("sgg", 3, t, t + 1800) for t in (start - 9000, start + 9000, end + 9000)]
    (alarm,) = alarms_of(clean, lost=lost)
    assert (alarm.kind, alarm.start_gps_s, alarm.value) == ("lost_packets", start + 9000, 3)


def test_stale_tables_are_an_open_warning(clean):
    report = assessed(clean, assessed(clean), ["The pole is predicted"])
    (incident,) = report["incidents"]
    assert (incident["kind"], incident["message"]) == ("stale_tables", "The pole is predicted.")
    assert (incident["open"], report["status"]) == (True, "warning")


@pytest.mark.parametrize(("errors", "kinds"), [(2, []), (5, ["solution_moved"])])
def test_a_field_that_moves(clean, errors, kinds):
    now = clean.solution.estimate
    before = replace(now, x=now.x + errors * (1 + 1j) * np.sqrt(2 * now.variance))
    alarms = alarms_of(replace(clean, previous=before))
    assert [(a.kind, a.value) for a in alarms] == [(k, pytest.approx(errors)) for k in kinds]


def test_a_solve_that_did_not_converge_stays_listed_but_clears(day, clean):
    (early,) = cycles(day, [0.5], max_iterations=1, tolerance=1e-9, calibrate=False)
    first = assessed(early)
    (failed,) = first["incidents"]
    assert (failed["kind"], failed["open"], first["status"]) == ("not_converged", True, "alarm")
    later = assessed(clean, first)
    assert [(one["id"], one["open"]) for one in later["incidents"]] == [(failed["id"], False)]
    assert later["status"] == "ok"
