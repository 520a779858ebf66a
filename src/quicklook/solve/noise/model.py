"""The noise of one observable: a smooth spectrum, and peaks at the orbit's harmonics."""

from dataclasses import dataclass, field

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.observables import observable_of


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


def first_noise(arcs: Arcs) -> NoiseModel:
    """The observable's own guess, before there are residuals."""
    frequency_hz = np.geomspace(5e-5, 0.5, 41)
    return NoiseModel(frequency_hz, observable_of(arcs).first_psd(arcs, frequency_hz))
