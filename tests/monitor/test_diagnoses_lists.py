"""Finding stretches in a score, and keeping the list of alarms short."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from quicklook.monitor.assessment import merged
from quicklook.monitor.diagnoses.gradiometer.outliers import Outliers
from quicklook.monitor.statistics.cusum import Stretch, likely_stretches


def test_stretches_are_parted_by_clear_recoveries_only():
    score = np.repeat([-1.0, 2, -1, 2, -1, 3, -1, 2], [50, 10, 5, 10, 30, 2, 30, 8])
    assert likely_stretches(score, 10) == [
        Stretch(slice(50, 75), False),
        Stretch(slice(137, 145), True),
    ]


def test_chance_alarms_are_as_rare_as_the_evidence_says():
    score = np.random.default_rng(0).standard_normal(1_000_000) - 0.5
    # Siegmund's mean run length for this score, with the overshoot of 1.166.
    run = (np.exp(7 + 1.166) - (7 + 1.166) - 1) / 0.5
    assert 0.75 < len(likely_stretches(score, 7)) * run / len(score) < 1.25


@given(st.lists(st.tuples(st.floats(0, 5e6), st.floats(0, 1e4)), min_size=1), st.integers(1, 5))
def test_merging_bounds_the_list_and_loses_no_time(events, most):
    test = Outliers()
    alarms = [test.alarm("zz", (t, t + span), "", (span, 0, "E")) for t, span in events]
    other = test.alarm("xx", (0, 1), "")
    short = merged([*alarms, other], {"outliers": test}, most)
    short.remove(other)
    assert len(short) <= most
    assert all(a.end_gps_s + 600 < b.start_gps_s for a, b in pairwise(short))
    for one in alarms:
        (home,) = (a for a in short if a.start_gps_s <= one.start_gps_s <= a.end_gps_s)
        assert home.end_gps_s >= one.end_gps_s
        assert home.value >= one.value
