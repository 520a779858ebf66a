"""The interpolation window of the non-uniform FFTs: the exponential of a semicircle.

    phi(d) = exp(b (sqrt(1 - (2d/w)^2) - 1)) for |d| < w/2 cells, b = 0.976 pi w (1 - 1 / 2s)

On a grid that is oversampled s times, its error is about exp(-pi w sqrt(1 - 1/s)) (Barnett, Magland
and af Klinteberg 2019).
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from quicklook.arrays import Floats
from quicklook.harmonics.nufft.lanes import LANES

Precision = Literal["single", "double"]
Grade = Precision | Literal["rough"]
"""A rough synthesis is good to a few parts in 1e4, and takes half the time."""


@dataclass(frozen=True)
class Window:
    """A window `width` cells wide, for grids of `dtype`."""

    width: int
    dtype: type[np.floating[Any]]
    oversampling: float = 2.0

    @property
    def lead(self) -> int:
        """How many taps lie before the cell that a point is in."""
        return self.width // 2 - 1

    def __call__(self, distance_cells: Floats) -> Floats:
        inside = np.maximum(1 - (2 * distance_cells / self.width) ** 2, 0)
        steepness = 0.976 * np.pi * (1 - 0.5 / self.oversampling)
        return np.asarray(np.exp(steepness * self.width * (np.sqrt(inside) - 1)))

    def response(self, cycles_per_cell: Floats) -> Floats:
        """The window's Fourier transform, which a grid's spectrum is divided by."""
        nodes, weights = legendre.leggauss(8 * self.width)
        distance = nodes * self.width / 2
        waves = np.cos(2 * np.pi * np.multiply.outer(cycles_per_cell, distance))
        return np.asarray(waves @ (self(distance) * weights * self.width / 2))

    @cached_property
    def polynomials(self) -> Floats:
        """Each tap's weight as a polynomial in the offset from the cell's middle.

        Flat, one tap a lane, highest power first; the degree is the width plus one.
        """
        offset = chebyshev.chebpts1(64) / 2
        distance = np.arange(self.width) - self.lead - 0.5 - offset[:, None]
        table = np.zeros((self.width + 2, LANES), self.dtype)
        table[:, : self.width] = polynomial.polyfit(offset, self(distance), self.width + 1)[::-1]
        return table.ravel()


WINDOWS: dict[Grade, Window] = {
    "rough": Window(6, np.float32, 1.25),
    "single": Window(6, np.float32),
    "double": Window(8, np.float64),
}
