"""When there was data, and when something was wrong with it."""

from collections import defaultdict
from collections.abc import Collection, Iterable

from quicklook.data.arcs import Reduced
from quicklook.monitor.spans import clusters
from quicklook.report.figures.shapes import Panels, Shade, Timeline, Tone, panel, time_axis, unix_s
from quicklook.report.figures.spectra import Report

_STREAMS = {"sgg": "Gradients", "reduced-dynamic": "Reduced-dynamic", "kinematic": "Kinematic"}
_EVENTS = {"spike": "Spikes", "step": "Steps", "unusable": "Unusable"}
_RESOLUTION = 2000
"""Spans that lie closer than this part of the window are drawn as one."""


def timeline_panel(report: Report, tiles: Collection[Reduced] = ()) -> Panels:
    """Without the cycle's `tiles`, only the window and its alarms are known."""
    start_gps_s, end_gps_s = report["start_gps_s"], report["end_gps_s"]
    apart_s = (end_gps_s - start_gps_s) / _RESOLUTION
    runs: dict[str, list[tuple[float, float]]] = defaultdict(list)
    events = defaultdict(list)
    for tile in tiles:
        for stream, covered in tile.coverage.items():
            runs[_STREAMS[stream]] += [(first, last + step) for first, last, step in covered]
        for event in tile.events:
            events[_EVENTS[event.kind]].append((event.start_gps_s, event.end_gps_s))
    lanes = {
        label: [_span(a, b, label, "data") for a, b, _ in _merged(spans, apart_s)]
        for label, spans in (runs or {"Window": [(start_gps_s, end_gps_s)]}).items()
    }
    for label, spans in events.items():
        merged = _merged(spans, apart_s)
        lanes[label] = [_span(a, b, f"{label}: {count}", "neutral") for a, b, count in merged]
    for alarm, span in zip(report["alarms"], alarm_spans(report["alarms"]), strict=True):
        lanes.setdefault(alarm_label(alarm), []).append(span)
    caption = "Data received, what the screening took out, and a line for each kind of alarm."
    view = Timeline(x=time_axis(start_gps_s, end_gps_s), lanes=lanes)
    return panel("timeline", "Data and events", caption, [view])


def alarm_label(alarm: Report) -> str:
    return f"{alarm['kind'].replace('_', ' ')} {alarm['component']}".strip()


def alarm_spans(alarms: Iterable[Report]) -> list[Shade]:
    return [_span(a["start_gps_s"], a["end_gps_s"], a["message"], a["severity"]) for a in alarms]


def _span(start_gps_s: float, end_gps_s: float, text: str, tone: Tone) -> Shade:
    low, high = unix_s([start_gps_s, end_gps_s]).round()
    return Shade(low=low, high=high, text=text, tone=tone)


def _merged(spans: Iterable[tuple[float, float]], apart_s: float) -> list[tuple[float, float, int]]:
    """The start, the end and the number of each group of spans."""
    ordered = sorted(spans)
    groups = (ordered[rows] for rows in clusters(ordered, apart_s, len(ordered)))
    return [(group[0][0], max(end for _, end in group), len(group)) for group in groups]
