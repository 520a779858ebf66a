from dataclasses import replace

import numpy as np
import pytest

from benchmarks.closed_loop import ERROR_FREE, Loop, flown
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.observables.lnof import band_pass, lnof_gradients
from quicklook.observables.residuals import detrend, energy_rms_m2_s2, subtract_model
from quicklook.report.functionals import tensor_lnof_e

HALF_DAY = {"truth": {"max_degree": 20}, "orbit": {"duration": "12h"}}


def left_by_truth(loop):
    found = subtract_model(loop.arcs(), loop.simulation.truth - NORMAL_FIELD, "double")
    return {arcs.quantity: arcs for arcs in found}


def events(loop):
    return [event for tile in loop.tiles for event in tile.events]


@pytest.fixture(scope="module")
def noisy():
    return flown(**HALF_DAY)


@pytest.fixture(scope="module")
def error_free():
    return flown(**HALF_DAY, **ERROR_FREE)


def test_error_free_data_leaves_nothing(error_free):
    left = left_by_truth(Loop(error_free, orbit_observable="acceleration"))
    assert abs(left["tensor"].values).max() < 1e-5
    assert energy_rms_m2_s2([left["potential"]]) < 2e-3
    gravity = left["gravity"]
    assert max(detrend(gravity.values[rows]).std() for rows in gravity.slices()) < 5e-9


def test_the_accelerometer_closes_the_energy_balance(error_free):
    rms = {
        use: energy_rms_m2_s2(left_by_truth(Loop(error_free, accelerometer=use)).values())
        for use in ("on", "off", "reversed")
    }
    assert rms["off"] > 30 * rms["on"]
    assert rms["reversed"] == pytest.approx(2 * rms["off"], rel=0.05)


def test_the_leap_second_of_2012_leaves_no_trace():
    orbit = {"start": "2012-06-30T21:00:00", "duration": "6h"}
    loop = Loop(flown(truth={"max_degree": 10}, orbit=orbit, **ERROR_FREE))
    left = left_by_truth(loop)
    assert events(loop) == []
    assert np.diff(left["tensor"].t_gps_s) == pytest.approx(5)
    assert abs(left["tensor"].values).max() < 1e-5
    # A second of Earth rotation, 480 m, would show as a jump in the attitude against the Earth.
    turns = np.linalg.norm(np.diff(left["tensor"].rotation, axis=0), axis=(1, 2))
    assert abs(np.diff(turns)).max() < 3e-6


def test_short_gaps_are_bridged_and_long_ones_end_the_arc(noisy):
    gaps = [
        {"kind": "gap", "stream": "sgg", "start": start, "duration": duration}
        for start, duration in (("1h", 4), ("3h", 120))
    ]
    gradients = left_by_truth(Loop(noisy.rerun(faults=gaps)))["tensor"]
    ends_h = (gradients.t_gps_s[gradients.bounds[1:] - 1] - noisy.scenario.orbit.start) / 3600
    assert ends_h == pytest.approx([3, 6, 12], abs=0.02)


def test_bad_epochs_are_counted_and_do_no_harm(noisy):
    faults = [
        {"kind": "spike", "count": 6, "size": 1, "size_max": 1000},
        {"kind": "nan", "stream": "sgg", "count": 3},
        {"kind": "flag", "stream": "sgg", "start": "2h", "duration": 5},
    ]
    clean, spoilt = Loop(noisy), Loop(noisy.rerun(faults=faults))
    rejected = [sum(t.tallies["sgg"].rejected for t in loop.tiles[:2]) for loop in (clean, spoilt)]
    assert rejected == [0, 6 + 3 + 5]
    a, b = (left_by_truth(loop)["tensor"].values[:, :3] for loop in (clean, spoilt))
    assert abs(a - b).max() < 0.05


def test_the_sign_and_length_of_quaternions_do_not_matter(noisy):
    series, random = noisy.series("sgg"), np.random.default_rng(0)
    factor = random.choice([-1.001, 0.999], (len(series), 1))
    changed = noisy.rerun()
    changed.series = lambda stream: (
        replace(series, quaternion=series.quaternion * factor)
        if stream == "sgg"
        else noisy.series(stream)
    )
    a, b = (left_by_truth(Loop(simulation))["tensor"].values for simulation in (noisy, changed))
    assert abs(a - b).max() < 1e-6


def test_the_lnof_product_keeps_the_weak_components_out():
    simulation = flown(**HALF_DAY, gradiometer={"in_band_e": [0.01, 0.01, 0.01, 0.5, 0.01, 0.5]})
    residuals = left_by_truth(Loop(simulation))["tensor"]
    good = band_pass(residuals.values[:4000, :3], 5.0).std()

    def error_over_good(plain):
        product = lnof_gradients([residuals], simulation.truth, plain)
        error_e = product.tensor_lnof_e - tensor_lnof_e(simulation.truth, product.position_itrs_m)
        return band_pass(error_e[:4000, :3], 5.0).std(axis=0) / good

    assert np.all((error_over_good(plain=False) > 0.5) & (error_over_good(plain=False) < 1.5))
    assert error_over_good(plain=True)[:2].min() > 15
