"""Spikes and steps in the gradients, as the screening found them at the full rate."""

from collections.abc import Iterator, Sequence

from quicklook.data.arcs import Event
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.monitor.diagnoses.alarms import alarm, clusters, screened
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm

_LONGEST_OUTLIER_S = 300.0
_EDGE_S = 200.0
"""How well the start and end of raised noise are known."""


def outliers_and_steps(findings: Findings, causes: Sequence[Alarm]) -> Iterator[Alarm]:
    """Without the steps at which one of the `causes` begins or ends."""
    events = sorted(screened(findings, "spike", "step"), key=lambda event: event.start_gps_s)
    events = [event for event in events if event.kind == "spike" or not _explained(event, causes)]
    for name in COMPONENTS:
        own = [event for event in events if event.component == name]
        spans = [(event.start_gps_s, event.end_gps_s) for event in own]
        for rows in clusters(spans, _LONGEST_OUTLIER_S, len(own)):
            yield from _neighbours(own[rows])


def _neighbours(events: Sequence[Event]) -> Iterator[Alarm]:
    """Steps that cancel are the flanks of an outlier, and crowded spikes can look like steps."""
    steps_e = [event.size for event in events if event.kind == "step"]
    lasting = len(events) - len(steps_e) < 2 and abs(sum(steps_e)) > abs(sum(steps_e[:1])) / 4
    for event in events:
        name, size_e = event.component, event.size
        if event.kind == "spike":
            kind, message = "outliers", f"A spike of {size_e:.3g} E in {name} was taken out."
        elif lasting:
            kind, message = "step", f"{name} steps by {size_e:.3g} E, which ends its arc."
        else:
            kind, message = "outliers", f"{name} is off by {abs(size_e):.3g} E for a moment."
            size_e = abs(size_e)
        span = event.start_gps_s, event.end_gps_s
        yield alarm(kind, name, span, message, (size_e, event.threshold, "E"))


def _explained(step: Event, causes: Sequence[Alarm]) -> bool:
    return any(
        cause.component in ("sgg", step.component) and abs(step.end_gps_s - edge) <= _EDGE_S
        for cause in causes
        for edge in (cause.start_gps_s, cause.end_gps_s)
    )
