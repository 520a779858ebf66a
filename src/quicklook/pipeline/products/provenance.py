"""What a product was made with, and the settings that a folder keeps for later commands."""

import json
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from quicklook.config.load import Config
from quicklook.errors import InputError
from quicklook.formats.atomic import write_atomically
from quicklook.pipeline.background import Background
from quicklook.pipeline.record import fingerprints
from quicklook.report.record import AuxiliaryFile, Provenance
from quicklook.settings import describe

SETTINGS_FILE = "settings.json"
_FORMAT = "quicklook-settings/1"
_KEPT = set(Config.model_fields) - fingerprints.SERVICE_SECTIONS
"""The others name brokers and logins, and do not bear on the field."""

_version = cache(version)


def provenance(background: Background, start_gps_s: float, end_gps_s: float) -> Provenance:
    return Provenance(
        version=_version("quicklook"),
        algorithm=fingerprints.algorithm(),
        start_gps_s=start_gps_s,
        end_gps_s=end_gps_s,
        settings=background.settings_key(_KEPT),
        iers_data=_version("astropy-iers-data"),
        files={key: AuxiliaryFile(**file) for key, file in background.files.items()},
    )


def header_lines(made: Mapping[str, Any], cycle: int | None = None) -> dict[str, str]:
    """A provenance as in a report, for the head of another file."""
    return {
        "program": f"quicklook {made['version']}, algorithm {made['algorithm']}",
        **({} if cycle is None else {"cycle": str(cycle)}),
        "data": f"GPS seconds {made['start_gps_s']:.3f} to {made['end_gps_s']:.3f}",
        "settings": made["settings"],
        "iers_data": made["iers_data"],
        **file_lines(made["files"]),
    }


def file_lines(files: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """From each setting's `name` and `sha256`."""
    return {key: f"{file['name']} sha256 {file['sha256']}" for key, file in files.items()}


def keep_settings(out_dir: Path, config: Config) -> None:
    """Those that were `given` are what a later command runs with, beside its own defaults."""
    given = config.model_dump(include=_KEPT, exclude_unset=True)
    if config.reduction.reference != "normal":
        given["reduction"]["reference"] = Path(config.reduction.reference)
    kept = {"format": _FORMAT, "given": given, "in_force": config.model_dump(include=_KEPT)}
    text = json.dumps(kept, indent=1, default=lambda path: str(path.absolute())) + "\n"
    path = out_dir / SETTINGS_FILE
    if not path.exists() or path.read_bytes() != text.encode():
        write_atomically(path, text)


def kept_settings(out_dir: Path) -> Config | None:
    """None for a folder that has had no cycle, or none since it began to keep them."""
    path = out_dir / SETTINGS_FILE
    try:
        kept: Any = json.loads(path.read_bytes())
        if kept["format"] == _FORMAT:
            return Config.model_validate(kept["given"])
    except FileNotFoundError:
        return None
    except ValidationError as error:
        raise InputError(f"{path}: {describe(error)}") from None
    except (ValueError, LookupError, TypeError):
        pass
    raise InputError(f"{path}: not in the format {_FORMAT}; give the settings with --config")
