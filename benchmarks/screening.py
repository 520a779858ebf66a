"""Transients and a shaking over rough terrain: how many are found, and what they leave behind."""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np

from benchmarks.closed_loop import Loop, flown
from quicklook.preprocess.screening.shaking import find_shakings
from quicklook.simulate.run import Simulation
from quicklook.simulate.scenario import Scenario

STEPS_S = (1, 2, 4, 5, 10)
TRANSIENTS = {"kind": "transient", "per_day": 25, "size": 0.3, "size_max": 3}


def reduced(simulation):
    """The gradients' arcs, and their events by kind."""
    loop = Loop(simulation)
    (arcs,) = (arcs for arcs in loop.arcs() if arcs.source == "sgg")
    events = (event for tile in loop.tiles for event in tile.events if event.source == "sgg")
    return arcs, dict(Counter(event.kind for event in events))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", type=Path, help="the real Earth, to degree 300 or more")
    parser.add_argument("--days", type=float, default=6)
    arguments = parser.parse_args()
    run_s = arguments.days * 86400
    first = flown(
        truth={"model": arguments.model, "max_degree": 300},
        tides={"apply": "none"},
        orbit={"altitude_m": 235e3, "duration": run_s},
    )
    shaking = {"kind": "shaking", "start": 0.1 * run_s, "duration": 0.8 * run_s}
    for step_s in STEPS_S:
        scenario = Scenario.model_validate(dict(first.scenario) | {"gradiometer": {"step": step_s}})
        healthy = Simulation(scenario, first.flight)
        clean, false = reduced(healthy)
        arcs, found = reduced(ringing := healthy.rerun(faults=[TRANSIENTS]))
        _, own, twin = np.intersect1d(arcs.t_gps_s, clean.t_gps_s, return_indices=True)
        left_e = abs(arcs.component("zz")[own] - clean.component("zz")[twin]).max()
        shaken, beside = reduced(shaken_run := healthy.rerun(faults=[shaking]))
        ends_s = np.subtract(find_shakings(shaken), shaken_run.faults[0].span_gps_s)
        print(
            f"{step_s:2} s  healthy: {false}, {len(find_shakings(clean))} shakings\n"
            f"      {len(ringing.faults)} transients: {found}, at most {1e3 * left_e:.0f} mE left"
            f" in zz, {len(arcs.lengths) - len(clean.lengths)} more arcs\n"
            f"      a shaking: its ends off by {ends_s.round().tolist()} s, beside {beside}",
            flush=True,
        )


if __name__ == "__main__":
    main()
