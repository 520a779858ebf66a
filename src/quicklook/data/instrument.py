"""A parameter of the instrument, as the adjustment has estimated it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """One value, for one stretch between two restarts."""

    group: str
    """One of "scale", "time_offset", "misalignment", "coupling" or "accelerometer"."""
    component: str
    """The gradient or axis that it acts on; "" for all."""
    term: str
    """Of a coupling: "y" for the acceleration along y, "y2" for its square, "y drift"."""
    start_gps_s: float
    end_gps_s: float
    value: float
    """Zero for a perfect instrument: a scale is measured over true, less one."""
    sigma: float
    unit: str
    effect_e: float = 0.0
    """The RMS of what it adds to its gradient within the measurement band."""
    shared_sigma: float = 0.0
    """The part of `sigma` that comes from the field, and that its other stretches have too."""


Band = tuple[float, float]
GOCE_BAND_HZ: Band = (0.005, 0.1)
GOCE_NOISE_E = 0.01
"""In the band, in E/sqrt(Hz) (Rummel et al. 2011)."""
