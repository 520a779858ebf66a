"""Orbital harmonics: narrow lines, whose amplitudes wander over days.

    noise(t) = sum_k Re(a_k(t) exp(i k u(t)))

Each a_k is straight between nodes at the tiles' edges. From node to node it is a stationary
Gauss-Markov process with the double pole rho = exp(-node step / memory):

    a_j - 2 rho a_(j-1) + rho^2 a_(j-2) = white noise

Its spectrum falls as the fourth power of the distance from the line. Order m of the field lies m
cycles a day away, so a line takes orders 0 and 1, where a free wave in each arc would take five.
The nodes' normal matrix is banded. A restart of the instrument starts the process anew.
"""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from quicklook.arrays import Complexes, Floats, Ints
from quicklook.data.tiles import TILE_S
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.noise.sampling import Sampling
from quicklook.threads import fast_kernel

NODE_STEP_S = TILE_S
"""No arc is longer, so each touches two nodes only."""


def correlation(lag_s: Floats, memory_s: float) -> Floats:
    """Of an amplitude with itself: the Matern function of order 3/2."""
    return np.asarray((1 + abs(lag_s) / memory_s) * np.exp(-abs(lag_s) / memory_s))


def line_basis(noise: NoiseModel, sampling: Sampling) -> Floats:
    """An arc's own columns, as rows: [constant or slope, line, real or imaginary part]."""
    own, t = sampling.waves[2 * np.flatnonzero(noise.peak_variance) + 2], np.arange(sampling.width)
    waves = np.stack([own.real, -own.imag], axis=1).reshape(-1, len(t))
    return np.vstack([waves, waves * (t * sampling.step_s / NODE_STEP_S)])


def share_taken(noise: NoiseModel, sampling: Sampling, frequency_hz: Floats) -> Floats:
    """How much of the smooth noise's weight the nearest line takes: Wiener's S_line / S_all.

    A stretch of length T resolves no peak narrower than 1 / T, so S / variance stays below T.
    """
    orbit_hz = sampling.orbit_hz
    index = np.rint(frequency_hz / orbit_hz).astype(int) - 1
    known = (index >= 0) & (index < len(noise.peak_variance))
    taken, index, at_hz = np.zeros(frequency_hz.shape), index[known], frequency_hz[known]
    cycles = (at_hz - (index + 1) * orbit_hz) * NODE_STEP_S
    rho, cos = np.exp(-NODE_STEP_S / noise.peak_memory_s)[index], np.cos(2 * np.pi * cycles)
    shape = NODE_STEP_S * _innovation(rho) / (1 - 2 * rho * cos + rho**2) ** 2
    shape /= 1 + shape / sampling.mean_stretch_s
    smooth = noise.at(np.arange(1, len(noise.peak_variance) + 1) * orbit_hz)
    ratio = (noise.peak_variance / smooth)[index] * shape
    # The straight pieces have the spectrum sinc^4, and (2 + cos) / 3 with all its aliases.
    taken[known] = ratio * np.sinc(cycles) ** 4 / (1 + ratio * (2 + cos) / 3)
    return taken


def _innovation(rho: Floats) -> Floats:
    """The variance of the white noise that drives a process of unit variance."""
    return np.asarray((1 - rho**2) ** 3 / (1 + rho**2))


