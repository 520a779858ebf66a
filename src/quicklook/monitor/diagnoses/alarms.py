"""Make alarms, and keep their list short."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from quicklook.data.arcs import Event
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm, Severity
from quicklook.preprocess.runs import pieces

_WARNINGS = {
    "gap", "lost_packets", "unusable", "outliers", "manoeuvre", "solution_moved", "stale_tables"
}  # fmt: skip
"""What the solution takes in its stride. All other kinds call for action."""
_NEIGHBOURS_S = {"gap": 60.0, "lost_packets": 60.0, "scale": 7200.0, "time_offset": 7200.0}
_USUAL_NEIGHBOURS_S = 600.0
"""Events of one kind and component that are no further apart are reported as one."""


def alarm(
    kind: str,
    component: str,
    span_gps_s: tuple[float, float],
    message: str,
    measured: tuple[float, float, str] | None = None,
    is_open: bool = False,
) -> Alarm:
    """`measured` is the value, its threshold and their unit."""
    severity: Severity = "warning" if kind in _WARNINGS else "alarm"
    value, threshold, unit = measured or (None, None, "")
    return Alarm(
        kind=kind,
        component=component,
        start_gps_s=span_gps_s[0],
        end_gps_s=span_gps_s[1],
        message=message,
        severity=severity,
        value=value if value is None else float(f"{value:.4g}"),
        threshold=threshold if threshold is None else float(f"{threshold:.4g}"),
        unit=unit,
        open=is_open,
    )


def screened(findings: Findings, *kinds: str) -> list[Event]:
    """What the reduction has found of these kinds."""
    return [e for tile in findings.tiles.values() for e in tile.events if e.kind in kinds]


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.3g} {unit}"
    return f"{seconds:.3g} s"


def _shared_s(one: Alarm, other: Alarm) -> float:
    """How long two alarms overlap; negative by the time between them if they do not."""
    return min(one.end_gps_s, other.end_gps_s) - max(one.start_gps_s, other.start_gps_s)


def apart_from(alarms: Iterable[Alarm], causes: Sequence[Alarm]) -> list[Alarm]:
    """Those alarms that do not spend most of their time alongside the causes."""
    return [
        one
        for one in alarms
        if sum(max(_shared_s(one, cause), 0) for cause in causes)
        <= (one.end_gps_s - one.start_gps_s) / 2
    ]


def clear_of(alarms: Iterable[Alarm], causes: Sequence[Alarm], margin_s: float) -> list[Alarm]:
    """Those alarms that do not come near any of the causes."""
    return [one for one in alarms if all(_shared_s(one, cause) < -margin_s for cause in causes)]


def clusters(spans: Sequence[tuple[float, float]], within_s: float, most: int) -> list[slice]:
    """Spans, sorted by their start, as at most `most` groups of neighbours."""
    if not spans:
        return []
    start, end = np.array(spans).T
    between_s = start[1:] - np.maximum.accumulate(end)[:-1]
    linked = between_s <= within_s
    linked[np.argsort(-between_s, kind="stable")[most - 1 :]] = True
    return pieces(linked)


def merged(alarms: Iterable[Alarm], most: int) -> list[Alarm]:
    """In order of time, with neighbours of one kind and component as one. The worst speaks."""
    alike: dict[tuple[str, str], list[Alarm]] = defaultdict(list)
    for one in sorted(alarms, key=lambda one: one.start_gps_s):
        alike[one.kind, one.component].append(one)
    joined = []
    for (kind, _), group in alike.items():
        spans = [(one.start_gps_s, one.end_gps_s) for one in group]
        within_s = _NEIGHBOURS_S.get(kind, _USUAL_NEIGHBOURS_S)
        joined += [_joined(group[rows]) for rows in clusters(spans, within_s, most)]
    return sorted(joined, key=lambda one: (one.start_gps_s, one.kind, one.component))


def _joined(group: Sequence[Alarm]) -> Alarm:
    if len(group) == 1:
        return group[0]
    worst = max(group, key=lambda one: abs(one.value or 0))
    suffix = "" if worst.value is None else f" This is the largest of {len(group)} such events."
    update = {
        "start_gps_s": group[0].start_gps_s,
        "end_gps_s": max(one.end_gps_s for one in group),
        "open": any(one.open for one in group),
        "message": worst.message + suffix,
    }
    return worst.model_copy(update=update)
