"""``quicklook validate``: a model against geoid heights from GPS and levelling."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.input_flags import add_columns_flag
from quicklook.cli.model_flags import (
    add_model_command,
    load_model,
    within,
)
from quicklook.cli.options import config_from
from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

FORMAT = "quicklook-validation/1"


def register(commands: "Commands") -> None:
    summary = "test a model against geoid heights from GPS and levelling"
    parser = add_model_command(commands, "validate", summary)
    parser.add_argument("model", type=Path, metavar="MODEL")
    parser.add_argument(
        "points", type=Path, metavar="POINTS", help="geodetic latitude, longitude and geoid height"
    )
    parser.add_argument(
        "--omitted", type=Path, metavar="MODEL", help="supplies the degrees above the tested ones"
    )
    parser.add_argument(
        "--class-width",
        type=within(float, 1, 20_000),
        default=100.0,
        metavar="KM",
        help="of the classes of distance (default: 100)",
    )
    add_columns_flag(parser)
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    import structlog

    from quicklook.formats.measurements.plausible import naming
    from quicklook.formats.tables.points import read_benchmarks
    from quicklook.report.levelling import levelling_test

    model, omitted = load_model(arguments, arguments.model, earth_only=True), None
    if arguments.omitted is not None:
        omitted = load_model(arguments, arguments.omitted, earth_only=True, whole=True)
        if omitted.max_degree <= model.max_degree:
            raise InputError(f"{arguments.omitted}: has no degree above {model.max_degree}")
    points = read_benchmarks(arguments.points, config_from(arguments).input)
    with naming(str(arguments.points)):
        test = levelling_test(model, points, omitted, arguments.class_width)
    if test.doubt:
        structlog.get_logger().warning(test.doubt, file=str(arguments.points))
    by_distance = {
        "up_to_km": test.distance_km.tolist(),
        "pairs": test.pairs.tolist(),
        "rms_m": test.pair_rms_m.tolist(),
    }
    if arguments.json:
        record = {
            "format": FORMAT,
            "model": model.name,
            "max_degree": model.max_degree,
            "omitted_to_degree": omitted and omitted.max_degree,
            "points": len(test.difference_m),
            "mean_m": test.mean_m,
            "rms_about_mean_m": test.rms_about_mean_m,
            "by_distance": by_distance,
        }
        print(json.dumps(record, allow_nan=False))
        return 0
    above = f"{omitted.name} to {omitted.max_degree}" if omitted else "nothing (see --omitted)"
    print(f"model           {model.name} to degree {model.max_degree}, then {above}")
    print(f"points          {len(test.difference_m)}")
    print(f"mean            {test.mean_m:.3f} m (points less model)")
    print(f"RMS about mean  {test.rms_about_mean_m:.3f} m")
    print("\nup to (km)      pairs  RMS of differences (m)")
    for row in zip(*by_distance.values(), strict=True):
        print("{:10g} {:10} {:23.3f}".format(*row))
    return 0
