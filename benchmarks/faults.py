"""How small a fault becomes an incident and how soon, among a healthy mission's daily ailments.

With --clean there are only those ailments, and with --ailing all of simulators/ailing.toml.
"""

import argparse
import sys
import time
import tomllib
from pathlib import Path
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
SIMULATORS = Path(__file__).parent.parent / "simulators"
SOUND_ERRORS = ("scale", "time_offset", "misalignment")
"""ailing.toml has these within their limits, as a healthy instrument does."""


class Case(NamedTuple):
    """A fault, the incident that it should raise, and its sizes from large to small."""

    name: str
    fault: dict
    incident: tuple[str, str]
    sizes: tuple[float, ...]
    unit: str
    varied: str = "size"


def per_component(name, fault, kind, sizes, unit):
    return [
        Case(f"{name} in {c}", fault | {"component": c}, (kind, c), sizes, unit)
        for c in ("yy", "zz")
    ]


def along(name, fault, kind, sizes, unit):
    return Case(name, {"kind": fault, "component": "along"}, (kind, "sst"), sizes, unit)


CASES = [
    Case("Gap", {"kind": "gap", "stream": "sgg"}, ("gap", "sgg"), (300,), "s", "duration"),
    Case("Flags", {"kind": "flag", "stream": "sgg"}, ("unusable", "sgg"), (5,), "s", "duration"),
    *per_component("Spike", {"kind": "spike"}, "outliers", (1, 0.5, 0.3), "E"),
    *per_component("Step", {"kind": "step"}, "step", (0.2, 0.1), "E"),
    *per_component("Noise for 2 h", {"kind": "noise"}, "noise", (2, 1.4), "times"),
    *per_component("Scale", {"kind": "scale"}, "scale", (1.01, 1.007), "times"),
    Case("Time offset", {"kind": "time_offset"}, ("time_offset", "sgg"), (1, 0.5), "s"),
    Case("Yaw", {"kind": "attitude", "component": "yaw"}, ("attitude", "yaw"), (15,), "deg"),
    along("Orbit jump", "orbit_jump", "orbit_jump", (1, 0.3), "m"),
    along("Orbit outlier", "orbit_outlier", "outliers", (12,), "m"),
    along("Manoeuvre", "manoeuvre", "manoeuvre", (0.1, 0.02, 0.01), "m/s"),
    Case("Drag for 6 h", {"kind": "energy_drift"}, ("energy_drift", "sst"), (2e-6, 1e-6), "m/s2"),
    Case("Shaking for 6 h", {"kind": "shaking", "duration": "6h"}, ("shaking", "sgg"), (1.5,), "E"),
    Case(
        "Coupling in yy",
        {"kind": "coupling", "component": "yy"},
        ("coupling", "yy"),
        (0.3, 0.1),
        "E/(um/s2)",
    ),
]


def scenario(name, days, **changes):
    keys = tomllib.loads((SIMULATORS / f"{name}.toml").read_text())
    keys["orbit"]["duration"] = days * DAY_S
    for section, values in changes.items():
        keys[section] = keys.get(section, {}) | values if isinstance(values, dict) else values
    return keys


def healthy(days, **changes):
    """The routine ailments, on an instrument that is calibrated as well as a real one."""
    keys = scenario("routine", days, **changes)
    keys["faults"] += [f for f in scenario("ailing", days)["faults"] if f["kind"] in SOUND_ERRORS]
    return keys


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
    other_incidents: int


def catch(simulation, start_gps_s, wanted, day, previous):
    """The first of the day's four cycles that reports the fault; None if none does."""
    for findings in cycles(simulation, day - np.arange(3, -1, -1) / 4, previous, **ROUGHLY):
        incidents = assessed(findings)["incidents"]
        right = [i for i in incidents if (i["kind"], *i["components"]) == wanted]
        if right:
            for other in incidents:
                if other is not right[0]:
                    print(f"also {other['id']}: {other['message']}", file=sys.stderr)
            error_s = abs(right[0]["start_gps_s"] - start_gps_s)
            return Catch(findings.span_gps_s[1] - start_gps_s, error_s, len(incidents) - 1)
    print(f"missed {wanted}, found {[i['message'] for i in incidents]}", file=sys.stderr)
    return None


