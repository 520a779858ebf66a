"""Settings of the reduction from raw epochs to arcs."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from quicklook.data.instrument import GOCE_BAND_HZ, GOCE_NOISE_E
from quicklook.settings import AnyCase, Duration, Section, anchor_path


def _rising(ends: tuple[float, float]) -> tuple[float, float]:
    if not 0 < ends[0] < ends[1]:
        raise ValueError("give [low, high], both above 0")
    return ends


Range = Annotated[tuple[float, float], AfterValidator(_rising)]
LOW_ORBITS_M = (6.4e6, 1e7)


def _normal_or_path(value: str, info: ValidationInfo) -> str:
    if value.strip().lower() == "normal":
        return "normal"
    return str(anchor_path(Path(value), info))


class ReductionSettings(Section):
    """What is subtracted from the measurements, and how they are cleaned."""

    reference: Annotated[str, AfterValidator(_normal_or_path)] = "normal"
    """A model file, or "normal" for the normal field alone."""
    orbit: Annotated[Literal["auto", "reduced-dynamic", "kinematic"], AnyCase] = "auto"
    """The orbit that is observed; "auto" takes the kinematic one wherever there is one."""
    orbit_observable: Annotated[Literal["auto", "energy", "acceleration"], AnyCase] = "auto"
    """With "auto", a kinematic orbit's second derivative, and any other orbit's energy balance."""
    derivative_points: int = Field(9, ge=3, le=21)
    """Epochs in the polynomial that differentiates an orbit without velocities; odd."""
    derivative_order: int | None = Field(None, ge=2)
    """A degree below points - 1 smooths (Savitzky-Golay), and so damps the signal too."""
    accelerometer: Annotated[Literal["on", "reversed", "off"], AnyCase] = "on"
    """Use the measured non-gravitational acceleration, with the other sign, or not at all."""
    bridge: Duration = 10.0
    """Missing gradients are interpolated over at most this span; a longer gap ends the arc."""
    outlier_sigmas: float = Field(7.0, ge=4.0)
    """A spike, step or jump stands this far above the local noise."""
    smallest_outlier_e: float = Field(0.05, gt=0)
    """A spike or step in the gradients is at least this large, however quiet the data."""
    band_hz: Range = GOCE_BAND_HZ
    """The gradiometer's measurement band."""
    first_noise_e: float = Field(GOCE_NOISE_E, gt=0)
    """The first guess of its noise in the band, in E/sqrt(Hz); below, it rises as 1/f."""
    radius_range_m: Range = LOW_ORBITS_M
    """A position outside these radii is a fill value."""

    @model_validator(mode="after")
    def _check_polynomial(self) -> Self:
        if self.derivative_points % 2 == 0:
            raise ValueError("derivative_points must be odd")
        if (self.derivative_order or 0) >= self.derivative_points:
            raise ValueError("derivative_order must be below derivative_points")
        return self