class Amplitudes:
    """The normal equations of all nodes, from those of each arc in the columns of `line_basis`."""

    def __init__(self, noise: NoiseModel, sampling: Sampling, normals: Floats) -> None:
        used = np.flatnonzero(noise.peak_variance)
        tile = np.floor(sampling.middle_gps_s / NODE_STEP_S).astype(int)
        self._past_node = sampling.start_gps_s / NODE_STEP_S - tile
        self._turn = np.exp(1j * np.outer(sampling.phase_rad, used + 1))
        self._node, age = _nodes(tile, sampling.stretch)
        self._shape = nodes, size = len(age), 2 * len(used)
        self._root = _prior_root(noise.peak_variance[used], noise.peak_memory_s[used], age)
        banded = np.zeros((nodes, size, 2 * size + 1))
        for lag in range(3):
            for row in range(lag, 3):
                product = self._root[row] * self._root[row - lag]
                banded[: nodes - row, :, lag * size] += product[row:]
        _accumulate(normals, self._node, self._past_node, self._turn, banded)
        banded[:, :, 0] *= 1 + 1e-12
        self._factor = linalg.cholesky_banded(
            banded.reshape(nodes * size, -1).T, lower=True, overwrite_ab=True, check_finite=False
        )

    def fit(self, sums: Floats, random: np.random.Generator | None = None) -> Floats:
        """From each arc's right side to its coefficients. `random` adds the prior's own error."""
        right_side, own = np.zeros(self._shape), self._to_nodes(sums, slice(None))
        np.add.at(right_side, self._node, own[:, : self._shape[1]])
        np.add.at(right_side, self._node + 1, own[:, self._shape[1] :])
        if random is not None:
            white = random.standard_normal(self._shape)
            for lag, root in enumerate(self._root):
                right_side[: len(white) - lag] += (root * white)[lag:]
        solved = linalg.cho_solve_banded(
            (self._factor, True), right_side.ravel(), check_finite=False
        )
        amplitude = solved.reshape(self._shape).view(complex)
        first, slope = amplitude[self._node], amplitude[self._node + 1] - amplitude[self._node]
        constant = first + self._past_node[:, None] * slope
        return np.hstack([constant * self._turn, slope * self._turn]).view(float)

    def factor(self, sums: Sequence[Floats]) -> Floats:
        """L with L L' = B inv(N) B', for right sides B that are given arc by arc."""
        nodes, size = self._shape
        total = np.zeros((len(sums[0]), nodes * size))
        for arc, (own, node) in enumerate(zip(sums, self._node, strict=True)):
            total[:, node * size : (node + 2) * size] += self._to_nodes(own, arc)
        return np.asarray(linalg.lapack.dtbtrs(self._factor, total.T, uplo="L")[0].T)

    def _to_nodes(self, sums: Floats, arc: int | slice) -> Floats:
        """The transpose of the last step of `fit`, for each row."""
        constant, slope = np.split(np.ascontiguousarray(sums).view(complex), 2, axis=1)
        back = self._turn[arc].conj()
        second = (self._past_node[arc, None] * constant + slope) * back
        return np.hstack([constant * back - second, second]).view(float)


def _nodes(tile: Ints, stretch: Ints) -> tuple[Ints, Ints]:
    """The first node of each arc, and for each node how many of its stretch lie before it."""
    node = np.empty_like(tile)
    ages: list[Ints] = []
    for number in np.unique(stretch):
        own = tile[stretch == number]
        node[stretch == number] = sum(len(age) for age in ages) + own - own.min()
        ages.append(np.arange(own.max() - own.min() + 2))
    return node, np.concatenate(ages)


def _prior_root(variance: Floats, memory_s: Floats, age: Ints) -> Floats:
    """The filter that whitens the amplitudes, as [lag, node, part]; a stretch starts stationary."""
    rho = np.exp(-NODE_STEP_S / memory_s)
    next_door, one, zero = 2 * rho / (1 + rho**2), np.ones_like(rho), np.zeros_like(rho)
    taps = [
        np.array([one, zero, zero]),
        np.array([one, -next_door, zero]) / np.sqrt(1 - next_door**2),
        np.array([one, -2 * rho, rho**2]) / np.sqrt(_innovation(rho)),
    ]
    root = np.repeat(np.array(taps) / np.sqrt(variance), 2, axis=2)
    return np.asarray(root[np.minimum(age, 2)].transpose(1, 0, 2))


@fast_kernel
def _accumulate(
    normals: Floats, node: Ints, past_node: Floats, turn: Complexes, banded: Floats
) -> None:
    """Add each arc's matrix, with `_to_nodes` on both sides, to the bands [node, part, lag]."""
    size = banded.shape[1]
    own, other = np.empty((2 * size, 2 * size)), np.empty((2 * size, 2 * size))
    for arc in range(len(normals)):
        past = past_node[arc]
        for side in range(2):
            for i in range(2 * size):
                for j in range(2 * size):
                    other[i, j] = own[j, i] if side else normals[arc, i, j]
            for k in range(0, size, 2):
                cos, sin = turn[arc, k // 2].real, turn[arc, k // 2].imag
                for j in range(2 * size):
                    real, imaginary = other[k, j], other[k + 1, j]
                    real_next = past * real + other[size + k, j]
                    imaginary_next = past * imaginary + other[size + k + 1, j]
                    real, imaginary = real - real_next, imaginary - imaginary_next
                    own[k, j] = cos * real + sin * imaginary
                    own[k + 1, j] = cos * imaginary - sin * real
                    own[size + k, j] = cos * real_next + sin * imaginary_next
                    own[size + k + 1, j] = cos * imaginary_next - sin * real_next
        for i in range(2 * size):
            band = banded[node[arc] + i // size, i % size]
            for j in range(i, 2 * size):
                band[j - i] += own[i, j]
