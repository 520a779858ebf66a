"""Between coefficients and values on Gauss's grid of the unit sphere, for many fields at once.

With L + 1 parallels at the zeros of P_(L+1), the quadrature is exact for a field of degree L.
"""

from functools import cached_property

import numpy as np
from scipy import fft
from scipy.special import roots_legendre

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.legendre import legendre_order


class GaussGrid:
    """Coefficients are C - iS as [field, l, m], and values are [field, parallel, meridian]."""

    def __init__(self, max_degree: int) -> None:
        self._size = max_degree + 1
        self._sin_lat, weight = roots_legendre(self._size)
        self.area_share: Floats = weight / 2
        """Of each parallel."""
        self._meridians = fft.next_fast_len(2 * self._size, real=True)

    @cached_property
    def _legendre(self) -> list[Floats]:
        top, cos_lat = self._size - 1, np.sqrt(1 - self._sin_lat**2)
        tables = (legendre_order(top, m, self._sin_lat, cos_lat) for m in range(self._size))
        return [np.where(abs(p) > 1e-20, p, 0).astype(np.float32) for p in tables]

    def values(self, coefficients: Complexes) -> Floats:
        """sum P_lm (C cos m lon + S sin m lon), in single precision."""
        waves = np.empty((len(coefficients), self._size, self._size), np.complex64)
        for m, p in enumerate(self._legendre):
            column = coefficients[:, m:, m].astype(np.complex64) / (2 if m else 1)
            waves[:, :, m] = column.real @ p + 1j * (column.imag @ p)
        return np.asarray(fft.irfft(waves, self._meridians, norm="forward"))

    def coefficients(self, values: Floats) -> Complexes:
        """The mean over the sphere of value times P_lm exp(-i m lon)."""
        waves = fft.rfft(values, norm="forward") * self.area_share.astype(np.float32)[:, None]
        result = np.zeros((len(values), self._size, self._size), np.complex64)
        for m, p in enumerate(self._legendre):
            result[:, m:, m] = waves[:, :, m].real @ p.T + 1j * (waves[:, :, m].imag @ p.T)
        return result

    def variance(self, of_coefficients: Floats) -> Floats:
        """On each parallel, of a field whose C and S are independent with a variance [l, m]."""
        by_order = [of_coefficients[m:, m] @ p**2 for m, p in enumerate(self._legendre)]
        return np.asarray(np.sum(by_order, axis=0))

    def smoothed(self, values: Floats, width_rad: float) -> Floats:
        """Averaged under a bell with this standard deviation: exp(-l (l + 1) width^2 / 2)."""
        degree = np.arange(self._size)[:, None]
        bell = np.exp(-degree * (degree + 1) * width_rad**2 / 2)
        return self.values(self.coefficients(values) * np.where(bell > 1e-8, bell, 0))
