"""The weight matrix of one channel, as an operator.

    P = W' (D - D Z inv(Z' D Z + Q) Z' D) W

W whitens arc by arc, and the diagonal D holds the weights of single samples. Z is the whitened
basis of each arc's polynomial, which is free (Q = 0), and of the orbital harmonics, whose prior Q
links the arcs. So these are eliminated inside the adjustment (Wermuth 2008, 2.4), and take no
signal with them.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy import fft

from quicklook.arrays import Floats
from quicklook.preprocess.residuals import POLYNOMIAL_DEGREE
from quicklook.solve.noise.lines import Amplitudes, line_basis, share_taken
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.noise.sampling import Sampling
from quicklook.solve.noise.whitening import Whitener
from quicklook.threads import parallel_map

_FREE = POLYNOMIAL_DEGREE + 1
_TYPICAL_ARCS = 6
"""Arcs of this many lengths stand for all in the response; most are a tile long anyway."""


class Weights:
    """P for one sampling. `robust` is D, one value a sample; by default all ones."""

    def __init__(self, sampling: Sampling, noise: NoiseModel, robust: Floats | None = None) -> None:
        self.sampling, self.noise = sampling, noise
        self.lengths, self.step_s, self.batches = (
            sampling.lengths,
            sampling.step_s,
            sampling.batches,
        )
        self.orbit_hz = sampling.orbit_hz
        self.robust = np.ones(self.lengths.sum(), np.float32) if robust is None else robust
        self.whitener = Whitener(noise, self.step_s)
        powers = np.linspace(0, 1, sampling.width) ** np.arange(_FREE)[:, None]
        self._basis = self.whitener.whiten(np.vstack([powers, line_basis(noise, sampling)]))
        self._diagonals = [batch.gather(self.robust).astype(np.float32) for batch in self.batches]
        self._plain: dict[int, Floats] = {}
        rows = sampling.slices()
        normals = np.stack([self._normal(self.robust[arc]) for arc in rows])
        self._roots = _inverse_root(normals[:, :_FREE, :_FREE])
        self._cross = self._roots @ normals[:, :_FREE, _FREE:]
        """Between each arc's orthonormal polynomials and its lines."""
        self._lines = None
        if noise.peak_variance.any():
            reduced = normals[:, _FREE:, _FREE:]
            reduced -= self._cross.transpose(0, 2, 1) @ self._cross
            self._lines = Amplitudes(noise, sampling, reduced)
        self._plain.clear()

    def changed(self, noise: NoiseModel, robust: Floats) -> "Weights":
        return Weights(self.sampling, noise, robust)

    def apply(self, values: Floats) -> None:
        """Multiply the series by P, in place."""
        self._project(self._whitening(values), self._finishing(values))

    def whitened(self, values: Floats, keep_lines: bool = False) -> list[Floats]:
        """The series in batches, whitened and rid of polynomials and lines, without D."""
        return self._project(self._whitening(values), lambda _, white: white, keep_lines)

    def draw(self, share: Floats, random: np.random.Generator) -> Floats:
        """P times random noise, which has `share` of the model's power from 0 to Nyquist."""
        values, own = np.empty(len(self.robust)), random.spawn(len(self.batches))

        def noise(index: int) -> Floats:
            width, diagonal = self.batches[index].width, self._diagonals[index]
            white = own[index].standard_normal(diagonal.shape)
            if share.min() < 1:
                gain = np.interp(fft.rfftfreq(width), np.linspace(0, 0.5, len(share)), share)
                white = fft.irfft(fft.rfft(white) * np.sqrt(gain), width)
            return np.asarray(white / np.sqrt(np.maximum(diagonal, 1e-30)))

        self._project(noise, self._finishing(values), random=random)
        return values

    def arc_factor(self, arc: int, series: Floats) -> tuple[Floats, Floats]:
        """For many series S along one arc: the arc's A, and its sums for `line_factor`.

        S P S' is the sum of A A' over the arcs, less L L'.
        """
        length, first = self.lengths[arc], self.sampling.bounds[arc]
        root = np.sqrt(self.robust[first : first + length], dtype=float)
        padded = np.pad(series, ((0, 0), (0, fft.next_fast_len(length) - length)))
        white = self.whitener.whiten(padded)[:, :length] * root
        basis = self._basis[:, :length] * root
        orthonormal = self._roots[arc] @ basis[:_FREE]
        white -= white @ orthonormal.T @ orthonormal
        return white, white @ basis[_FREE:].T

    def line_factor(self, sums: Sequence[Floats]) -> Floats:
        """L, from the sums of all arcs."""
        return self._lines.factor(sums) if self._lines else sums[0]

    def response(self, frequency_hz: Floats) -> Floats:
        """e* P e for the wave e = exp(2 pi i f t): the weight that all data give to it."""
        cycles = frequency_hz * self.step_s
        cycles = abs(cycles - np.rint(cycles))
        smooth = self.smooth_response(cycles)
        if not self._lines:
            return smooth
        return smooth * (1 - share_taken(self.noise, self.orbit_hz, cycles / self.step_s))

    def smooth_response(self, cycles_per_step: Floats) -> Floats:
        """As `response`, without the lines, and only up to the Nyquist frequency."""
        place = cycles_per_step * 2 * (len(self._response) - 1)
        below = np.minimum(place.astype(int), len(self._response) - 2)
        low, high = self._response[below], self._response[below + 1]
        return np.asarray(low + (place - below) * (high - low))

    def kept(self, points: int) -> Floats:
        """The share of white noise that polynomials and lines leave, on a real FFT's grid."""
        taken = [_power(self._orthonormal(n), points) * share / n for n, share in self._typical]
        # An arc cannot resolve a line, so its notch is spread over the arc's resolution.
        around = np.linspace(-1, 1, 41)[:, None] / (points * self.step_s)
        frequency_hz = fft.rfftfreq(points, self.step_s) + around
        by_lines = share_taken(self.noise, self.orbit_hz, frequency_hz).mean(axis=0)
        return np.asarray((1 - np.sum(taken, axis=0)) * (1 - by_lines))

    @cached_property
    def _typical(self) -> list[tuple[int, float]]:
        """A few lengths of arcs, and the share of the samples that each stands for."""
        lengths = np.sort(self.lengths)
        shares = (np.arange(_TYPICAL_ARCS) + 0.5) / _TYPICAL_ARCS * lengths.sum()
        chosen = Counter(lengths[np.searchsorted(np.cumsum(lengths), shares)].tolist())
        return [(length, count / _TYPICAL_ARCS) for length, count in chosen.items()]

    @cached_property
    def _response(self) -> Floats:
        points, total = max(4 * self.sampling.width, 1024), np.zeros(1)
        for n, share in self._typical:
            energy = self.whitener.energy(n, points)
            left = energy - _power(self.whitener.transpose(self._orthonormal(n)), points)
            total = total + np.maximum(left, 1e-9 * energy) * share / n
        return np.asarray(total * self.robust.sum(dtype=float))

    def _orthonormal(self, length: int) -> Floats:
        basis = self._basis[:_FREE, :length]
        return np.asarray(_inverse_root(basis @ basis.T) @ basis)

    def _normal(self, diagonal: Floats) -> Floats:
        """Z' D Z of one arc. Most weights are one, so only the others are summed anew."""
        basis, others = self._basis[:, : len(diagonal)], np.flatnonzero(diagonal != 1)
        if len(others) > len(diagonal) / 3 or not self.noise.peak_variance.any():
            weighted = basis * np.sqrt(diagonal, dtype=float)
            return weighted @ weighted.T
        if len(diagonal) not in self._plain:
            self._plain[len(diagonal)] = basis @ basis.T
        change = (basis[:, others] * (diagonal[others] - 1.0).astype(float)) @ basis[:, others].T
        return np.asarray(self._plain[len(diagonal)] + change)

    def _whitening(self, values: Floats) -> Callable[[int], Floats]:
        return lambda index: self.whitener.whiten(self.batches[index].gather(values))

    def _finishing(self, values: Floats) -> Callable[[int, Floats], Floats]:
        def finish(index: int, white: Floats) -> Floats:
            white *= self._diagonals[index]
            self.batches[index].scatter(self.whitener.transpose(white), values)
            return values

        return finish

    def _project(
        self,
        start: Callable[[int], Floats],
        finish: Callable[[int, Floats], Floats],
        keep_lines: bool = False,
        random: np.random.Generator | None = None,
    ) -> list[Floats]:
        """Take the fit of Z from each white batch that `start` gives, and `finish` what is left."""
        lines = None if keep_lines else self._lines
        basis = self._basis if lines else self._basis[:_FREE]
        fitted = np.empty((len(self.lengths), len(basis)))

        def before(index: int) -> Floats:
            white, arcs = start(index), self.batches[index].arcs
            fitted[arcs] = (white * self._diagonals[index]) @ basis[:, : white.shape[1]].T
            fitted[arcs, :_FREE] = np.einsum("aij,aj->ai", self._roots[arcs], fitted[arcs, :_FREE])
            return white

        def after(index: int, white: Floats) -> Floats:
            arcs = self.batches[index].arcs
            fitted[arcs, :_FREE] = np.einsum("ai,aij->aj", fitted[arcs, :_FREE], self._roots[arcs])
            white -= fitted[arcs] @ basis[:, : white.shape[1]]
            return finish(index, white)

        indices = range(len(self.batches))
        if not lines:  # each batch then stands alone, and stays in the cache
            return parallel_map(lambda index: after(index, before(index)), indices)
        whites = parallel_map(before, indices)
        sums = fitted[:, _FREE:] - np.einsum("ai,aij->aj", fitted[:, :_FREE], self._cross)
        fitted[:, _FREE:] = lines.fit(sums, random)
        fitted[:, :_FREE] -= np.einsum("aij,aj->ai", self._cross, fitted[:, _FREE:])
        return parallel_map(lambda index: after(index, whites[index]), indices)


def _inverse_root(normals: Floats) -> Floats:
    """The lower triangles R with R' R = inv(N)."""
    return np.linalg.inv(np.linalg.cholesky(normals * (1 + 1e-13 * np.eye(_FREE))))


def _power(rows: Floats, points: int) -> Floats:
    spectra = fft.rfft(rows, points)
    return np.asarray(np.sum(spectra.real**2 + spectra.imag**2, axis=0))
