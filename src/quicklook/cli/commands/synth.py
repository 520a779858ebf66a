"""``quicklook synth``: a model's potential and gradients at the points of a table."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quicklook.cli.input_flags import add_columns_flag
from quicklook.cli.model_flags import add_model_command
from quicklook.cli.options import add_setting, config_from
from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "print a model's potential and gradients (north, west, up) at points, as CSV"
    parser = add_model_command(commands, "synth", summary)
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help="a file, or an output folder for errors too"
    )
    parser.add_argument(
        "points",
        type=Path,
        metavar="POINTS.csv",
        help="geocentric lat_deg, lon_deg and radius_m; or geodetic lat, lon and height",
    )
    add_columns_flag(parser)
    add_setting(parser, "--position-unit", "input.position_unit", metavar="UNIT", help="m or km")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from quicklook.cli.model_errors import load_with_errors
    from quicklook.earth.frames import position_from_geocentric
    from quicklook.formats.tables.csv_output import write_csv
    from quicklook.formats.tables.points import read_points
    from quicklook.harmonics.synthesis import synthesise
    from quicklook.harmonics.tensors import COMPONENTS
    from quicklook.report.functionals import tensor_lnof_e

    model, errors = load_with_errors(arguments, arguments.model)
    points = read_points(arguments.points, config_from(arguments).input, 0.9 * model.radius_m)
    position_m = position_from_geocentric(points.lat_deg, points.lon_deg, points.radius_m)
    results: dict[str, Any] = {"potential_m2_s2": synthesise(model, position_m, "potential")}
    tensor_e = tensor_lnof_e(model, position_m)
    results |= {f"{name}_e": values for name, values in zip(COMPONENTS, tensor_e.T, strict=True)}
    if not np.isfinite(tensor_e).all():
        cause = f"the series overflows at degree {model.max_degree}; lower it with --max-degree"
        raise InputError(f"{arguments.model}: {cause}")
    if errors:
        sigma = errors.of(lambda own: synthesise(own, position_m, "potential"))
        sigma_e = errors.of(lambda own: tensor_lnof_e(own, position_m))
        results["potential_sigma_m2_s2"] = sigma
        results |= {f"{name}_sigma_e": v for name, v in zip(COMPONENTS, sigma_e.T, strict=True)}
    given = [(label, cells) for label, cells in points.columns if label not in results]
    write_csv(sys.stdout, [*given, *results.items()])
    return 0
