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
