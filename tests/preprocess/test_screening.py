"""Spikes and steps are found at their sample and size, and noise and mountains are let be."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.closed_loop import flown
from quicklook.preprocess.kinematic import mend
from quicklook.preprocess.screening.jumps import fill_holes, find_faults

SIGMA = 0.003
LIMITS = 7.0, 0.05, 3
SAMPLES = np.arange(2000)


def series(seed=0):
    """A bias, a signal far above the noise, and the noise."""
    return 300 + np.sin(SAMPLES / 70) + SIGMA * np.random.default_rng(seed).standard_normal(2000)


def mountain(width):
    return 3 / (1 + ((SAMPLES - 1000.3) / width) ** 2)


sizes = st.floats(0.1, 1e6).flatmap(lambda size: st.sampled_from([size, -size]))


@given(st.integers(10, 1980), st.integers(1, 3), sizes)
def test_a_spike_is_found_with_its_samples_and_its_sign(start, length, size):
    values = series(start)
    values[start : start + length] += size
    (fault,) = find_faults(values, *LIMITS)
    assert (fault.start, fault.stop, fault.is_step) == (start, start + length, False)
    assert fault.size == pytest.approx(size, abs=8 * SIGMA)


@given(st.integers(10, 1990), sizes)
def test_a_step_is_found_between_its_samples(start, size):
    values = series(start)
    values[start:] += size
    (fault,) = find_faults(values, *LIMITS)
    assert (fault.start, fault.stop, fault.is_step) == (start, start, True)
    assert fault.size == pytest.approx(size, abs=8 * SIGMA)


@pytest.mark.parametrize("sample", [0, 1999])
def test_a_spike_at_either_end_is_no_step(sample):
    values = series()
    values[sample] += 5
    (fault,) = find_faults(values, *LIMITS)
    assert (fault.start, fault.stop, fault.is_step) == (sample, sample + 1, False)


def test_noise_that_sets_in_is_no_spike():
    noise = np.random.default_rng(1).standard_normal(1_000_000)
    noise[500_000:] *= 100
    assert find_faults(noise, *LIMITS) == []


@pytest.mark.parametrize("width", [3, 4, 6, 10])
def test_a_mountain_is_no_fault(width):
    assert find_faults(series() + mountain(width), *LIMITS) == []


def test_the_trace_tells_a_spike_from_the_mountain_that_it_is_on():
    values, trace = series() + mountain(6), series(1)
    values[1003] += 0.3
    trace[1003] += 0.3
    assert [(f.start, f.is_step) for f in find_faults(values, *LIMITS, trace)] == [(1003, False)]


def test_a_large_spike_needs_no_witness():
    values = series()
    values[700] += 5
    assert [fault.start for fault in find_faults(values, *LIMITS, series(1))] == [700]


def test_short_holes_are_filled_by_a_cubic():
    cubic, good = (np.arange(40.0) - 17) ** 3, ~np.isin(np.arange(40), [5, 20, 21])
    values = np.where(good, cubic, np.nan)
    fill_holes(values, good)
    np.testing.assert_allclose(values, cubic, atol=1e-9)


@pytest.fixture(scope="module")
def flight():
    return flown(
        truth={"max_degree": 8},
        tides={"apply": "none"},
        orbit={"duration": "2h"},
        gradiometer={"enabled": False},
        kinematic={"enabled": True},
    )


def screened(flight, stream, **fault):
    simulation = flight.rerun(faults=[fault | {"start": 3000}])
    orbit = simulation.series(stream)
    _, measured_gps_s, events = mend(orbit, None, simulation.flight.orientation, 7.0)
    return np.isin(orbit.t_gps_s, measured_gps_s), events


@pytest.mark.parametrize("direction", ["along", "cross", "radial"])
def test_a_position_outlier_is_dropped_alone(flight, direction):
    sound, (event,) = screened(
        flight, "kinematic", kind="orbit_outlier", component=direction, size=3
    )
    assert np.flatnonzero(~sound).tolist() == [300]
    assert (event.kind, event.size) == ("spike", pytest.approx(3, rel=0.05))


def test_a_kink_gives_the_change_of_velocity(flight):
    burn = {"kind": "manoeuvre", "component": "cross", "size": 0.5, "duration": 20}
    _, events = screened(flight, "reduced-dynamic", **burn)
    (kink,) = (event for event in events if event.component == "velocity")
    assert kink.size == pytest.approx(0.5, rel=0.02)
