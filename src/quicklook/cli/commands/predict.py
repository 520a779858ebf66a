"""``quicklook predict``: the formal errors of a planned orbit and instrument, with no data."""

import argparse
import json
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.options import add_config_flag, add_setting, config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

_ROWS = 10


def register(commands: "Commands") -> None:
    summary = "predict the formal errors of a scenario, without simulating it"
    parser = commands.add_parser("predict", help=summary, description=summary)
    parser.add_argument("scenario", type=Path, metavar="SCENARIO.toml")
    add_config_flag(parser)
    add_setting(parser, "--max-degree", "solver.max_degree", metavar="N", help="default: 200")
    add_setting(parser, "--use", "solver.use", help="a list from xx,yy,zz,xz,sst")
    parser.add_argument("--json", action="store_true", help="print all spectra as JSON")
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    settings = config_from(arguments).solver

    from quicklook.harmonics.spectra import kaula_rms
    from quicklook.report.field import error_outside_gap_m, spectra
    from quicklook.report.measured import resolved_degree
    from quicklook.simulate.prediction import predict
    from quicklook.simulate.scenario import load_scenario

    prediction = predict(load_scenario(arguments.scenario), settings)
    top, tables = prediction.model.max_degree, spectra(prediction.model, prediction.polar_gap_rad)
    assert prediction.model.sigma_c is not None
    resolved = resolved_degree(
        kaula_rms(top) ** 2, prediction.model.sigma_c**2, prediction.contribution
    )
    whole, outside = tables.error, tables.error_without_polar_gap
    if arguments.json:
        summary = {
            "format": "quicklook-prediction/1",
            "max_degree": top,
            "revolutions": prediction.revolutions,
            "observables": prediction.observables,
            "regularised": prediction.regularised,
            "geoid_error_m": error_outside_gap_m(tables),
            "resolved_degree": resolved,
            "degree": list(range(2, top + 1)),
            "spectra": tables.model_dump(),
        }
        print(json.dumps(summary, allow_nan=False))
        return 0
    print(f"{prediction.revolutions:.0f} revolutions of {', '.join(prediction.observables)}")
    print(f"regularised orders: {prediction.regularised}; resolved degree {resolved}")
    print("Cumulative errors, outside the polar-gap orders and with them:")
    print(f"{'degree':>6} {'geoid cm':>10} {'anomaly mGal':>13} {'all, geoid cm':>14}")
    for degree in sorted({max(round(top * row / _ROWS), 2) for row in range(1, _ROWS + 1)}):
        geoid_cm, all_cm = (100 * t.cumulative_geoid_m[degree - 2] for t in (outside, whole))
        anomaly_mgal = outside.cumulative_anomaly_mgal[degree - 2]
        print(f"{degree:6} {geoid_cm:10.3f} {anomaly_mgal:13.4f} {all_cm:14.3f}")
    return 0
