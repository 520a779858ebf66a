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


class Monitoring(Part):
    """The report's keys on what is wrong."""

    status: Literal["ok", "warning", "alarm"]
    incidents: list[Incident] = []
    alarms: list[Alarm]
