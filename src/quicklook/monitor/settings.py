"""Thresholds of the diagnoses."""

import math

from pydantic import Field

from quicklook.settings import Duration, Section


class NoiseSpecification(Section):
    """The most noise that each component may have in the band, in E/sqrt(Hz)."""

    xx: float = Field(0.03, gt=0)
    yy: float = Field(0.03, gt=0)
    zz: float = Field(0.03, gt=0)
    xy: float = Field(1.0, gt=0)
    xz: float = Field(0.04, gt=0)
    yz: float = Field(1.0, gt=0)

    def of(self, name: str) -> float:
        """For a component, or for the "trace", in which the diagonal's powers add up."""
        return math.hypot(self.xx, self.yy, self.zz) if name == "trace" else getattr(self, name)


class AlarmSettings(Section):
    """When a diagnosis becomes an alarm."""

    specification_e: NoiseSpecification = NoiseSpecification()
    """The most noise that each component may have in the band, in E/sqrt(Hz)."""
    noise_rise: float = Field(1.3, ge=1.05, le=100)
    """A component's noise may be this many times its usual level."""
    trace_rise: float = Field(1.15, ge=1.05, le=100)
    """The trace in the band may be this many times its usual level."""
    gap: Duration = 10.0
    """This much data may be missing at a time."""
    long_gap: Duration = 300.0
    """A gap of this length is an incident. Shorter ones are routine holes."""
    routine_rise: float = Field(3.0, ge=1.5, le=100)
    """Routine events may come this many times as often as usual, and harmonics grow as much."""
    lag: Duration = 3600.0
    """One kind of data may begin or end this long before the other."""
    coupling_e: float = Field(0.0005, gt=0)
    """Acceleration that leaks into a gradient may add this much to it in the band (RMS)."""
    scale_error: float = Field(0.003, gt=0)
    """A component's scale factor may differ this much from 1."""
    time_offset_s: float = Field(0.3, gt=0)
    """The gradiometer's time tags may differ this much from the orbit's."""
    roll_deg: float = Field(5.0, gt=0)
    """The gradiometer may turn this far about the flight direction."""
    pitch_deg: float = Field(5.0, gt=0)
    """The gradiometer may turn this far about the orbit's normal."""
    yaw_deg: float = Field(10.0, gt=0)
    """The gradiometer may turn this far about the radius."""
    orbit_jump_m: float = Field(0.2, gt=0)
    """An orbit may jump or stray this far."""
    orbit_outlier_m: float = Field(10.0, gt=0)
    """An orbit that strays further than this is an incident. Lesser outliers are routine."""
    orbit_noise_m: float = Field(0.5, gt=0)
    """An orbit's radius may scatter this much from epoch to epoch."""
    manoeuvre_m_s: float = Field(0.001, gt=0)
    """The speed may change this much within minutes, unseen by the accelerometer."""
    energy_drift_m_s2: float = Field(2e-7, gt=0)
    """The energy balance may drift as under this much more force along the track than usual."""
    solution_move: float = Field(3.0, gt=0)
    """The field may move by this many formal errors (RMS) from one cycle to the next."""
    most_events: int = Field(100, ge=1)
    """Beyond so many events of one kind and component, the closest are merged."""
