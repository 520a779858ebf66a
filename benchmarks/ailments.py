"""What each ailment of a real instrument costs, and whether its calibration has honest errors.

Each run is a whole replay with default settings. All cases of a flight share its orbit and its
noise, so the ratio of two errors is far steadier than either.
"""

import argparse
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import quicklook
from benchmarks.closed_loop import flown
from quicklook.cli.terminal import configure_logging
from quicklook.formats.text import read_toml
from quicklook.settings import parse_span_s
from quicklook.simulate.output import write_simulation

AILING = read_toml(Path(__file__).parents[1] / "simulators" / "ailing.toml")
LOW_DEGREE = 20


class Flight(NamedTuple):
    days: float
    degree: int
    gradient_step_s: float
    orbit_step_s: float
    factor: float
    """On the sizes of ailing.toml. Its sign turns the errors of the calibration."""
    repeat: tuple[int, int]


FLIGHTS = {
    "14d": Flight(14, 100, 2, 10, -1.5, (283, 18)),
    "30d": Flight(30, 120, 5, 5, 0.7, (979, 61)),
}
AT_1_HZ = Flight(30, 120, 1, 10, 1.0, (979, 61))

CALIBRATION = ("coupling", "scale", "time_offset", "misalignment")
ROUTINE = (
    *("harmonics", "pitch_rate", "star_tracker", "transient", "accelerometer", "ovals"),
    *("orbit_hole", "orbit_jump", "orbit_outlier"),
)
INTERRUPTIONS = ("shaking", "gap")
EACH = (*CALIBRATION, *ROUTINE, *INTERRUPTIONS)

# The ailments of each case, and the case that it is held against.
CASES = {
    "healthy, not calibrated": ((), "healthy, not calibrated"),
    "healthy": ((), "healthy, not calibrated"),
    **{name: ((name,), "healthy") for name in EACH},
    "calibration errors": (CALIBRATION, "healthy"),
    "routine": (ROUTINE, "healthy"),
    "routine and calibration errors": ((*ROUTINE, *CALIBRATION), "routine"),
    "all": (EACH, "healthy"),
}


def fly(flight):
    """A healthy instrument in the winds of ailing.toml."""
    orbit = {"duration": flight.days * 86400, "repeat": flight.repeat}
    return flown(
        truth={"max_degree": flight.degree},
        orbit=AILING["orbit"] | orbit,
        gradiometer={"step": flight.gradient_step_s},
        reduced_dynamic={"enabled": False},
        kinematic=AILING["kinematic"] | {"step": flight.orbit_step_s, "oval_factor": 1},
    )


def afflicted(healthy, flight, ailments, seed):
    """The same flight with some of the ailments."""
    changes = {"faults": [_resized(f, flight) for f in AILING["faults"] if _name(f) in ailments]}
    if "accelerometer" in ailments:
        changes["accelerometer"] = AILING["accelerometer"]
    if "ovals" in ailments:
        changes["kinematic"] = AILING["kinematic"] | {"step": flight.orbit_step_s}
    return healthy.rerun(seed=seed, **changes)


def _name(fault):
    return "orbit_hole" if fault.get("stream") == "kinematic" else fault["kind"]


def _resized(fault, flight):
    fault, name = dict(fault), _name(fault)
    factor = flight.factor if name in CALIBRATION else abs(flight.factor)
    perfect = 1 if name == "scale" else 0
    for key in {"size", "size_max", "drift"} & set(fault):
        fault[key] = perfect + factor * (fault[key] - perfect)
    if name == "orbit_hole":
        fault |= {"duration": flight.orbit_step_s, "duration_max": 4 * flight.orbit_step_s}
    if "start" in fault:  # At the same share of the run.
        share = parse_span_s(fault["start"]) / parse_span_s(AILING["orbit"]["duration"])
        fault["start"] = share * flight.days * 86400
    return fault


