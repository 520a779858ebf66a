"""``quicklook compare``: the degree variances and the geoid difference of two models."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.model_flags import (
    DEGREE,
    add_model_command,
    load_model,
    warn_of_unknown_tide_system,
    within,
)

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

FORMAT = "quicklook-comparison/1"


def register(commands: "Commands") -> None:
    summary = "print the degree variances and the geoid difference of two models"
    parser = add_model_command(commands, "compare", summary)
    parser.add_argument("a", type=Path, metavar="A")
    parser.add_argument("b", type=Path, metavar="B")
    parser.add_argument(
        "--min-degree", type=within(int, 2, 100_000), default=2, metavar="N", help="default: 2"
    )
    parser.add_argument("--min-order", type=DEGREE, default=0, metavar="M", help="default: 0")
    parser.add_argument(
        "--max-latitude",
        type=within(float, 1, 90),
        default=83.0,
        metavar="DEG",
        help="of the geoid difference (default: 83, clear of GOCE's polar gaps)",
    )
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from quicklook.report.comparison import compare

    a, b = load_model(arguments, arguments.a), load_model(arguments, arguments.b)
    warn_of_unknown_tide_system(a, b)
    min_order, max_latitude_deg = arguments.min_order, arguments.max_latitude
    result = compare(a, b, arguments.min_degree, arguments.max_degree, min_order, max_latitude_deg)
    by_degree = {
        "degree": result.degree.tolist(),
        "a": result.variance_a.tolist(),
        "b": result.variance_b.tolist(),
        "difference": result.variance_of_difference.tolist(),
    }
    low, high = by_degree["degree"][0], by_degree["degree"][-1]
    if arguments.json:
        models = {
            key: {"name": m.name, "max_degree": m.max_degree, "tide_system": m.tide_system}
            for key, m in (("a", a), ("b", b))
        }
        record = {
            "format": FORMAT,
            **models,
            "min_degree": low,
            "max_degree": high,
            "min_order": min_order,
            "max_latitude_deg": max_latitude_deg,
            "geoid_difference_m": result.geoid_difference_m,
            "degree_variances": by_degree,
            "cumulative_geoid_m": result.cumulative_geoid_m.tolist(),
        }
        print(json.dumps(record, allow_nan=False))
        return 0
    for key, model in (("A", a), ("B", b)):
        print(f"{key}: {model.name}, degree {model.max_degree}, {model.tide_system}")
    print("\ndegree  variance A  variance B  difference  cumulative geoid (m)")
    for row in zip(*by_degree.values(), result.cumulative_geoid_m, strict=True):
        print("{:6} {:11.4e} {:11.4e} {:11.4e} {:21.4f}".format(*row))
    orders = f", orders from {min_order}" if min_order else ""
    scope = f"degrees {low} to {high}{orders}, within {max_latitude_deg:g} deg of latitude"
    print(f"\ngeoid difference {result.geoid_difference_m:.4f} m RMS ({scope}, tide-free)")
    return 0
