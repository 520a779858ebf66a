"""Time without data, lost packets, and epochs that cannot be used."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np

from quicklook.data.series import STREAMS, Stream
from quicklook.monitor.diagnoses.alarms import alarm, counted, duration, screened
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings

_Run = tuple[float, float, float]
_DATA: dict[Stream, str] = {
    "sgg": "the gradients",
    "reduced-dynamic": "the reduced-dynamic orbit",
    "kinematic": "the kinematic orbit",
}
_ROUNDING_S = 0.1


class Loss(Protocol):
    """Packets that are missing between two epochs."""

    @property
    def kind(self) -> str: ...
    @property
    def count(self) -> int: ...
    @property
    def start_gps_s(self) -> float: ...
    @property
    def end_gps_s(self) -> float: ...


def gaps(findings: Findings, settings: AlarmSettings) -> Iterator[Alarm]:
    """Holes in each stream, and a kind of data that starts late or stops early."""
    kinds: dict[str, list[_Run]] = {}
    for stream in STREAMS:
        runs = [run for tile in findings.tiles.values() for run in tile.coverage.get(stream, [])]
        if runs:
            kinds.setdefault(_kind(stream), []).extend(runs)
            yield from _holes(stream, runs, settings.gap)
    start_gps_s, end_gps_s = findings.span_gps_s
    for kind, runs in kinds.items():
        first, last = min(run[0] for run in runs), max(run[1] for run in runs)
        data, other = ("gradients", "orbits") if kind == "sgg" else ("orbits", "gradients")
        if (late_s := first - start_gps_s) > settings.lag:
            message = f"The {data} begin {duration(late_s)} after the {other}."
            yield alarm("gap", kind, (start_gps_s, first), message, (late_s, settings.lag, "s"))
        if (early_s := end_gps_s - last) > settings.lag:
            message = f"The {data} end {duration(early_s)} before the {other}."
            yield alarm("gap", kind, (last, end_gps_s), message, (early_s, settings.lag, "s"), True)


def lost_packets(findings: Findings, losses: Sequence[Loss]) -> Iterator[Alarm]:
    """Tells a gap that the downlink made from one in which nothing was recorded."""
    start_gps_s, end_gps_s = findings.span_gps_s
    for loss in losses:
        if start_gps_s < loss.end_gps_s <= end_gps_s:
            message = f"The {loss.kind} counter skips {counted(loss.count, 'packet')}."
            span = loss.start_gps_s, loss.end_gps_s
            yield alarm("lost_packets", loss.kind, span, message, (loss.count, 0, "packets"))


def unusable(findings: Findings) -> Iterator[Alarm]:
    """Epochs that arrived flagged or without values, and components that went missing."""
    last_gps_s = {
        stream: runs[-1][1]
        for tile in findings.tiles.values()
        for stream, runs in tile.coverage.items()
        if runs
    }
    for event in screened(findings, "unusable"):
        count, span = int(event.size), (event.start_gps_s, event.end_gps_s)
        message = f"Flags or missing values spoil {counted(count, 'epoch')} of"
        message += f" {_DATA[event.source]}."
        is_open = event.end_gps_s >= last_gps_s[event.source]
        yield alarm("unusable", _kind(event.source), span, message, (count, 0, "epochs"), is_open)
    groups = [arcs for arcs in findings.arcs if arcs.quantity == "tensor"]
    measured = {name for arcs in groups for name in arcs.names}
    for arcs in groups:
        for name in measured.difference(arcs.names):
            for rows in arcs.slices():
                span = arcs.t_gps_s[rows][0], arcs.t_gps_s[rows][-1]
                is_open = span[1] == max(group.t_gps_s[-1] for group in groups)
                yield alarm("unusable", name, span, f"{name} has no values.", None, is_open)


def _holes(stream: Stream, runs: Sequence[_Run], longest_s: float) -> Iterator[Alarm]:
    first, last, step_s = np.array(runs).T
    # A run of one or two epochs says little about the sampling.
    steady = last - first > 1.5 * step_s
    if steady.any():
        step_s = np.interp(first, first[steady], step_s[steady])
    for before, after in pairwise(range(len(runs))):
        own_s = max(step_s[before], step_s[after])
        missing_s = first[after] - last[before] - own_s
        if missing_s > max(longest_s + _ROUNDING_S, own_s / 2):
            span = last[before] + own_s, first[after]
            message = f"There is a gap of {duration(missing_s)} in {_DATA[stream]}."
            yield alarm("gap", _kind(stream), span, message, (missing_s, longest_s, "s"))


def _kind(stream: Stream) -> str:
    return "sgg" if stream == "sgg" else "sst"
