"""Which alarms and incidents are open, and the messages that say when one opens or clears."""

import time
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from typing import Any, Literal, get_args

import structlog
from pydantic import BaseModel

from quicklook.earth.time import parse_time, utc_iso

Alarm = dict[str, Any]
"""An entry of a report's ``alarms``."""

Incident = dict[str, Any]
"""An entry of a report's ``incidents``."""

Trouble = Literal[
    "silent_feed",
    "missing_kind",
    "disk_full",
    "cycle_failed",
    "page_failed",
    "broker_lost",
    "publish_refused",
    "session_lost",
    "standby",
]
"""The kinds of alarm that the service raises about itself."""

TROUBLES = frozenset(get_args(Trouble))
EVENT_FORMAT = "quicklook-alarm/1"
INCIDENT_FORMAT = "quicklook-incident/1"
ALARM_LABELS = ("kind", "component", "severity")
_OUTBOX_LIMIT = 10_000
"""Months of a sick instrument's alarms, in a few MB of service.json."""

log = structlog.get_logger()


class Tally(BaseModel):
    """How often something has opened, and when last."""

    labels: dict[str, str]
    count: int = 0
    last_unix_s: float = 0.0


class Book(BaseModel):
    """What has been announced on one topic. It is saved, so that a restart repeats nothing."""

    outbox: list[dict[str, Any]] = []
    """Messages that the broker has not yet taken."""
    events: int = 0
    tallies: list[Tally] = []

    def _post(self, message: dict[str, Any]) -> None:
        self.outbox.append(message)
        del self.outbox[:-_OUTBOX_LIMIT]

    def _count(self, **labels: str) -> None:
        tally = next((tally for tally in self.tallies if tally.labels == labels), None)
        if tally is None:
            self.tallies.append(tally := Tally(labels=labels))
        tally.count, tally.last_unix_s = tally.count + 1, time.time()


class IncidentBook(Book):
    """An incident is known by its id."""

    reported: list[Incident] = []
    """The incidents of the last report, open or not."""

    def follow(self, incidents: list[Incident]) -> None:
        """Take a report's incidents. One that came and went between reports opens and clears."""
        earlier = {incident["id"]: incident for incident in self.reported}
        for incident in incidents:
            before = earlier.pop(incident["id"], None)
            if before is None or (is_open(incident) and not is_open(before)):
                self._announce("opened", incident)
            elif is_open(incident) and incident["severity"] != before["severity"]:
                self._announce("changed", incident)
            if not is_open(incident) and (before is None or is_open(before)):
                self._announce("cleared", incident)
        for withdrawn in filter(is_open, earlier.values()):
            self._announce("cleared", withdrawn)
        self.reported = incidents

    def _announce(self, event: Literal["opened", "changed", "cleared"], incident: Incident) -> None:
        self.events += 1
        header = {"format": INCIDENT_FORMAT, "number": self.events, "event": event}
        self._post(incident | header | {"open": event != "cleared"})
        if event != "cleared":
            self._count(kind=incident["kind"], severity=incident["severity"])
        write = log.info if event == "cleared" else log.warning
        told = {key: incident[key] for key in ("id", "kind", "components", "message", "action")}
        write(f"incident {event}", since=utc_iso(round(incident["start_gps_s"])), **told)


class AlarmBook(Book):
    """An alarm is known by its kind, its component and the time that it overlaps."""

    own: dict[str, Alarm] = {}
    """The service's open alarms, by kind."""
    reported: list[Alarm] = []
    """The alarms of the last report, open or not."""

    def open_alarms(self) -> list[Alarm]:
        return [*self.own.values(), *filter(is_open, self.reported)]

    def open(self, kind: Trouble, message: str, **details: object) -> None:
        """Open an alarm of the service's own, or bring it up to date."""
        before = self.own.get(kind)
        since = {} if before is None else {"start_gps_s": before["start_gps_s"]}
        self.own[kind] = trouble(kind, message, **(since | details))
        if before is None:
            self._announce("opened", self.own[kind])

    def clear(self, kind: Trouble) -> None:
        if (alarm := self.own.pop(kind, None)) is not None:
            self._announce("cleared", alarm)

    def follow(self, alarms: list[Alarm]) -> None:
        """Take a report's alarms. An event that came and went between reports opens and clears."""
        for before in filter(is_open, self.reported):
            after = _same_event(before, alarms)
            if not any(map(is_open, after)):
                self._announce("cleared", after[-1] if after else before)
        for alarm in alarms:
            earlier = _same_event(alarm, self.reported)
            if not earlier or (is_open(alarm) and not any(map(is_open, earlier))):
                self._announce("opened", alarm)
                if not is_open(alarm):
                    self._announce("cleared", alarm)
        self.reported = alarms

    def _announce(self, event: Literal["opened", "cleared"], alarm: Alarm) -> None:
        self.events += 1
        header = {"format": EVENT_FORMAT, "id": self.events, "event": event}
        self._post(alarm | header | {"open": event == "opened"})
        if event == "opened":
            self._count(**{key: alarm[key] or "" for key in ALARM_LABELS})
        # What a report's alarm means for people, its incident says.
        is_own = alarm["kind"] in TROUBLES
        write = log.warning if event == "opened" and is_own else log.info
        told = {key: alarm[key] for key in ("kind", "component", "message")}
        write(f"alarm {event}", since=utc_iso(round(alarm["start_gps_s"])), **told)


def trouble(kind: Trouble, message: str, **details: object) -> Alarm:
    """An alarm of the service's own that begins now; `details` replace the defaults of its keys."""
    now_gps_s = gps_from_unix(time.time())
    return {
        "kind": kind,
        "component": "service",
        "start_gps_s": now_gps_s,
        "end_gps_s": now_gps_s,
        "message": message,
        "severity": "alarm",
        "value": None,
        "threshold": None,
        "unit": "",
        "open": True,
        **details,
    }


def incidents_of(report: Mapping[str, Any] | None) -> list[Incident]:
    """Reports of the first release have none."""
    return list(report.get("incidents", ())) if report else []


def is_open(alarm: Mapping[str, Any]) -> bool:
    return bool(alarm.get("open"))


def _same_event(alarm: Alarm, others: Iterable[Alarm]) -> list[Alarm]:
    return [
        other
        for other in others
        if (other["kind"], other["component"]) == (alarm["kind"], alarm["component"])
        and other["start_gps_s"] <= alarm["end_gps_s"]
        and alarm["start_gps_s"] <= other["end_gps_s"]
    ]


def gps_from_unix(unix_s: float) -> float:
    """GPS seconds of a reading of the system's clock, to the second."""
    return parse_time(datetime.fromtimestamp(unix_s, UTC).strftime("%Y-%m-%dT%H:%M:%SZ"))
