"""A kinematic orbit's holes, outliers and jumps."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.closed_loop import Loop, flown
from quicklook.observables import ACCELERATION
from quicklook.preprocess.kinematic import BRIDGED, mend

NOISE_M = 0.01


@pytest.fixture(scope="module")
def flight():
    kinematic = {"enabled": True, "step": 5, "position_noise_m": NOISE_M}
    return flown(truth={"max_degree": 30}, orbit={"duration": "6h"}, kinematic=kinematic)


@pytest.mark.parametrize("missing", [1, 4, 24])
def test_a_hole_is_bridged_about_as_well_as_it_would_have_been_measured(flight, missing):
    whole = flight.series("kinematic")
    holes = (np.arange(len(whole)) + 200) % 400 < missing
    mended, measured_gps_s, events = mend(whole[~holes], None, flight.flight.orientation, 7.0)
    assert np.array_equal(mended.flag == BRIDGED, holes)
    assert np.array_equal(measured_gps_s, whole.t_gps_s[~holes])
    assert [event.kind for event in events] == ["hole"] * (holes.sum() // missing)
    assert np.std((mended.position_itrs_m - whole.position_itrs_m)[holes]) < 2.5 * NOISE_M


def test_an_outlier_is_bridged_and_only_a_large_jump_ends_the_arc(flight):
    whole = flight.series("kinematic")
    position_m = whole.position_itrs_m.copy()
    position_m[500, 0] += 40
    position_m[1500:, 2] += 0.3
    position_m[2500:, 2] += 3
    spoilt = replace(whole, position_itrs_m=position_m)
    mended, _, events = mend(spoilt, None, flight.flight.orientation, 7.0)
    assert [event.kind for event in events] == ["spike", "step", "step"]
    assert np.setdiff1d(whole.t_gps_s, mended.t_gps_s).tolist() == [whole.t_gps_s[2500]]
    assert abs(mended.position_itrs_m[500] - whole.position_itrs_m[500]).max() < 5 * NOISE_M


def test_of_two_orbits_the_kinematic_one_is_observed_in_one_arc_through_its_holes(flight):
    holes = {"kind": "gap", "stream": "kinematic", "count": 15, "duration": 20}
    parts = Loop(flight.rerun(faults=[holes])).arcs()
    assert {arcs.source for arcs in parts} == {"sgg", "kinematic"}
    (arcs,) = ACCELERATION.among(parts)
    assert len(arcs.lengths) == 1
    assert 15 <= np.sum(arcs.variance[:, 0] > 1.5 * np.median(arcs.variance[:, 0])) <= 45


@pytest.fixture(scope="module")
def dense():
    kinematic = {"enabled": True, "step": 1, "position_noise_m": 0.001}
    others = {"gradiometer": {"enabled": False}, "tides": {"apply": "none"}}
    return flown(truth={"max_degree": 90}, orbit={"duration": "3h"}, kinematic=kinematic, **others)


def screened(flight, step, errors_m):
    """The events of every `step`-th position, with errors that depend on the seconds flown."""
    orbit = flight.series("kinematic")[::step]
    position_m = orbit.position_itrs_m.copy()
    position_m[:, 2] += errors_m(np.arange(len(orbit)) * step)
    return mend(replace(orbit, position_itrs_m=position_m), None, flight.flight.orientation, 7.0)[2]


@pytest.mark.parametrize("step", [1, 2, 5])
def test_jumps_that_come_close_together_are_no_kink(dense, step):
    jumps_m = {3000 - 3 * step: 0.02, 3000: 0.1, 3150: -0.08}
    events = screened(dense, step, lambda s: sum(m * (s >= at) for at, m in jumps_m.items()))
    assert [(event.kind, event.component) for event in events] == [("step", "position")] * 2


@pytest.mark.parametrize("step", [1, 5, 30])
def test_a_kink_is_measured_at_any_sampling(dense, step):
    events = screened(dense, step, lambda s: 0.3 * np.maximum(s - 3000.2, 0))
    sizes_m_s = [event.size for event in events if event.component == "velocity"]
    assert sizes_m_s == [pytest.approx(0.3, rel=0.1)]


def test_at_coarse_sampling_an_outlier_is_no_jump_and_jumps_are_still_found(dense):
    strays = screened(dense, 30, lambda s: (s % 600 == 300) * (0.2 + s % 7 / 4))
    assert {event.kind for event in strays} == {"spike"}
    jumps = screened(dense, 30, lambda s: 0.8 * (s // 1200 % 2))
    first_gps_s = dense.series("kinematic").t_gps_s[0]
    found = {round((e.end_gps_s - first_gps_s) / 1200) for e in jumps if e.kind == "step"}
    assert found >= set(range(2, 9))  # the first is over terrain that hides it
