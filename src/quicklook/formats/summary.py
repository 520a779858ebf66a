"""What a file is, and the span, sampling, gaps and units of what it holds."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import SAME_EPOCH_S, Packet, Refusal
from quicklook.earth.time import utc_iso
from quicklook.errors import InputError
from quicklook.formats import kinds
from quicklook.formats.measurements.binary import is_binary, read_binary
from quicklook.formats.measurements.inputs import READERS, open_sources
from quicklook.formats.measurements.orbits.identity import OtherSatelliteError
from quicklook.formats.measurements.plausible import check_times
from quicklook.formats.measurements.source import Item, Source
from quicklook.formats.models.coefficients import day_of
from quicklook.formats.models.reading import ModelFile, parse_model_file, shortfall
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.table import Table
from quicklook.formats.text import read_lines

Summary = dict[str, Any]

_PACKET_FACTS = {"time": "GPS seconds", "units": "E, m/s2, m, m/s"}
_GAP_STEPS = 1.5


def summarise(path: Path, settings: InputSettings) -> list[Summary]:
    """One summary, or one for each file in an archive."""
    if is_binary(path):
        about = {"file": str(path), "format": "binary packets", **_PACKET_FACTS}
        return [about | _measurements(read_binary(path))]
    summaries = []
    with closing(open_sources(path, settings)) as sources:
        for found, source in sources:
            contents = {}
            if found in READERS:
                try:
                    contents = _measurements(READERS[found](source))
                except OtherSatelliteError as error:
                    contents = {"skipped": str(error).removeprefix(f"{source.name}: ")}
            elif found == kinds.MODEL:
                contents = _model(parse_model_file(source.text, source.name), source.name)
            elif found == kinds.POINTS:
                contents = _points(source)
            facts = _PACKET_FACTS if found == kinds.PACKETS else source.facts
            summaries.append({"file": source.name, "format": found or "unknown"} | facts | contents)
    if all(summary["format"] == "unknown" for summary in summaries):
        raise InputError(f"{path}: not packets, SP3, an ESA product, a model or a table of numbers")
    return summaries


def _measurements(items: Iterable[Item]) -> Summary:
    times: dict[str, list[Floats]] = {}
    flagged: dict[str, int] = {}
    refusals: Summary = {}
    for item in items:
        if isinstance(item, Refusal):
            refusals["refused_lines"] = refusals.get("refused_lines", 0) + 1
            refusals.setdefault("first_refusal", f"{item.origin}: {item.cause}")
            continue
        if isinstance(item, Packet):
            stream, t_gps_s = str(item.series.stream), item.series.t_gps_s
            flagged[stream] = flagged.get(stream, 0) + int(np.count_nonzero(item.series.flag))
        else:
            stream, t_gps_s = item.kind, item.t_gps_s
            check_times(t_gps_s, item.origin)
        if len(t_gps_s):
            times.setdefault(stream, []).append(t_gps_s.copy())
    streams = {stream: _sampling(np.concatenate(parts)) for stream, parts in times.items()}
    for stream in streams.keys() & flagged.keys():
        streams[stream]["flagged"] = flagged[stream]
    return refusals | {"streams": streams}


def _sampling(t_gps_s: Floats) -> Summary:
    steps_s = np.diff(np.sort(t_gps_s))
    steps_s = steps_s[steps_s > SAME_EPOCH_S]
    step_s = float(np.median(steps_s)) if len(steps_s) else 0.0
    gaps_s = steps_s[steps_s > _GAP_STEPS * step_s]
    start, end = float(t_gps_s.min()), float(t_gps_s.max())
    return {
        "epochs": len(steps_s) + 1,
        "repeated": len(t_gps_s) - len(steps_s) - 1,
        "start_gps_s": start,
        "end_gps_s": end,
        "start_utc": utc_iso(start),
        "end_utc": utc_iso(end),
        "step_s": round(step_s, 6),
        "gaps": len(gaps_s),
        "longest_gap_s": round(float(gaps_s.max(initial=0)), 3),
    }


def _model(file: ModelFile, name: str) -> Summary:
    header, rows = file.header, file.rows
    highest, fault, _ = shortfall(file, None, name)
    validity = rows.validity_gps_s
    facts = {
        "form": file.form,
        "name": header.modelname,
        "body": header.body,
        "max_degree": highest,
        "gm_m3_s2": header.gravity_constant,
        "radius_m": header.radius,
        "tide_system": header.tide_system,
        "normalised": header.norm,
        "errors": header.errors,
        "time_variable_rows": len(rows.terms) or None,
        "valid": validity and " to ".join(map(day_of, validity)),
        "fault": fault,
    }
    return {key: value for key, value in facts.items() if value is not None}


def _points(source: Source) -> Summary:
    table = Table(read_lines(source.text, source.name), source.name, source.settings.columns)
    labels = ", ".join(column.label for column in table.columns)
    return {"columns": labels, "rows": sum(map(len, table.blocks()))}
