"""Errors of the solution, drawn at random, where the blocks are not the whole normal matrix.

Noise of every source goes through the true equations, and comes out as e with the covariance
inv(N). So e' N_i e estimates the trace that a variance component needs, for all sources at once,
and the mean square of e calibrates the formal errors.
"""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import gaussian_filter

from quicklook.arrays import Complexes, Floats
from quicklook.solve.combination.source import dot
from quicklook.solve.iteration import Operator, conjugate_gradients
from quicklook.solve.normals import Normals, random_coefficients, unknowns
from quicklook.solve.priors.prior import Prior

_SAMPLES = 10_000
"""Coefficients to draw in all, which gives a trace to 1.5% of the unknowns or better."""
_MOST_DRAWS = 12
_SAMPLES_PER_FACTOR = 400
"""Each error is then good to 3.5%."""
_TOLERANCE = 0.02
"""In formal errors. Along the edges of gaps, a looser one leaves the variances too large."""
_GAP_SHARES = np.geomspace(1e-6, 100, 17)
"""In steps of three, which the smoothing evens out."""


class SimulatedErrors:
    """The noise is drawn once, with a fixed seed, so that equal inputs get equal errors."""

    def __init__(self, sources: Sequence[Normals], limit: int) -> None:
        self._sources, self._limit = sources, limit
        self._count = unknowns(sources[0].max_degree)
        self._noise: list[list[Complexes]] = []
        draws = int(np.clip(round(_SAMPLES / self._count.sum()), 1, _MOST_DRAWS))
        self._errors = [np.zeros(self._count.shape, complex) for _ in range(draws)]

    def redraw(self) -> None:
        """After a source's own weights have changed."""
        self._noise = []

    def update(self, equations: Prior, weights: Floats, inverse: Operator) -> None:
        """Solve for the errors under these weights, starting from the last ones."""
        if not self._noise:
            random, ones = np.random.default_rng(0), np.ones_like(self._count)
            for _ in self._errors:
                own = [source.draw(random) for source in self._sources]
                self._noise.append([random_coefficients(ones, random), *own])
        for (unit, *own), error in zip(self._noise, self._errors, strict=True):
            left = np.sqrt(equations.inverse_variance) * unit - equations.times(error)
            left += np.tensordot(np.sqrt(weights), own, 1)
            error += conjugate_gradients(equations.times, inverse, left, _TOLERANCE, self._limit).x

    def traces(self, equations: Prior) -> Floats:
        """Of each weighted source's N_i inv(N). With the prior's, they sum to the unknowns."""
        own = np.array([sum(dot(e, n.times(e)) for e in self._errors) for n in equations.fixed])
        held = sum(dot(e, equations.inverse_variance * e) for e in self._errors)
        return np.asarray(own * self._count.sum() / (own.sum() + held))

    def factor(self, variance: Floats, in_gaps: Floats | None) -> Floats:
        """The true variance over that of the blocks, smoothed over degree and order.

        Gaps leave a share of the variance `in_gaps`. The likeliest is put in before the smoothing.
        """
        exists, draws = self._count > 0, len(self._errors)
        squares = np.mean(np.abs(self._errors) ** 2, axis=0)
        count, variance = self._count, np.where(exists, variance, 1)

        def misfit(shape: Floats) -> float:
            level = np.sum(squares / shape) / count.sum()
            return float(np.sum(count * np.log(level * shape)))

        shapes = [] if in_gaps is None else [variance + share * in_gaps for share in _GAP_SHARES]
        shape = min([variance, *shapes], key=misfit)
        width = np.sqrt(_SAMPLES_PER_FACTOR / (8 * np.pi * draws))
        sums, counts = (
            gaussian_filter(v, width, mode="constant") for v in (squares / shape, count)
        )
        return np.where(exists, shape / variance * sums / np.maximum(counts, 1e-30), 1)
