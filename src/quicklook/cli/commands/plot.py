"""``quicklook plot``: the page's figures as files."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.errors import InputError

if TYPE_CHECKING:
    from quicklook.cli.main import Commands

_DOTS_PER_INCH = 150


def register(commands: "Commands") -> None:
    summary = "write the figures of an output folder as PNG, SVG or PDF"
    parser = commands.add_parser("plot", help=summary, description=summary)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="default: DIR/plots")
    parser.add_argument("--format", choices=("png", "svg", "pdf"), default="png")
    parser.add_argument("--cycle", type=int, metavar="N", help="default: the latest")
    parser.add_argument(
        "--only", metavar="LIST", help="some of the figures, such as degree-variances,geoid"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    from quicklook.formats.atomic import replacing
    from quicklook.pipeline.products.plotting import plot

    out = arguments.out or arguments.folder / "plots"
    if out.suffix.lower() in (".png", ".svg", ".pdf"):
        raise InputError(f"--out: {out} must be a folder, as each figure is a file; see --format")
    only = None if arguments.only is None else arguments.only.split(",")
    figures = plot(arguments.folder, arguments.cycle, only=only)
    out.mkdir(parents=True, exist_ok=True)
    for name, figure in figures.items():
        path = out / f"{name}.{arguments.format}"
        with replacing(path) as file:
            figure.savefig(file, format=arguments.format, dpi=_DOTS_PER_INCH)
        print(path)
    return 0
