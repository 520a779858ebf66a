"""The weight matrix of one observable, as an operator.

    P = W' (D - D Z inv(Z' D Z + Q) Z' D) W, arc by arc

W whitens, and the diagonal D holds the robust weights. Z is the whitened basis of what each arc has
of its own: a polynomial, which is free (Q = 0), and a wave for each noise peak, whose amplitude has
the variance 1/Q. So the arc's parameters are eliminated inside the adjustment (Wermuth 2008, 2.4),
and take no signal with them.
"""

from collections import Counter
from functools import cached_property

import numpy as np
from scipy import fft

from quicklook.arrays import Floats, Ints
from quicklook.preprocess.residuals import POLYNOMIAL_DEGREE
from quicklook.solve.noise.batches import batches
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.noise.whitening import Whitener
from quicklook.threads import parallel_map

_FREE = POLYNOMIAL_DEGREE + 1
_TYPICAL_ARCS = 6


class Weights:
    """P for arcs of the given lengths. `robust` is D, one value a sample; by default all ones."""

    def __init__(
        self,
        lengths: Ints,
        step_s: float,
        orbit_hz: float,
        noise: NoiseModel,
        robust: Floats | None = None,
    ) -> None:
        self.lengths, self.step_s, self.orbit_hz, self.noise = lengths, step_s, orbit_hz, noise
        self.robust = np.ones(lengths.sum(), np.float32) if robust is None else robust
        self.whitener = Whitener(noise, step_s)
        self.batches = batches(lengths)
        self.width = self.batches[0].width
        sample = np.arange(self.width)
        peaks = np.flatnonzero(noise.peak_variance)
        angle = 2 * np.pi * orbit_hz * step_s * np.outer(peaks + 1, sample)
        powers = (sample / self.width) ** np.arange(_FREE)[:, None]
        self._basis = self.whitener.whiten(np.vstack([powers, np.cos(angle), np.sin(angle)]))
        self._inverse_variance = np.concatenate(
            [[0] * _FREE, np.tile(1 / noise.peak_variance[peaks], 2)]
        )
        self._plain_roots: dict[int, Floats] = {}
        self._diagonals = [batch.gather(self.robust).astype(np.float32) for batch in self.batches]
        self._roots = [
            np.stack([self._root(row[:n]) for row, n in zip(rows, batch.lengths, strict=True)])
            for batch, rows in zip(self.batches, self._diagonals, strict=True)
        ]

    def changed(self, noise: NoiseModel, robust: Floats) -> "Weights":
        return Weights(self.lengths, self.step_s, self.orbit_hz, noise, robust)

    def apply_to_batch(self, index: int, values: Floats) -> None:
        """Multiply one batch of the series by P, in place."""
        self._finish(index, self.whitener.whiten(self.batches[index].gather(values)), values)

    def whitened(self, index: int, values: Floats, keep_peaks: bool = False) -> Floats:
        """One batch of the series, whitened and rid of the arcs' parameters, without D."""
        white = self.whitener.whiten(self.batches[index].gather(values))
        return self._project(index, white, _FREE if keep_peaks else len(self._basis))

    def draw(self, share: Floats, random: np.random.Generator) -> Floats:
        """P times random noise, which has `share` of the model's power from 0 to Nyquist."""
        values = np.empty(len(self.robust))

        def fill(index: int, own: np.random.Generator) -> None:
            batch, diagonal = self.batches[index], self._diagonals[index]
            gain = np.interp(fft.rfftfreq(batch.width), np.linspace(0, 0.5, len(share)), share)
            spectrum = fft.rfft(own.standard_normal(diagonal.shape)) * np.sqrt(gain)
            white = fft.irfft(spectrum, batch.width) / np.sqrt(np.maximum(diagonal, 1e-30))
            peaks = own.standard_normal((len(white), len(self._basis) - _FREE))
            white += (
                peaks / np.sqrt(self._inverse_variance[_FREE:]) @ self._basis[_FREE:, : batch.width]
            )
            self._finish(index, white, values)

        parallel_map(lambda job: fill(*job), enumerate(random.spawn(len(self.batches))))
        return values

    def factors(self, rows: slice, series: Floats) -> tuple[Floats, Floats]:
        """For many series S along one arc, the A and B with S P S' = A A' - B B'."""
        diagonal = self.robust[rows]
        padded = np.pad(series, ((0, 0), (0, fft.next_fast_len(len(diagonal)) - len(diagonal))))
        white = self.whitener.whiten(padded)[:, : len(diagonal)] * np.sqrt(diagonal)
        basis = self._basis[:, : len(diagonal)] * np.sqrt(diagonal)
        return white, white @ (self._root(diagonal) @ basis).T

    def response(self, frequency_hz: Floats) -> Floats:
        """e* P e for the wave e = exp(2 pi i f t): the weight that all data give to a line."""
        cycles = frequency_hz * self.step_s
        place = abs(cycles - np.rint(cycles)) * 2 * (len(self._response) - 1)
        below = np.minimum(place.astype(int), len(self._response) - 2)
        low, high = self._response[below], self._response[below + 1]
        return np.asarray(low + (place - below) * (high - low))

    def kept(self, points: int) -> Floats:
        """The share of white noise that the arcs' parameters leave, on a real FFT's frequencies."""
        taken = [_power(self._orthonormal(n), points) * share / n for n, share in self._typical]
        return np.asarray(1 - np.sum(taken, axis=0))

    @cached_property
    def _typical(self) -> list[tuple[int, float]]:
        """A few lengths of arcs, and the share of the samples that each stands for."""
        lengths = np.sort(self.lengths)
        shares = (np.arange(_TYPICAL_ARCS) + 0.5) / _TYPICAL_ARCS * lengths.sum()
        chosen = Counter(lengths[np.searchsorted(np.cumsum(lengths), shares)].tolist())
        return [(length, count / _TYPICAL_ARCS) for length, count in chosen.items()]

    @cached_property
    def _response(self) -> Floats:
        points, total = max(4 * self.width, 1024), np.zeros(1)
        for n, share in self._typical:
            energy = self.whitener.energy(n, points)
            left = energy - _power(self.whitener.transpose(self._orthonormal(n)), points)
            total = total + np.maximum(left, 1e-9 * energy) * share / n
        return np.asarray(total * self.robust.sum(dtype=float))

    def _orthonormal(self, length: int) -> Floats:
        return self._root(np.ones(length)) @ self._basis[:, :length]

    def _root(self, diagonal: Floats) -> Floats:
        """The lower triangle R with R' R = inv(Z' D Z + Q), for one arc."""
        plain = diagonal.min() == 1
        if plain and len(diagonal) in self._plain_roots:
            return self._plain_roots[len(diagonal)]
        basis = self._basis[:, : len(diagonal)]
        normal = (basis * diagonal) @ basis.T + np.diag(self._inverse_variance)
        normal[np.diag_indices_from(normal)] *= 1 + 1e-13
        root = np.linalg.inv(np.linalg.cholesky(normal))
        if plain:
            self._plain_roots[len(diagonal)] = root
        return root

    def _project(self, index: int, white: Floats, terms: int) -> Floats:
        basis, roots = self._basis[:terms, : white.shape[1]], self._roots[index][:, :terms, :terms]
        sums = (white * self._diagonals[index]) @ basis.T
        white -= np.einsum("aji,aj->ai", roots, np.einsum("aij,aj->ai", roots, sums)) @ basis
        return white

    def _finish(self, index: int, white: Floats, values: Floats) -> None:
        white = self._project(index, white, len(self._basis))
        white *= self._diagonals[index]
        self.batches[index].scatter(self.whitener.transpose(white), values)


def _power(rows: Floats, points: int) -> Floats:
    spectra = fft.rfft(rows, points)
    return np.asarray(np.sum(spectra.real**2 + spectra.imag**2, axis=0))
