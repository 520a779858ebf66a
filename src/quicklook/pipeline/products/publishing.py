"""Write a cycle's products. The report goes last, and vouches for the rest."""

import json
from collections.abc import Sequence
from pathlib import Path

from quicklook.config.load import Config
from quicklook.formats.atomic import write_atomically
from quicklook.formats.models.ensemble import ENSEMBLE_FILE, format_ensemble
from quicklook.formats.models.icgem import format_icgem
from quicklook.monitor.findings import Findings
from quicklook.pipeline.products.outputs import (
    CYCLES_FOLDER,
    MODEL_FILE,
    REPORT_FILE,
    Report,
    cycle_stem,
)
from quicklook.pipeline.products.provenance import header_lines, keep_settings
from quicklook.solve.groups import Channel

FILTERS_FILE = "filters.json"
GRADIENTS_FOLDER = "gradients"


def publish(out_dir: Path, report: Report, findings: Findings, config: Config) -> None:
    """A field that has not converged is not written at all."""
    (out_dir / CYCLES_FOLDER).mkdir(exist_ok=True)
    stem = cycle_stem(report["cycle"])
    if findings.solution.converged:
        model = format_icgem(findings.model, header_lines(report["provenance"], report["cycle"]))
        write_atomically(out_dir / f"{stem}.gfc", model)
        write_atomically(out_dir / MODEL_FILE, model)
        errors = format_ensemble(findings.solution.ensemble.members, model.encode())
        write_atomically(out_dir / ENSEMBLE_FILE, errors)
        write_atomically(out_dir / FILTERS_FILE, _filters(findings.solution.channels, report))
    keep_settings(out_dir, config)
    write_report(out_dir, report)
    for path in (out_dir / CYCLES_FOLDER).iterdir():
        number = path.name.partition(".")[0]
        if number.isdecimal() and int(number) <= report["cycle"] - config.cycle.keep:
            path.unlink()


def write_report(out_dir: Path, report: Report) -> None:
    text = json.dumps(report, allow_nan=False) + "\n"
    write_atomically(out_dir / f"{cycle_stem(report['cycle'])}.json", text)
    write_atomically(out_dir / REPORT_FILE, text)


def _filters(channels: Sequence[Channel], report: Report) -> str:
    filters = [
        {
            "name": channel.name,
            "source": channel.source,
            "step_s": channel.weights.step_s,
            "taps": channel.weights.whitener.taps.tolist(),
            "frequency_hz": channel.weights.noise.frequency_hz.tolist(),
            "psd": channel.weights.noise.psd.tolist(),
            "orbit_hz": channel.weights.orbit_hz,
            "peak_variance": channel.weights.noise.peak_variance.tolist(),
        }
        for channel in channels
    ]
    return json.dumps(
        {"format": "quicklook-filters/1", "cycle": report["cycle"], "filters": filters}
    )
