"""``quicklook grid``: geoid heights, gravity anomalies and gradients as a netCDF grid."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.model_flags import add_model_command, within
from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

FORMAT = "quicklook-grid/1"
_MAX_NODES = 10_000_000
_HEAD_LINES = 5
"""The span is within the first three lines of a model that quicklook wrote."""


def register(commands: "Commands") -> None:
    summary = "write geoid heights, gravity anomalies and gradients at altitude as CF netCDF"
    parser = add_model_command(commands, "grid", summary)
    parser.add_argument(
        "model", type=Path, metavar="MODEL", help="a file, or an output folder for errors too"
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.nc")
    parser.add_argument(
        "--step", type=within(float, 0.001, 90), default=1.0, metavar="DEG", help="default: 1"
    )
    parser.add_argument(
        "--altitude",
        type=within(float, 0, 50_000),
        default=255.0,
        metavar="KM",
        help="of the gradients, over the ellipsoid (default: 255)",
    )
    parser.add_argument(
        "--region",
        type=within(float, -360, 360),
        nargs=4,
        default=(-180.0, 180.0, -90.0, 90.0),
        metavar=("WEST", "EAST", "SOUTH", "NORTH"),
        help="in degrees (default: the globe)",
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    import numpy as np

    from quicklook.cli.model_errors import load_with_errors
    from quicklook.formats.netcdf import EOTVOS, Variable, latitude, longitude, write_netcdf
    from quicklook.harmonics.tensors import COMPONENTS
    from quicklook.report.functionals import anomaly_grid_mgal, geoid_grid_m, gradient_grid_e

    (west, east, south, north), step = arguments.region, arguments.step
    if not (west <= east and -90 <= south <= north <= 90):
        raise InputError("--region: must have WEST <= EAST and -90 <= SOUTH <= NORTH <= 90")
    lat_deg = np.arange(south, north + step * 1e-6, step).round(9)
    lon_deg = np.arange(west, min(east + step * 1e-6, west + 360 - step * 1e-6), step).round(9)
    if len(lat_deg) * len(lon_deg) > _MAX_NODES:
        raise InputError(f"--step: over {_MAX_NODES:,} nodes; widen it, or give a smaller --region")
    model, errors = load_with_errors(arguments, arguments.model, earth_only=True)
    plane = ("lat", "lon")
    geoid = {"standard_name": "geoid_height_above_reference_ellipsoid", "units": "m"}
    anomaly = {"long_name": "gravity anomaly on the ellipsoid", "units": "mGal"}
    variables = {
        "lat": latitude("lat", lat_deg, "geodetic"),
        "lon": longitude("lon", lon_deg),
        "geoid_height": Variable(plane, geoid_grid_m(model, lat_deg, lon_deg), geoid),
        "gravity_anomaly": Variable(plane, anomaly_grid_mgal(model, lat_deg, lon_deg), anomaly),
    }
    tensor_e = gradient_grid_e(model, lat_deg, lon_deg, arguments.altitude * 1000)
    for index, name in enumerate(COMPONENTS):
        meaning = f"disturbing gradient {name} at {arguments.altitude:g} km; north, west, up"
        attributes = {"long_name": meaning, "units": EOTVOS}
        variables[name] = Variable(plane, tensor_e[..., index], attributes)
    if errors:
        height_m = arguments.altitude * 1000
        sigma_e = errors.of(lambda own: gradient_grid_e(own, lat_deg, lon_deg, height_m))
        sigmas = {
            "geoid_height": errors.of(lambda own: geoid_grid_m(own, lat_deg, lon_deg)),
            "gravity_anomaly": errors.of(lambda own: anomaly_grid_mgal(own, lat_deg, lon_deg)),
        } | {name: sigma_e[..., index] for index, name in enumerate(COMPONENTS)}
        for name, sigma in sigmas.items():
            attributes = {
                "long_name": f"standard deviation of {name}",
                "units": variables[name].attributes["units"],
                "comment": errors.comment,
            }
            variables[f"{name}_sigma"] = Variable(plane, sigma, attributes)
    write_netcdf(
        arguments.out,
        variables,
        _provenance(arguments),
        title=f"{model.name} to degree {model.max_degree}, less the normal field",
        format=FORMAT,
        reference_ellipsoid="WGS84",
        tide_system=model.tide_system,
    )
    print(f"{arguments.out} ({len(lat_deg)} x {len(lon_deg)} nodes, degree {model.max_degree})")
    return 0


def _provenance(arguments: argparse.Namespace) -> dict[str, str]:
    """The span of data is known only for a model of ours, whose head has it."""
    import re
    from importlib.metadata import version
    from itertools import islice

    from quicklook.cli.options import config_from
    from quicklook.formats.text import open_text
    from quicklook.pipeline.products.outputs import MODEL_FILE
    from quicklook.pipeline.record.fingerprints import content, digest

    path = arguments.model / MODEL_FILE if arguments.model.is_dir() else arguments.model
    with open_text(path) as text:
        span = re.search(r"^comment data: (.*)", "".join(islice(text, _HEAD_LINES)), re.MULTILINE)
    flags = [getattr(arguments, name) for name in ("epoch", "max_degree", "step", "altitude")]
    return {
        "program": f"quicklook {version('quicklook')}, grid",
        "data": span[1] if span else "not stated",
        "settings": digest(
            flags, list(arguments.region), config_from(arguments).input.model_dump()
        ),
        "model": f"{path.name} sha256 {content(path)}",
    }
