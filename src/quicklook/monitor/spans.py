"""Events as spans of time: which overlap, and which are neighbours."""

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

import numpy as np

from quicklook.monitor.schema import Alarm
from quicklook.preprocess.runs import pieces


class Timed(Protocol):
    @property
    def start_gps_s(self) -> float: ...
    @property
    def end_gps_s(self) -> float: ...


_T = TypeVar("_T", bound=Timed)


def shared_s(one: Timed, other: Timed) -> float:
    """How long two events overlap; negative by the time between them if they do not."""
    return min(one.end_gps_s, other.end_gps_s) - max(one.start_gps_s, other.start_gps_s)


def mostly_within(one: Timed, other: Timed, margin_s: float = 0.0) -> bool:
    """Whether half of `one` or more lies in `other`, widened by a margin on either side."""
    first = max(one.start_gps_s, other.start_gps_s - margin_s)
    last = min(one.end_gps_s, other.end_gps_s + margin_s)
    return last - first >= (one.end_gps_s - one.start_gps_s) / 2


def apart_from(events: Iterable[_T], causes: Sequence[Timed]) -> list[_T]:
    """Those events that do not spend most of their time alongside the causes."""
    return [
        one
        for one in events
        if sum(max(shared_s(one, cause), 0) for cause in causes)
        <= (one.end_gps_s - one.start_gps_s) / 2
    ]


def extent_gps_s(events: Sequence[Timed]) -> tuple[float, float]:
    return min(one.start_gps_s for one in events), max(one.end_gps_s for one in events)


def clusters(spans: Sequence[tuple[float, float]], within_s: float, most: int) -> list[slice]:
    """Spans, sorted by their start, as at most `most` groups of neighbours."""
    if not spans:
        return []
    start, end = np.array(spans).T
    between_s = start[1:] - np.maximum.accumulate(end)[:-1]
    linked = between_s <= within_s
    linked[np.argsort(-between_s, kind="stable")[most - 1 :]] = True
    return pieces(linked)


def neighbours(events: Iterable[_T], within_s: float, most: int | None = None) -> list[list[_T]]:
    """The events in order of time, as `clusters` groups them."""
    ordered = sorted(events, key=lambda one: one.start_gps_s)
    spans = [(one.start_gps_s, one.end_gps_s) for one in ordered]
    return [ordered[rows] for rows in clusters(spans, within_s, most or len(spans))]


def as_one(group: Sequence[Alarm]) -> Alarm:
    """Alarms of one kind, over their whole span. The worst speaks."""
    if len(group) == 1:
        return group[0]
    worst = max(group, key=lambda one: abs(one.value or 0))
    suffix = "" if worst.value is None else f" This is the largest of {len(group)} such events."
    start_gps_s, end_gps_s = extent_gps_s(group)
    update = {
        "start_gps_s": start_gps_s,
        "end_gps_s": end_gps_s,
        "open": any(one.open for one in group),
        "message": worst.message + suffix,
    }
    return worst.model_copy(update=update)
