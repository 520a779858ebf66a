"""Settings of the adjustment."""

from typing import Annotated, Literal, get_args

from pydantic import Field

from quicklook.settings import AnyCase, FilePath, Section, WordList

Method = Literal["pcg", "fft2d", "fft1d", "direct"]
Use = Literal["xx", "yy", "zz", "xz", "sst"]
Calibrated = Literal["scale", "time_offset", "misalignment", "coupling", "accelerometer"]
Orders = Literal["auto", "polar-gap", "all", "none"]


class SolverSettings(Section):
    """What is estimated, from what, and how."""

    max_degree: int = Field(200, ge=2, le=360)
    """A cap. Early cycles stay below it only where that costs no accuracy."""
    method: Annotated[Method, AnyCase] = "pcg"
    """The way from residuals back to coefficients."""
    use: Annotated[tuple[Use, ...], Field(min_length=1), WordList] = get_args(Use)
    """The observables, as far as the data have them."""
    self_calibration: Annotated[tuple[Calibrated, ...], WordList] = get_args(Calibrated)
    """The instrument's parameters that are estimated with the field."""
    tolerance: float = Field(0.005, gt=0)
    """Stop when the next step is this fraction of the formal errors (RMS)."""
    max_iterations: int = Field(200, ge=1)
    """A solve that needs more has not converged."""
    precision: Annotated[Literal["single", "double"], AnyCase] = "single"
    """Of the fast synthesis; only error-free simulations need "double"."""
    regularise: Annotated[Orders, AnyCase] = "auto"
    """The orders that the prior holds; "auto" is all of them."""
    regularise_towards: Annotated[Literal["reference", "zero"], AnyCase] = "reference"
    """With "zero", towards the normal field."""
    regularise_with: FilePath | None = None
    """A model whose degree variances replace Kaula's rule."""
    estimate_noise: bool = True
    """Estimate spectra, variance components and robust weights from the residuals."""
    calibrate: bool = True
    """Calibrate the formal errors with simulated solves."""
    lerch: bool = False
    """Also report Lerch's subset calibration factor, for one more solve."""
