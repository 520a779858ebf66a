"""The cost of Earth rotation and all tides for a run at 1 Hz, beside ERFA's rotation alone."""

import argparse
import statistics
import time
from functools import partial

import erfa
import numpy as np

from quicklook.earth.tides.settings import EarthSettings, TideSettings
from quicklook.formats.earth.environment import load_orientation, load_tides
from quicklook.simulate.dynamics.circular import CircularOrbit
from quicklook.simulate.dynamics.propagate import position_itrs_m
from quicklook.simulate.orbit_plan import OrbitSection
from quicklook.threads import parallel_map, thread_count

DAY_S = 86400.0
ERFA_EPOCHS = 5000


def corrections_s(days):
    """As the reduction asks for them: rotation at 1 Hz, spin at 10 s, tides at their own step."""
    plan, earth = OrbitSection(), load_orientation(EarthSettings())
    tides = load_tides(TideSettings(), earth)
    circle = CircularOrbit(plan, load_orientation(EarthSettings()))
    where = partial(position_itrs_m, circle.state_gcrs, circle.orientation)
    nodes = [plan.start + day * DAY_S + np.arange(0, DAY_S, tides.step_s) for day in range(days)]
    positions = [where(t) for t in nodes]

    def correct(day):
        t = nodes[day][0] + np.arange(DAY_S)
        earth.gcrs_to_itrs(t)
        earth.spin_itrs_rad_s(t[::10])
        tides.evaluate(nodes[day], positions[day])

    start = time.perf_counter()
    parallel_map(correct, range(days))
    return time.perf_counter() - start


def erfa_s(days):
    """ERFA's full rotation at every epoch, scaled from a sample."""
    dates = 2455136.5, np.arange(ERFA_EPOCHS) / DAY_S
    start = time.perf_counter()
    parallel_map(lambda _: erfa.c2t06a(*dates, *dates, 0.0, 0.0), range(thread_count()))
    return (time.perf_counter() - start) * days * DAY_S / (ERFA_EPOCHS * thread_count())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=61)
    days = parser.parse_args().days
    corrections_s(1)
    ours, peer = (statistics.median(run(days) for _ in range(3)) for run in (corrections_s, erfa_s))
    print(f"{days} days at 1 Hz on {thread_count()} threads")
    print(f"rotation and all tides  {ours:8.2f} s")
    print(f"ERFA's rotation alone   {peer:8.2f} s ({peer / ours:.0f} times as long)")


if __name__ == "__main__":
    main()
