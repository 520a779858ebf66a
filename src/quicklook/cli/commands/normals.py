"""``quicklook normals``: an output folder's normal equations as SINEX."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from quicklook.cli.model_flags import within
from quicklook.cli.options import config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands


def register(commands: "Commands") -> None:
    summary = "write an output folder's normal equations as SINEX, without the regularisation"
    parser = commands.add_parser("normals", help=summary, description=summary)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.snx", help="or .snx.gz")
    parser.add_argument(
        "--max-degree", type=within(int, 2, 100_000), metavar="N", help="default: as solved"
    )
    parser.add_argument(
        "--higher",
        choices=("auto", "eliminated", "held"),
        default="auto",
        help="the solved degrees above N (default: eliminated if they end by 70, else held)",
    )
    parser.add_argument(
        "--config", type=Path, metavar="FILE.toml", help="for a folder that keeps no settings"
    )
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> int:
    config, out = config_from(arguments), arguments.out

    from quicklook.combination.exporting import write_normals

    notes = write_normals(arguments.folder, out, config, arguments.max_degree, arguments.higher)
    for key, text in notes.items():
        print(f"{key:<15} {text}")
    print(out)
    return 0
