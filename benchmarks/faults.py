"""How small a fault the diagnoses catch and how soon, or with --clean that they keep silent."""

import argparse
import statistics
import time
from typing import NamedTuple

import numpy as np

from benchmarks.closed_loop import Loop, flown
from quicklook.data.tiles import TILE_S
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.monitor.assessment import assess
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.solve.solution import Estimate

DAY_S = 86400.0
ROUGHLY = {"calibrate": False, "tolerance": 0.1}
"""Solver settings that leave the residuals as they are and save most of the time."""


class Case(NamedTuple):
    """A fault, the alarm that it should raise, and its sizes from large to small."""

    name: str
    fault: dict
    alarm: tuple[str, str]
    sizes: tuple[float, ...]
    unit: str
    varied: str = "size"


def per_component(name, fault, alarm, sizes, unit):
    return [
        Case(f"{name} in {c}", fault | {"component": c}, (alarm, c), sizes, unit)
        for c in ("yy", "zz")
    ]


def along(name, kind, alarm, sizes, unit):
    return Case(name, {"kind": kind, "component": "along"}, (alarm, "sst"), sizes, unit)


CASES = [
    Case("Gap", {"kind": "gap", "stream": "sgg"}, ("gap", "sgg"), (60, 15, 10), "s", "duration"),
    Case("Flags", {"kind": "flag", "stream": "sgg"}, ("unusable", "sgg"), (5,), "s", "duration"),
    *per_component("Spike", {"kind": "spike"}, "outliers", (1, 0.2, 0.1, 0.05), "E"),
    *per_component("Step", {"kind": "step"}, "step", (0.2, 0.1, 0.05), "E"),
    *per_component("Noise for 2 h", {"kind": "noise"}, "noise", (2, 1.6, 1.4, 1.3), "times"),
    *per_component("Scale", {"kind": "scale"}, "scale", (1.01, 1.007, 1.005, 1.0035), "times"),
    Case("Time offset", {"kind": "time_offset"}, ("time_offset", "sgg"), (0.5, 0.35, 0.25), "s"),
    Case("Yaw", {"kind": "attitude", "component": "yaw"}, ("attitude", "yaw"), (15, 10), "deg"),
    along("Orbit jump", "orbit_jump", "orbit_jump", (1, 0.25, 0.15), "m"),
    along("Orbit outlier", "orbit_outlier", "outliers", (1, 0.25, 0.15), "m"),
    along("Manoeuvre", "manoeuvre", "manoeuvre", (0.1, 0.01, 0.005, 0.002), "m/s"),
    Case(
        "Drag for 6 h",
        {"kind": "energy_drift"},
        ("energy_drift", "sst"),
        (1e-6, 5e-7, 3e-7),
        "m/s2",
    ),
]


def cycles(simulation, days, previous=None, reduction=None, **solver):
    """The findings after each of these numbers of days, from the normal field."""
    loop, previous = Loop(simulation, **(reduction or {})), previous or Estimate()
    for day in days:
        solution = loop.solve(day, previous, **solver).solution
        tiles = dict(enumerate(loop.tiles[: round(day * DAY_S / TILE_S)]))
        # Errors that are not calibrated cannot tell whether the field has moved.
        before = previous if solver.get("calibrate", True) else Estimate()
        yield Findings(tiles, loop.arcs(day), solution, before, NORMAL_FIELD, None)
        previous = solution.estimate


def assessed(findings, last=None, caveats=(), lost=(), of_record=(), **settings):
    """The monitor's keys of a report, with the end of its data, so that it can be the `last`."""
    found = assess(findings, AlarmSettings(**settings), last, 0, caveats, lost, of_record)
    return found.model_dump() | {"end_gps_s": findings.span_gps_s[1]}


def alarms_of(findings, **options):
    return [Alarm(**alarm) for alarm in assessed(findings, **options)["alarms"]]


class Catch(NamedTuple):
    delay_s: float
    start_error_s: float
    other_alarms: int


