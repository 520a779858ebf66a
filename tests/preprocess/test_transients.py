"""A transient is one event and leaves the signal as it was; other faults keep their names."""

import numpy as np
import pytest

from quicklook.preprocess.runs import Run
from quicklook.preprocess.screening.gradients import screen_gradients
from quicklook.preprocess.settings import ReductionSettings

LEVELS = np.array([1, 1, 2, 50, 2, 50])[:, None]
PATTERN_E = LEVELS * np.array([0.8, -1.3, 0.6, 1.1, -0.9, -0.4])[:, None]
AT = 500


def gradients_e(step_s, seed=0):
    """Noise over a buried ridge at `AT`, whose tensor has no trace: -2 k (x + i z)^-2 in xx."""
    x = (np.arange(1000) - AT - 2.3) * step_s * 7.7 / 235
    ridge = 3 / (1 + 1j * x) ** 2
    signal = np.array([-ridge.real, 0 * x, ridge.real, 0 * x, ridge.imag, 0 * x])
    noise = np.random.default_rng(seed).standard_normal(signal.shape)
    return 300 + signal + noise * LEVELS * 0.01 / np.sqrt(2 * step_s)


def ringing_e(step_s, at=AT, period_s=7.0):
    since_s = np.maximum(np.arange(1000) - at, 0) * step_s
    wave = np.exp(-since_s / 4) * np.cos(2 * np.pi * since_s / period_s)
    return PATTERN_E * wave * (np.arange(1000) >= at)


def screened(values_e, step_s, missing=()):
    slots = np.delete(np.arange(1000), list(missing))
    run = Run(slice(0, len(slots)), slots, step_s)
    return screen_gradients(np.arange(1000) * step_s, values_e[:, slots], run, ReductionSettings())


@pytest.mark.parametrize("step_s", [1.0, 2.0, 4.0, 5.0, 10.0])
@pytest.mark.parametrize("size", [0.3, 30, 1e5])
def test_a_transient_on_a_ridge_is_taken_out_and_the_arc_goes_on(step_s, size):
    clean = gradients_e(step_s)
    values, good, linked, (event,) = screened(clean + size * ringing_e(step_s), step_s)
    assert event.kind == "transient"
    assert event.start_gps_s == pytest.approx(AT * step_s, abs=2 * step_s)
    assert abs(event.size) == pytest.approx(1.3 * size, abs=0.03)
    assert linked.all()
    assert not good[AT]
    assert (~good).sum() * step_s < 100
    assert abs((values - clean) / LEVELS).max() < 0.04


def test_components_that_ring_each_in_its_own_way_are_interpolated():
    clean = gradients_e(1.0)
    ringing = ringing_e(1.0, 200, period_s=np.array([5, 6, 7, 8, 9, 11])[:, None])
    values, _, linked, events = screened(clean + ringing, 1.0)
    assert [event.kind for event in events] == ["transient"]
    assert linked.all()
    assert abs((values - clean) / LEVELS).max() < 0.08


def test_a_transient_with_holes_and_missing_components():
    clean = gradients_e(2.0)
    clean[3:] = np.nan
    values, _, linked, events = screened(clean + ringing_e(2.0, 200), 2.0, missing=[199, 202])
    assert [event.kind for event in events] == ["transient"]
    assert linked.all()
    assert abs(values - clean)[:3].max() < 0.06


def test_two_transients_a_minute_apart_are_two():
    clean = gradients_e(4.0)
    values, _, _, events = screened(clean + ringing_e(4.0, 200) - ringing_e(4.0, 215), 4.0)
    assert [(event.kind, event.start_gps_s) for event in events] == [
        ("transient", 800),
        ("transient", 860),
    ]
    assert abs((values - clean) / LEVELS).max() < 0.04


@pytest.mark.parametrize("at", [0, 1, 3, 995, 998, 999])
def test_a_transient_at_either_end_reaches_no_arc(at):
    clean = gradients_e(4.0)
    values, _, linked, _ = screened(clean + ringing_e(4.0, at), 4.0)
    first, stop = AT - linked[AT - 1 :: -1].cumprod().sum(), AT + linked[AT:].cumprod().sum() + 1
    assert stop - first > 980
    assert abs((values - clean) / LEVELS)[:, first:stop].max() < 0.05


@pytest.mark.parametrize("step_s", [1.0, 4.0, 10.0, 30.0])
def test_a_ridge_is_no_transient(step_s):
    assert all(event.kind != "transient" for event in screened(gradients_e(step_s), step_s)[3])


@pytest.mark.parametrize("step_s", [1.0, 5.0, 10.0])
def test_a_spike_stays_a_spike_and_steps_stay_steps(step_s):
    values = gradients_e(step_s)
    values[2, 200] += 50
    values[:, 800:] += PATTERN_E
    _, _, linked, events = screened(values, step_s)
    assert sorted(event.kind for event in events) == ["spike"] + ["step"] * 6
    assert np.flatnonzero(~linked).tolist() == [799]
