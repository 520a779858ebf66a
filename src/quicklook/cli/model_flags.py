"""What the commands on model files share: their flags, and reading a model under them."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from quicklook.cli.input_flags import add_model_flags
from quicklook.cli.options import add_config_flag, config_from

if TYPE_CHECKING:
    from quicklook.cli.main import Commands
    from quicklook.harmonics.model import GravityModel

Number = TypeVar("Number", int, float)


def within(kind: type[Number], low: float, high: float) -> Callable[[str], Number]:
    """The type of a flag that takes a number in a range."""

    def parse(text: str) -> Number:
        try:
            if low <= (value := kind(text)) <= high:
                return value
        except ValueError:
            pass
        what = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"{text!r} is not {what} from {low:g} to {high:g}")

    return parse


DEGREE = within(int, 0, 100_000)


def add_model_command(commands: "Commands", name: str, summary: str) -> argparse.ArgumentParser:
    """The parser of a command that reads models, with the flags that `load_model` looks at."""
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.add_argument("--epoch", metavar="DATE", help="for time-variable terms; or GPS seconds")
    parser.add_argument("--max-degree", type=DEGREE, metavar="N", help="leave out higher degrees")
    add_config_flag(parser)
    add_model_flags(parser)
    return parser


def load_model(
    arguments: argparse.Namespace, path: Path, earth_only: bool = False, whole: bool = False
) -> "GravityModel":
    """A model file at ``--epoch``; up to ``--max-degree``, unless it is wanted `whole`."""
    from quicklook.earth.time import parse_time
    from quicklook.formats.measurements.plausible import naming
    from quicklook.formats.models.reading import read_model

    with naming("--epoch"):
        epoch_gps_s = None if arguments.epoch is None else parse_time(arguments.epoch)
    max_degree = None if whole else arguments.max_degree
    return read_model(path, config_from(arguments).input, epoch_gps_s, max_degree, earth_only)


def warn_of_unknown_tide_system(*models: "GravityModel") -> None:
    import structlog

    from quicklook.formats.models.meaning import NO_TIDE_SYSTEM

    for model in models:
        if model.tide_system == "unknown":
            structlog.get_logger().warning(NO_TIDE_SYSTEM, model=model.name)
