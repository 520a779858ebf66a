"""What monitoring puts into a report."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Severity = Literal["warning", "alarm"]


class Part(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)


class Alarm(Part):
    """Something that was wrong, where, and when."""

    kind: str
    component: str
    """A gradient component, an attitude angle, "trace", "sgg", "sst" or "solution"."""
    start_gps_s: float
    end_gps_s: float
    message: str
    severity: Severity
    value: float | None = None
    """What was measured, in `unit`."""
    threshold: float | None = None
    unit: str = ""
    open: bool = False
    """Whether it lasts to the end of the data."""
    routine: bool = False
    """Whether a healthy mission has such events every day. They leave the status alone."""
    incident: str | None = None
    """The id of the incident that it belongs to."""


class Incident(Part):
    """One cause, with all the events that it explains."""

    id: str
    """The same from cycle to cycle."""
    kind: str
    severity: Severity
    components: list[str]
    start_gps_s: float
    end_gps_s: float
    open: bool
    """Whether it lasts to the end of the data."""
    message: str
    action: str
    """What a person should do."""
    handling: str = ""
    """What the processor did about it."""
    evidence: list[str] = []
    """What was measured, and which other alarms it explains."""
    figure: str = "timeline"
    """The figure of the page and of `quicklook plot` that shows it."""


class Routine(Part):
    """What a healthy mission does every day, counted over the window."""

    transients: int = 0
    """Brief disturbances of the gradients. Each counts once, in however many components."""
    orbit_outliers: int = 0
    orbit_holes: int = 0
    orbit_steps: int = 0
    """Jumps of the orbit that are too small for an alarm."""
    gradient_holes: int = 0
    harmonics_e: dict[str, float] = {}
    """The usual RMS of each gradient's errors at the first multiples of the orbital frequency."""


class Monitoring(Part):
    """The report's keys on what is wrong."""

    status: Literal["ok", "warning", "alarm"]
    """The worst severity among the incidents that are open or new."""
    incidents: list[Incident] = []
    routine: Routine = Routine()
    alarms: list[Alarm]
