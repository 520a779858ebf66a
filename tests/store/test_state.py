from contextlib import closing

import numpy as np

from quicklook.data.arcs import Tally
from quicklook.solve.normals import BlockNormals
from quicklook.solve.solution import Estimate
from quicklook.store.state import Past, Progress, State


def past_until(day):
    normals = BlockNormals([np.full((1, 1), float(day))] * 3, np.full((3, 3), 1j * day))
    return Past(normals, 0.0, float(day), {"sgg": Tally(3 * day, 2 * day, day)}, {day: "key"})


def test_under_another_key_only_the_field_is_left(tmp_path):
    progress = Progress(3, 10.0, "inputs", 5.0, "basis", 7)
    estimate = Estimate(x=np.full((3, 3), 1 + 2j), variance=np.ones((3, 3)))
    with closing(State(tmp_path)) as state:
        state.save(progress, ("old", estimate))
    with closing(State(tmp_path)) as state:
        assert state.progress == progress
        assert state.estimate("old").max_degree == 2
        assert state.estimate("new") is None
        np.testing.assert_equal(state.last_field().x, estimate.x)


def test_the_ways_back_stay_few_and_let_pruning_follow(tmp_path):
    keep_days = 30
    with closing(State(tmp_path)) as state:
        for day in range(1, 100):
            state.save(Progress(), past=past_until(day))
            if expired := [edge for edge in state.edges_gps_s() if edge <= day - keep_days]:
                state.seal(expired[-1])
            edges = state.edges_gps_s()
            assert len(edges) <= 6
            assert edges[0] >= day - 1.5 * keep_days
        state.rewind(edges[2] + 0.5)
        past, then = state.past, past_until(int(edges[2]))
    assert (past.end_gps_s, past.tallies, past.tiles) == (then.end_gps_s, then.tallies, then.tiles)
    np.testing.assert_equal(vars(past.normals), vars(then.normals))
