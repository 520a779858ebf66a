"""Flags that say what a file leaves unsaid. Each overrides a setting of ``[input]``."""

import argparse
from typing import cast

from quicklook.cli.options import add_setting

_MEASUREMENTS = {
    "--satellite": ("ID", "the satellite to take from files of several, such as L15"),
    "--orbit-kind": ("KIND", "reduced-dynamic or kinematic"),
    "--orbit-frame": ("FRAME", "itrs or gcrs"),
    "--time-scale": ("SCALE", "of times that state none: gps, tai, tt or utc"),
    "--time-format": ("FORMAT", "of a table's times: gps-seconds, grace-seconds, mjd, jd or unix"),
    "--position-unit": ("UNIT", "m or km"),
    "--velocity-unit": ("UNIT", "m/s, dm/s or km/s"),
    "--gradient-unit": ("UNIT", "E, mE or 1/s2"),
    "--good-flags": ("LIST", "the flags of usable epochs in ESA's products and in tables"),
    "--quaternion-order": ("ORDER", "scalar-last or scalar-first"),
}


def add_input_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of every command that reads measurements and a reference model."""
    add_measurement_flags(parser)
    add_model_flags(parser)


def add_measurement_flags(parser: argparse.ArgumentParser) -> None:
    group = _group(parser, "measurement files that do not describe themselves")
    for flag, (metavar, summary) in _MEASUREMENTS.items():
        key = "input." + flag.removeprefix("--").replace("-", "_")
        add_setting(group, flag, key, metavar=metavar, help=summary)
    add_columns_flag(group)


def add_columns_flag(parser: argparse.ArgumentParser) -> None:
    summary = "a table's column for each quantity, by name or number, as in time=1,x=pos_1"
    add_setting(parser, "--columns", "input.columns", metavar="MAP", help=summary)


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    """The flags of every command that reads a gravity model."""
    group = _group(parser, "model files that do not describe themselves")
    add_setting(group, "--model-gm", "input.model_gm_m3_s2", metavar="GM", help="in m3/s2")
    add_setting(group, "--model-radius", "input.model_radius_m", metavar="R", help="in m")
    add_setting(
        group,
        "--model-tide-system",
        "input.model_tide_system",
        metavar="SYSTEM",
        help="tide_free, zero_tide or mean_tide",
    )
    add_setting(
        group,
        "--allow-truncated-model",
        "input.allow_truncated_model",
        action="store_true",
        help="take what a model that ends early lacks as zero",
    )


def _group(parser: argparse.ArgumentParser, title: str) -> argparse.ArgumentParser:
    """A titled part of the help, which takes flags just as the parser does."""
    return cast(argparse.ArgumentParser, parser.add_argument_group(title))
