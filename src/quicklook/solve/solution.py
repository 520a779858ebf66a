"""What an adjustment gives, and what it hands to the next."""

from dataclasses import dataclass, field

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.data.arcs import Arcs
from quicklook.data.instrument import Parameter
from quicklook.solve.errors.calibration import Calibration
from quicklook.solve.errors.ensemble import Ensemble
from quicklook.solve.groups import Channel
from quicklook.solve.noise.gradiometer import InstrumentNoise
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.normals import resized
from quicklook.solve.observations import Observations
from quicklook.solve.priors.regularisation import RegularisedOrders
from quicklook.solve.torus.geometry import Geometry


@dataclass(frozen=True)
class Estimate:
    """All that one cycle inherits from the last."""

    x: Complexes = field(default_factory=lambda: np.zeros((1, 1), complex))
    """The field less the reference, as C - iS."""
    variance: Floats = field(default_factory=lambda: np.zeros((1, 1)))
    """Of each C and each S, calibrated."""
    noise: dict[str, NoiseModel] = field(default_factory=dict)
    prior_scale: float = 1.0
    """The prior's variance over the assumed one, as a mean over what the data determine."""
    calibration: Calibration | None = None
    prior_scales: Floats = field(default_factory=lambda: np.ones(1))
    """The same by degree, as the next cycle should take it."""

    @property
    def max_degree(self) -> int:
        return len(self.x) - 1

    def resized(self, max_degree: int) -> Complexes:
        """`x` cut off at, or padded with zeros to, another degree."""
        return resized(self.x, max_degree)

    def scales(self, max_degree: int) -> Floats:
        """`prior_scales` cut off at, or continued flat to, another degree."""
        return np.pad(self.prior_scales, (0, max_degree), mode="edge")[: max_degree + 1]


@dataclass(frozen=True)
class Solution:
    """An estimate, with how it came about."""

    estimate: Estimate
    iterations: int
    converged: bool
    step: float
    """What a further iteration would change, in formal errors (RMS)."""
    geometry: Geometry
    regularised: RegularisedOrders
    contribution: Floats
    """The regularisation's share in each [l, m]."""
    prior_variance: Floats
    """Of one coefficient, by degree."""
    ensemble: Ensemble
    observations: Observations
    """The window's equations, with the weights that gave the estimate."""
    residuals: list[Arcs]
    """All arcs less the field, used or not. Their own polynomials are still in them."""
    instrument: InstrumentNoise | None
    lerch_factor: float | None
    notes: list[str]
    parameters: list[Parameter] = field(default_factory=list)

    @property
    def channels(self) -> list[Channel]:
        return self.observations.channels