def catch(simulation, wanted, day, previous):
    """The first of the day's four cycles that reports the fault; None if none does."""
    (fault,) = simulation.faults
    for findings in cycles(simulation, day - np.arange(3, -1, -1) / 4, previous, **ROUGHLY):
        alarms = alarms_of(findings)
        right = [a for a in alarms if (a.kind, a.component) == wanted]
        if right:
            error_s = min(abs(alarm.start_gps_s - fault.start_gps_s) for alarm in right)
            delay_s = findings.span_gps_s[1] - fault.start_gps_s
            return Catch(delay_s, error_s, len(alarms) - len(right))
    return None


def smallest(case, clean, day, seeds, previous):
    """The sizes that every seed catches, each with its catches."""
    # A force changes the orbit, so all seeds share its time, and with that one flight.
    found, is_force = [], case.fault["kind"] in ("manoeuvre", "energy_drift")
    for size in case.sizes:
        simulation, catches = clean, []
        for seed in range(1, seeds + 1):
            start_s = (day - 1) * DAY_S + np.random.default_rng(seed * (not is_force)).uniform(
                1800, 9000
            )
            fault = case.fault | {"start": start_s, case.varied: size}
            simulation = simulation.rerun(seed=seed, faults=[fault])
            if (caught := catch(simulation, case.alarm, day, previous)) is None:
                return found
            catches.append(caught)
        found.append((size, catches))
    return found


def tabulate(day, seeds, names):
    clean = flown(
        truth={"max_degree": 120},
        orbit={"duration": day * DAY_S},
        gradiometer={"step": 5},
        tides={"apply": "direct,solid"},
    )
    previous = next(cycles(clean, [day - 1], **ROUGHLY)).solution.estimate
    print("| Fault | Size | Delay | Start within | Smallest caught | Its delay | Other alarms |")
    print("|---|---|---|---|---|---|---|")
    for case in CASES:
        if not names or any(name.lower() in case.name.lower() for name in names):
            found = smallest(case, clean, day, seeds, previous)
            print(f"| {case.name} | {' | '.join(cells(found, case.unit))} |", flush=True)


def cells(found, unit):
    """The worst of the seeds."""
    if not found:
        return ["missed"] * 6
    first, last = (Catch(*np.max(found[index][1], axis=0)) for index in (0, -1))
    return [
        f"{found[0][0]:g} {unit}",
        f"{first.delay_s / 3600:.0f} h",
        f"{first.start_error_s:.0f} s",
        f"{found[-1][0]:g} {unit}",
        f"{last.delay_s / 3600:.0f} h",
        str(sum(one.other_alarms for _, catches in found for one in catches)),
    ]


def stay_silent(days, max_degree):
    gradiometer = {"step": 5, "peaks": 20}
    simulation = flown(
        truth={"max_degree": 200}, orbit={"duration": days * DAY_S}, gradiometer=gradiometer
    )
    raised = 0
    for findings in cycles(simulation, range(1, days + 1), max_degree=max_degree):
        for alarm in alarms_of(findings):
            raised += 1
            print(f"day {len(findings.tiles) * TILE_S / DAY_S:.0f}: {alarm.message}", flush=True)
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        alarms_of(findings)
        seconds.append(time.perf_counter() - start)
    print(f"{raised} alarms in {days} daily cycles to degree {findings.max_degree}")
    print(f"diagnosing the last takes {statistics.median(seconds):.2f} s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", help="only those with these words in their names")
    parser.add_argument("--day", type=int, default=3, help="on which the faults begin, from 2")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--clean", type=int, metavar="DAYS", help="run so many days without faults")
    parser.add_argument("--max-degree", type=int, default=60, help="of the clean run")
    arguments = parser.parse_args()
    if arguments.clean:
        stay_silent(arguments.clean, arguments.max_degree)
    else:
        tabulate(arguments.day, arguments.seeds, arguments.faults)


if __name__ == "__main__":
    main()
