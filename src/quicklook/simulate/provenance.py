"""What a simulation was made with."""

import json
from collections.abc import Collection
from importlib.metadata import version
from pathlib import Path

from quicklook.formats.earth.environment import installed_ocean_file
from quicklook.pipeline.record.fingerprints import content, digest
from quicklook.simulate.scenario import Scenario


def provenance(scenario: Scenario, tides: Collection[str]) -> dict[str, str]:
    """Lines like those of a solved model. Files count by their content, wherever they lie."""
    hashes: dict[Path, str] = {}

    def by_content(path: Path) -> str:
        return hashes.setdefault(path, content(path) if path.exists() else "absent")

    settings = scenario.model_dump()
    if "ocean" in tides:
        settings["tides"]["ocean_file"] = scenario.tides.ocean_file or installed_ocean_file()
    text, start_gps_s = json.dumps(settings, default=by_content), scenario.orbit.start
    return {
        "program": f"quicklook {version('quicklook')}, simulate",
        "data": f"GPS seconds {start_gps_s:.3f} to {start_gps_s + scenario.orbit.duration_s:.3f}",
        "settings": digest(text),
        "iers_data": version("astropy-iers-data"),
        **{f"file {n}": f"{p.name} sha256 {hashes[p]}" for n, p in enumerate(hashes, 1)},
    }