def replayed(simulation, **solver):
    """The report, and the true geoid error in cm: to the full degree and to a low one."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        files = write_simulation(simulation, folder, "binary")
        config = quicklook.Config(
            solver={"max_degree": simulation.truth.max_degree, **solver},
            cycle={"every": "end"},
            report={"truth": folder / "truth.gfc", "page": False},
        )
        report = quicklook.replay(files, folder / "run", config)
        field = quicklook.read_model(folder / "run" / "latest.gfc")
    errors = (quicklook.compare(field, simulation.truth, max_degree=n) for n in (None, LOW_DEGREE))
    return report, np.array([100 * error.geoid_difference_m for error in errors])


def costs(flight, names, seeds):
    """Print each case's error, as the RMS over the seeds, and how far it is above its twin's."""
    healthy, errors_cm = fly(flight), {}
    while missing := {CASES[name][1] for name in names} - set(names):
        names = [*names, *missing]
    low = f"to {LOW_DEGREE}"
    print(f"{flight}\n{'':<31}{'geoid':>8}{'cost':>9}{low:>8}{'cost':>9}  true/reported")
    for name, (ailments, twin) in CASES.items():
        if name not in names:
            continue
        solver = {"self_calibration": []} if name.endswith("not calibrated") else {}
        runs = [replayed(afflicted(healthy, flight, ailments, seed), **solver) for seed in seeds]
        errors_cm[name] = _rms([error for _, error in runs])
        columns = zip(errors_cm[name], errors_cm[name] / errors_cm[twin] - 1, strict=True)
        ratio = _rms([report["truth"]["error_ratio"] for report, _ in runs])
        print(
            f"{name:<31}" + "".join(f"{error:5.2f} cm{cost:+9.1%}" for error, cost in columns),
            f"{ratio:6.2f}  against {twin}",
            flush=True,
        )


def scatter(flight, seeds):
    """Print how the estimates of scale and time offset err, beside the errors that they report."""
    healthy, misses, sigmas = fly(flight), [], []
    for seed in seeds:
        simulation = afflicted(healthy, flight, (*ROUTINE, *CALIBRATION), seed)
        instrument = replayed(simulation)[0]["instrument"]
        true = {(fault.kind, fault.component): fault.size for fault in simulation.faults}
        found = {("scale", name): instrument["scale"][name] for name in ("xx", "yy", "zz")}
        found["time_offset", None] = instrument["time_offset_s"]
        misses.append([estimate["value"] - true[key] for key, estimate in found.items()])
        sigmas.append([estimate["sigma"] for estimate in found.values()])
        print(f"seed {seed}: misses", *(f"{miss:+.2e}" for miss in misses[-1]), flush=True)
    print(f"{flight}\n{'':<14}{'reported':>10}{'RMS miss':>10}{'mean':>10}  in its errors")
    rows = _rms(sigmas), _rms(misses), np.mean(misses, axis=0), _rms(np.divide(misses, sigmas))
    for (kind, component), sigma, miss, mean, ratio in zip(found, *rows, strict=True):
        name = f"{kind} {component or ''}"
        print(f"{name:<14}{sigma:10.2e}{miss:10.2e}{mean:+10.1e}{ratio:7.2f}")


def _rms(values):
    return np.sqrt(np.mean(np.square(values), axis=0))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=[*FLIGHTS, "scatter"])
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES), metavar="CASE")
    parser.add_argument("--seeds", type=int, help="default: 1 for the costs, 10 for the scatter")
    parser.add_argument("--days", type=float, help="in place of each flight's own")
    parser.add_argument("--degree", type=int, help="in place of each flight's own")
    arguments = parser.parse_args()
    configure_logging()
    changes = {key: value for key in ("days", "degree") if (value := getattr(arguments, key))}
    for name, flight in FLIGHTS.items():
        if arguments.only in (None, name):
            costs(flight._replace(**changes), arguments.cases, range(arguments.seeds or 1))
    if arguments.only in (None, "scatter"):
        scatter(AT_1_HZ._replace(**changes), range(arguments.seeds or 10))


if __name__ == "__main__":
    main()