def smallest(case, clean, day, seeds, previous):
    """The sizes that every seed catches, each with its catches."""
    # A force changes the orbit, so all seeds share its time, and with that one flight.
    found, is_force = [], case.fault["kind"] in ("manoeuvre", "energy_drift")
    for size in case.sizes:
        simulation, catches = clean, []
        for seed in range(1, seeds + 1):
            start_s = (day - 1) * DAY_S
            start_s += np.random.default_rng(seed * (not is_force)).uniform(1800, 9000)
            fault = case.fault | {"start": start_s, case.varied: size}
            simulation = simulation.rerun(seed=seed, faults=[*clean.scenario.faults, fault])
            start_gps_s = clean.scenario.orbit.start + start_s
            if (caught := catch(simulation, start_gps_s, case.incident, day, previous)) is None:
                return found
            catches.append(caught)
        found.append((size, catches))
    return found


def tabulate(day, seeds, names):
    clean = flown(**healthy(day, gradiometer={"step": 5}, tides={"apply": "none"}))
    previous = next(cycles(clean, [day - 1], **ROUGHLY)).solution.estimate
    print("| Fault | Size | Delay | Start within | Smallest caught | Its delay | Other incidents |")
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
        str(sum(one.other_incidents for _, catches in found for one in catches)),
    ]


def follow(keys, seeds, every_days, **solver):
    """Print each incident in the cycle that first has it."""
    simulation, days = flown(**keys), round(keys["orbit"]["duration"] / DAY_S)
    for seed in range(1, seeds + 1):
        simulation, last, seen = simulation.rerun(seed=seed), None, set()
        ends = sorted({1, 2, *range(days, 0, -every_days)})
        for findings in cycles(simulation, ends, **solver):
            started_s, last = time.process_time(), assessed(findings, last)
            cpu_s = time.process_time() - started_s
            for incident in (one for one in last["incidents"] if one["id"] not in seen):
                seen.add(incident["id"])
                day = len(findings.tiles) * TILE_S / DAY_S
                print(f"day {day:.0f}, {incident['id']}: {incident['message']}", flush=True)
        injected = sum(fault.kind == "transient" for fault in simulation.faults)
        print(f"seed {seed}: {len(seen)} incidents in {len(ends)} cycles; {last['routine']}")
        print(f"  {injected} transients were injected; the last assessment took {cpu_s:.1f} CPU s")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", help="only those with these words in their names")
    parser.add_argument("--day", type=int, default=3, help="on which the faults begin, from 2")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--clean", type=int, metavar="DAYS", help="so many days without faults")
    parser.add_argument("--ailing", type=int, metavar="DAYS", help="so many days of ailing.toml")
    parser.add_argument("--max-degree", type=int, default=60, help="of those runs")
    parser.add_argument("--step", type=float, default=5, help="their sampling, in seconds")
    parser.add_argument("--every", type=int, default=1, help="the days between their cycles")
    parser.add_argument("--rough", action="store_true", help="without calibrating their errors")
    arguments = parser.parse_args()
    if days := arguments.clean or arguments.ailing:
        sampling = {"step": arguments.step}
        changes = {"gradiometer": sampling, "kinematic": sampling, "tides": {"apply": "none"}}
        changes["truth"] = {"max_degree": arguments.max_degree}
        keys = healthy(days, **changes) if arguments.clean else scenario("ailing", days, **changes)
        solver = {"max_degree": arguments.max_degree} | (ROUGHLY if arguments.rough else {})
        follow(keys, arguments.seeds, arguments.every, **solver)
    else:
        tabulate(arguments.day, arguments.seeds, arguments.faults)


if __name__ == "__main__":
    main()
