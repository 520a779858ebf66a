"""``quicklook replay``: run files through the service's pipeline, with no broker."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.input_flags import add_input_flags
from quicklook.cli.options import add_pipeline_flags, config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "run files or folders through the pipeline, with no broker"
    parser = commands.add_parser("replay", help=summary, description=summary)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE", help="or a folder")
    add_pipeline_flags(parser)
    add_input_flags(parser)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    config = config_from(arguments)

    from tqdm import tqdm

    from quicklook.cli.wording import cycle_line, finding_lines, product_lines
    from quicklook.pipeline.products.outputs import Report
    from quicklook.pipeline.replay import replay

    shown = []

    def show(report: Report) -> None:
        shown.append(report["cycle"])
        tqdm.write(cycle_line(report))

    out: Path = arguments.out
    report = replay(arguments.files, out, config, on_report=show, progress=sys.stderr.isatty())
    if not shown:
        print(f"nothing new since {cycle_line(report)}")
    for line in (*finding_lines(report), *product_lines(out)):
        print(line)
    return 0
