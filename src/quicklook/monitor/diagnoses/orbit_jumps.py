"""Outliers and jumps of the orbit, as the screening found them in positions and energy."""

from collections.abc import Iterator, Sequence

from quicklook.data.arcs import Event
from quicklook.data.series import STREAMS
from quicklook.earth.normal import GM_M3_S2
from quicklook.monitor.diagnoses.alarms import alarm, clusters, screened
from quicklook.monitor.diagnoses.manoeuvres import manoeuvre
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.preprocess.kinematic import ONE_CAUSE_S

_THRUST_OVER_JUMP = 10.0
"""A manoeuvre changes the energy far more than the height that goes with its kink would."""
_CLEARLY = 2.0
"""In thresholds of the screening. Mountains can pass for a smaller jump of the energy."""


def orbit_jumps(findings: Findings, settings: AlarmSettings) -> Iterator[Alarm]:
    """One alarm for each cause, however many of the tests it tripped."""
    radius_m = float(findings.solution.geometry.radius_m.mean())
    everything = sorted(screened(findings, "spike", "step"), key=lambda event: event.start_gps_s)
    for stream in STREAMS[1:]:
        events = [event for event in everything if event.source == stream]
        spans = [(event.start_gps_s, event.end_gps_s) for event in events]
        for rows in clusters(spans, ONE_CAUSE_S, len(spans)):
            if found := _cause(events[rows], radius_m, settings):
                yield found


def _cause(events: Sequence[Event], radius_m: float, settings: AlarmSettings) -> Alarm | None:
    gravity_m_s2, speed_m_s = GM_M3_S2 / radius_m**2, (GM_M3_S2 / radius_m) ** 0.5
    span = events[0].start_gps_s, max(event.end_gps_s for event in events)
    moved, kinks, energy = (
        [event for event in events if event.component == name]
        for name in ("position", "velocity", "energy")
    )
    if not moved and all(abs(event.size) < _CLEARLY * event.threshold for event in events):
        return None
    size_m = max((abs(event.size) for event in moved), default=0.0)
    change_m_s = sum(event.size for event in energy if event.kind == "step") / speed_m_s
    if kinks or abs(change_m_s) * speed_m_s > _THRUST_OVER_JUMP * gravity_m_s2 * size_m:
        change_m_s = max((kink.size for kink in kinks), default=change_m_s)
        if abs(change_m_s) > settings.manoeuvre_m_s:
            return manoeuvre(span, change_m_s, settings, cut=not kinks)
    size_m = size_m or max((abs(event.size) for event in energy), default=0.0) / gravity_m_s2
    if size_m <= settings.orbit_jump_m:
        return None
    is_jump = any(event.kind == "step" for event in moved or energy)
    kind, verb = ("orbit_jump", "jumps") if is_jump else ("outliers", "strays")
    message = f"The {events[0].source} orbit {verb} by {size_m:.3g} m"
    message += "." if moved else " of height, or its worth in speed."
    return alarm(kind, "sst", span, message, (size_m, settings.orbit_jump_m, "m"))
