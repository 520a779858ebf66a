"""True over reported error in every daily cycle of a mission, from the normal field."""

import argparse

import numpy as np

from benchmarks.closed_loop import Loop, flown

FIRST_DAY = 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--days", type=int, default=61)
    parser.add_argument("--degree", type=int, default=200)
    arguments = parser.parse_args()
    for seed in arguments.seeds:
        simulation = flown(
            seed=seed,
            truth={"max_degree": arguments.degree, "seed": seed},
            orbit={"duration": f"{arguments.days}d"},
            gradiometer={"step": 5, "peaks": 20},
        )
        loop, start, ratios = Loop(simulation), None, []
        for day in range(FIRST_DAY, arguments.days + 1):
            result = loop.solve(day, start, max_degree=arguments.degree)
            start = result.solution.estimate
            ratios.append(result.ratio)
            print(
                f"seed {seed} day {day:2} degree {start.max_degree:3}"
                f" {result.solution.iterations:2} iterations, ratio {result.ratio:.2f},"
                f" geoid {100 * result.geoid_m:.1f} cm",
                flush=True,
            )
        print(
            f"seed {seed}: {min(ratios):.2f} to {max(ratios):.2f}, median {np.median(ratios):.2f}"
        )


if __name__ == "__main__":
    main()
