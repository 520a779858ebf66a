"""The geoid's error day by day from the first on, and whether its map is true.

With --truth a real model is flown, and with --reference another is the prior's centre.
"""

import argparse
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.closed_loop import Loop, flown
from quicklook.earth.frames import position_from_geocentric
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics.spectra import geoid_rms_m
from quicklook.report.functionals import geoid_grid_m
from quicklook.report.measured import outside_gap
from quicklook.report.uncertainty import geoid_error_grid_m
from quicklook.solve.normals import resized, unknowns

LAT_DEG, LON_DEG = np.arange(-79.5, 80), np.arange(360.0)
BANDS_DEG = (0, 20, 40, 60, 80)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--truth", type=Path, help="default: Kaula's rule")
    parser.add_argument("--reference", nargs="+", default=["normal"])
    parser.add_argument("--days", type=int, nargs="+", default=list(range(1, 62)))
    parser.add_argument("--degree", type=int, default=200)
    parser.add_argument("--step", type=int, default=1, help="of the gradients, in seconds")
    parser.add_argument("--plot", type=Path, help="a picture of the errors by day")
    arguments = parser.parse_args()
    simulation = flown(
        seed=1,
        truth={"model": arguments.truth, "max_degree": 300},
        orbit={"repeat": [979, 61], "duration": f"{max(arguments.days)}d"},
        tides={"apply": "none"},
        gradiometer={"step": arguments.step},
        reduced_dynamic={"enabled": False},
        kinematic={"enabled": True},
    )
    runs = {}
    for reference in arguments.reference:
        loop, start = Loop(simulation, reference=reference), None
        rows = runs[f"from {Path(reference).stem}"] = []
        for day in arguments.days:
            before_s = time.process_time()
            result = loop.solve(day, start, max_degree=arguments.degree)
            start = result.solution.estimate
            print(f"day {day}: {time.process_time() - before_s:.0f} s,", end=" ")
            rows.append(describe(result, arguments.degree))
    if arguments.plot:
        plot(arguments.plot, arguments.days, runs)


def describe(result, max_degree):
    """Print a cycle's figures; return its true and its reported error outside the gap, in cm."""
    solution, x = result.solution, result.solution.estimate.x
    used = outside_gap(len(x) - 1, solution.geometry.polar_gap_rad)
    true_cm, reported_cm = (
        100 * NORMAL_FIELD.radius_m * np.sqrt(np.sum(used * squares))
        for squares in (abs(result.error) ** 2, unknowns(len(x) - 1) * solution.estimate.variance)
    )
    truth = result.truth.complex_coefficients
    within_83 = {
        top: geoid_rms_m(NORMAL_FIELD.with_coefficients(resized(x, top) - resized(truth, top)))
        for top in (47, 150, max_degree)
    }
    print(
        f"degree {len(x) - 1}, {solution.iterations} iterations, ratio {result.ratio:.2f},"
        f" true {true_cm:.1f} cm, reported {reported_cm:.1f} cm"
        f" ({solution.ensemble.sampling_error_of_sum(used):.1%});",
        *(f"to {top}: {100 * error_m:.1f} cm" for top, error_m in within_83.items()),
        "\n  true over mapped:",
        *(f"{name} {ratio:.2f}" for name, ratio in map_ratios(result).items()),
        flush=True,
    )
    return true_cm, reported_cm


def map_ratios(result):
    """By band of latitude, and for the thirds of the cells nearest to and furthest from a track."""
    mapped_m = geoid_error_grid_m(result.solution.ensemble.members, LAT_DEG, LON_DEG)
    true_m = geoid_grid_m(
        NORMAL_FIELD + NORMAL_FIELD.with_coefficients(result.error), LAT_DEG, LON_DEG
    )
    lat_deg, lon_deg = np.meshgrid(LAT_DEG, LON_DEG, indexing="ij")
    track_m = result.solution.residuals[0].position_itrs_m
    cells = position_from_geocentric(lat_deg.ravel(), lon_deg.ravel(), np.ones(lat_deg.size))
    tree = KDTree(track_m / np.linalg.norm(track_m, axis=1)[:, None])
    away = tree.query(cells)[0].reshape(lat_deg.shape)
    near, far = np.quantile(away, [1 / 3, 2 / 3], axis=1, keepdims=True)
    regions = {f"{a}-{b}": (abs(lat_deg) > a) & (abs(lat_deg) < b) for a, b in pairwise(BANDS_DEG)}
    regions |= {"on": away <= near, "between": away >= far}
    return {
        k: np.linalg.norm(true_m[at]) / np.linalg.norm(mapped_m[at]) for k, at in regions.items()
    }


def plot(path, days, runs):
    from matplotlib.figure import Figure

    figure = Figure((6.4, 3.6), layout="constrained")
    axes = figure.add_subplot(xlabel="Days of data", ylabel="Geoid error (cm)", yscale="log")
    for index, (name, rows) in enumerate(runs.items()):
        true_cm, reported_cm = np.transpose(rows)
        axes.plot(days, reported_cm, f"C{index}-", label=f"Reported, {name}")
        axes.plot(days, true_cm, f"C{index}o", label=f"True, {name}")
    axes.set_xscale("log")
    axes.set_xticks(days[:: len(days) // 12 + 1], days[:: len(days) // 12 + 1])
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)


if __name__ == "__main__":
    main()
