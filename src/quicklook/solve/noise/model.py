"""The noise of one observable: a smooth spectrum, and peaks at the orbit's harmonics."""

from dataclasses import dataclass, field

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.harmonics.ladder import Quantity
from quicklook.observables import observable_of

FLOOR_ASD: dict[Quantity, float] = {"tensor": 2e-5, "potential": 5e-3, "gravity": 2e-8}
"""No data is taken to be better than this: about the error of the fast synthesis."""


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """A one-sided power density, straight in log-log between its nodes and flat beyond them."""

    frequency_hz: Floats
    psd: Floats
    peak_variance: Floats = field(default_factory=lambda: np.zeros(0))
    """For 1, 2, ... cycles per revolution: of a cosine's and of a sine's amplitude."""
    peak_memory_s: Floats = field(default_factory=lambda: np.zeros(0))
    """Over how long each of those amplitudes wanders; see `lines`."""
    shrinkage: float = 0.0
    """The regression of the field's signal on the residuals, which a prior makes positive."""

    def at(self, frequency_hz: Floats) -> Floats:
        """The smooth part."""
        place = np.log(np.maximum(frequency_hz, self.frequency_hz[0]))
        return np.asarray(np.exp(np.interp(place, np.log(self.frequency_hz), np.log(self.psd))))


def default_noise(quantity: Quantity, kinematic: bool) -> NoiseModel:
    """A first guess: a gradiometer like GOCE's, and an orbit good to a few centimetres."""
    f = np.geomspace(5e-5, 0.5, 41)
    if quantity == "tensor":
        return NoiseModel(f, 0.01**2 * (1 + (5e-3 / f) ** 2))
    speed_psd = 0.07**2 * (2 * np.pi * f) ** 2 + 1e-4**2 if kinematic else np.full_like(f, 5e-4**2)
    if quantity == "potential":
        return NoiseModel(f, 7700.0**2 * speed_psd * (1 + (2e-4 / f) ** 2))
    return NoiseModel(f, speed_psd * (2 * np.pi) ** 2 * (f**2 + 3e-4**2))


def first_noise(arcs: Arcs) -> NoiseModel:
    """The observable's own guess, before there are residuals."""
    frequency_hz = np.geomspace(5e-5, 0.5, 41)
    return NoiseModel(frequency_hz, observable_of(arcs).first_psd(arcs, frequency_hz))
