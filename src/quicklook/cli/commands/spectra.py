"""``quicklook spectra``: a model by degree, or a report's noise by frequency, as CSV."""

import argparse
import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from quicklook.cli.model_flags import (
    DEGREE,
    add_model_command,
    load_model,
    warn_of_unknown_tide_system,
)
from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "print a model's spectra by degree, or a report's noise spectra, as CSV"
    parser = add_model_command(commands, "spectra", summary)
    parser.add_argument("file", type=Path, metavar="FILE", help="a model, or a report")
    parser.add_argument("--minus", type=Path, metavar="MODEL", help="a model to subtract first")
    parser.add_argument(
        "--min-order", type=DEGREE, default=0, metavar="M", help="leave out the lower orders"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from quicklook.formats.tables.csv_output import write_csv
    from quicklook.formats.text import open_text

    with open_text(arguments.file) as text:
        start = text.read(100)
        report = start + text.read() if start.lstrip().startswith("{") else None
    columns = _by_degree(arguments) if report is None else _by_frequency(report, arguments.file)
    write_csv(sys.stdout, columns.items())
    return 0


def _by_degree(arguments: argparse.Namespace) -> dict[str, Any]:
    from quicklook.harmonics.spectra import degree_table
    from quicklook.report.comparison import in_common_terms

    field = model = load_model(arguments, arguments.file)
    if arguments.minus is not None:
        other = load_model(arguments, arguments.minus)
        warn_of_unknown_tide_system(model, other)
        a, b = in_common_terms(model, other)
        field = (a - b).to_degree(min(a.max_degree, b.max_degree))
    columns = asdict(degree_table(field, arguments.min_order))
    if model.sigma_c is not None and model.sigma_s is not None:
        errors = replace(model, c=model.sigma_c, s=model.sigma_s).to_degree(field.max_degree)
        table = asdict(degree_table(errors, arguments.min_order))
        columns |= {f"error_{key}": values for key, values in table.items() if key != "degree"}
    return columns


def _by_frequency(report: str, path: Path) -> dict[str, Any]:
    try:
        rows = [
            (component, *row)
            for component, spectrum in json.loads(report)["noise"].items()
            for row in zip(spectrum["frequency_hz"], spectrum["asd_e"], strict=True)
        ]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{path}: neither a model nor a report with noise spectra") from None
    labels = ("component", "frequency_hz", "asd_e")
    return {label: [row[index] for row in rows] for index, label in enumerate(labels)}
