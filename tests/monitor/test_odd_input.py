"""Input that is unusual, or broken in a way that looks like another fault, gets its own name."""

import numpy as np
import pytest
from monitor.flights import HOUR_S, fault, solved, textbook_day

from benchmarks.faults import assessed


def told(simulation, **solver):
    """Kind, components, and start and end in hours, of each incident."""
    start_gps_s = simulation.scenario.orbit.start
    return [
        (
            one["kind"],
            one["components"],
            *((one[key] - start_gps_s) / HOUR_S for key in ("start_gps_s", "end_gps_s")),
        )
        for one in assessed(solved(simulation, max_degree=8, **solver))["incidents"]
    ]


def about(hours, slack=0.1):
    return pytest.approx(hours, abs=slack)


def thinned(simulation, wanted):
    """With only those epochs of the gradients that `wanted` picks by their number."""
    series = simulation.series("sgg")
    simulation._arrived["sgg"] = series[wanted(np.arange(len(series)))]
    return simulation


@pytest.mark.parametrize(
    "wanted",
    [lambda n: n % 24 == 0, lambda n: n % np.where(n < 9000, 2, 6) == 0],
    ids=["two minutes", "10 s, then 30 s"],
)
def test_a_coarse_or_changing_sampling_is_no_noise(wanted):
    assert told(thinned(textbook_day().rerun(), wanted)) == []


def test_coarse_sampling_does_not_hide_noise():
    loud = textbook_day().rerun(faults=[fault("noise", 12, 6, "zz", "6h")])
    ((kind, _, start_h, end_h),) = told(thinned(loud, lambda n: n % 24 == 0))
    assert kind in ("noise", "trace")
    assert (start_h, end_h) == (about(12, 1), about(18, 1))


@pytest.mark.parametrize(("start_h", "estimate_noise"), [(0, True), (10, False)])
def test_a_stuck_component(start_h, estimate_noise):
    simulation = textbook_day().rerun()
    zz_e = simulation.series("sgg").gradient_grf_e[start_h * 720 :, 2]
    zz_e[:] = zz_e[0]
    found = told(simulation, estimate_noise=estimate_noise)
    assert found == [("stuck", ["zz"], about(start_h, 1), about(24))]


def test_an_orbit_with_kilometres_of_noise():
    simulation = textbook_day().rerun()
    position_m = simulation.series("reduced-dynamic").position_itrs_m
    position_m += np.random.default_rng(0).normal(0, 3000, position_m.shape)
    assert told(simulation) == [("orbit_noise", ["sst"], about(0, 0.3), about(24, 0.3))]


def test_jittered_time_tags():
    simulation = textbook_day().rerun()
    t_gps_s = simulation.series("sgg").t_gps_s[6 * 720 : 15 * 720]
    t_gps_s += np.random.default_rng(0).uniform(-2, 2, len(t_gps_s))
    assert told(simulation) == [("unsteady_sampling", ["sgg"], about(6), about(15))]


def test_wrongly_dated_gradients_are_not_stuck():
    simulation = textbook_day().rerun()
    series = simulation.series("sgg")
    for values in (series.gradient_grf_e, series.quaternion):
        values[:] = np.roll(values, 720, axis=0)
    kinds = {kind for kind, *_ in told(simulation)}
    assert "attitude" in kinds
    assert "stuck" not in kinds
