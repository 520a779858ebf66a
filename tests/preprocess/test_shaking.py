"""A shaking is found to the minute, and nothing else is taken for one."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.closed_loop import Loop, flown
from quicklook.preprocess.screening.shaking import find_shakings


@pytest.fixture(scope="module", params=[1, 10])
def flight(request):
    return flown(
        truth={"max_degree": 40},
        tides={"apply": "none"},
        orbit={"duration": "8h", "gusts_m_s2": 3e-7},
        gradiometer={"step": request.param},
    )


def reduced(flight, *faults):
    """The gradients' arcs without and with the accelerometer, and their events."""
    simulation = flight.rerun(faults=faults)
    loop, series = Loop(simulation), simulation.series("sgg")
    (arcs,) = (arcs for arcs in loop.arcs() if arcs.source == "sgg")
    rows = np.searchsorted(series.t_gps_s, arcs.t_gps_s)
    felt = replace(arcs, acceleration_m_s2=series.acceleration_grf_m_s2[rows])
    events = [event for tile in loop.tiles for event in tile.events if event.source == "sgg"]
    return replace(arcs, acceleration_m_s2=None), felt, events


@pytest.mark.parametrize("spans_s", [[(4000, 6000), (12000, 25000)], [(1500, 28800)]])
def test_shakings_are_found_whole_and_tight_through_a_gap(flight, spans_s):
    faults = [{"kind": "shaking", "start": a, "duration": b - a} for a, b in spans_s]
    *both, events = reduced(flight, *faults, {"kind": "gap", "start": 15000, "duration": "1h"})
    assert len(events) <= 6 * len(spans_s)
    for arcs in both:
        found_s = np.array(find_shakings(arcs)) - flight.scenario.orbit.start
        np.testing.assert_allclose(found_s, spans_s, atol=90, rtol=0)
        t_s = arcs.t_gps_s - flight.scenario.orbit.start
        for (start, end), (first, last) in zip(spans_s, found_s, strict=True):
            shaken_s = t_s[(t_s > start) & (t_s < end)]
            assert first <= shaken_s[0] < shaken_s[-1] <= last


def test_with_no_quiet_time_the_accelerometer_tells(flight):
    alone, felt, _ = reduced(flight, {"kind": "shaking"})
    assert find_shakings(alone) == []
    ((start, end),) = find_shakings(felt)
    assert start <= felt.t_gps_s[0] < felt.t_gps_s[-1] <= end


def test_other_ailments_are_no_shaking(flight):
    *both, _ = reduced(
        flight,
        {"kind": "noise", "component": "yy", "start": "1h", "size": 300},
        {"kind": "coupling", "component": "yy", "size": 5},
        {"kind": "coupling", "component": "xx", "power": 2, "size": 2},
        {"kind": "coupling", "component": "zz", "size": 2},
        {"kind": "harmonics"},
        {"kind": "transient", "count": 10, "size": 10},
        {"kind": "attitude", "start": "5h"},
    )
    assert [find_shakings(arcs) for arcs in both] == [[], []]
