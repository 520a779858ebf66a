"""The least-squares problem: (A' P A + prior) x = A' P y + its right side.

x is the field less the reference, as C - iS. All methods share this synthesis, these weights and
these blocks, and differ only in the way back from residuals to coefficients.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.solve.degree import colombo_degree, revolutions
from quicklook.solve.iteration import Outcome, anderson, conjugate_gradients, size_of
from quicklook.solve.noise import leverage
from quicklook.solve.normals import unknowns
from quicklook.solve.observations import Observations
from quicklook.solve.priors.prior import Prior
from quicklook.solve.settings import Method
from quicklook.solve.torus.aliasing import Aliasing, strongest_aliasing
from quicklook.solve.torus.blocks import Blocks
from quicklook.solve.torus.fft1d import RepeatSpectrum
from quicklook.solve.torus.fft2d import TorusGrid
from quicklook.solve.torus.grid import Observable, Torus
from quicklook.solve.torus.tilt import seen_by_tilt
from quicklook.threads import parallel_map

Lumper = Callable[[Floats], Complexes]

_ROUGH = 1e-4
"""The share of a move by which the rough synthesis may miss."""
_OPEN_GAPS = 0.05
"""The prior's share of all unknowns. Below it, the blocks' count of the rest is right to 10%."""


class Problem:
    """The equations at one degree. The blocks follow weights and prior only on `refresh`."""

    def __init__(self, observations: Observations, torus: Torus, prior: Prior) -> None:
        self.observations, self.torus, self.prior = observations, torus, prior
        self.groups, self.channels = observations.groups, observations.channels
        self.max_degree = torus.max_degree
        self._exists = unknowns(self.max_degree) > 0
        self._lumpers: dict[Method, list[Lumper]] = {}

    @property
    def observables(self) -> list[Observable]:
        return [(channel.direction, channel.weights.response) for channel in self.channels]

    @cached_property
    def aliasing(self) -> Aliasing:
        """Of the first group's track."""
        geometry = self.torus.geometry
        weight = np.mean([c.weights.robust[geometry.rows] for c in self.groups[0].channels], axis=0)
        return strongest_aliasing(geometry, weight.astype(float), self.max_degree)

    @cached_property
    def revolutions(self) -> float:
        return revolutions([group.arcs for group in self.groups], self.torus.geometry)[0]

    @property
    def is_sparse(self) -> bool:
        """Whether some orders alias."""
        return self.aliasing.is_severe or colombo_degree(self.revolutions) < self.max_degree

    @property
    def has_open_gaps(self) -> bool:
        """Whether the track is sparse, and the prior has much to fill in."""
        if self.revolutions < self.max_degree and not self.prior.fixed:
            return bool(self.prior.inverse_variance.any())
        count = unknowns(self.max_degree)
        return self.is_sparse and bool(
            np.average(self.blocks.contribution, weights=count) > _OPEN_GAPS
        )

    @cached_property
    def blocks(self) -> Blocks:
        observables = [*self.observables, *seen_by_tilt(self.groups)]
        return Blocks(self.torus, observables, self.prior, self.aliasing)

    @cached_property
    def absorbed(self) -> list[leverage.Absorbed]:
        """What the solution takes up of each channel's noise."""
        return leverage.absorbed(self.torus, self.observables, self.prior)

    def prepare(self) -> None:
        """Build what solves on several threads would otherwise build at once."""
        parallel_map(lambda channel: channel.weights.prepare(), self.channels)
        _ = self.blocks, self.observations.design, self.observations.syntheses(rough=True)

    def refresh(self) -> None:
        for name in ("blocks", "absorbed"):
            self.__dict__.pop(name, None)

    def normal(self, x: Complexes, rough: bool = False) -> Complexes:
        """The normal matrix times x."""
        observations = self.observations
        weighted = observations.weigh([a.forward(x) for a in observations.syntheses(rough)])
        return observations.back(weighted, rough) + self.prior.times(x)

    def invert(self, right_side: Complexes, tolerance: float, limit: int) -> Outcome:
        """inv(N) times a right side, to a tolerance in formal errors or to `_ROUGH` of itself."""
        normal = partial(self.normal, rough=True)
        return conjugate_gradients(normal, self.blocks.solve, right_side, tolerance, limit)

    def solve(
        self,
        method: Method,
        x: Complexes,
        residuals: Sequence[Floats],
        tolerance: float,
        limit: int,
    ) -> Outcome:
        """Iterate from x, whose `residuals` are used up."""
        if method in ("fft1d", "fft2d"):
            known = [residuals]

            def gradient(x: Complexes) -> Complexes:
                weighted = self.observations.weigh(
                    known.pop() if known else self.observations.residuals(x)
                )
                return self._back_by_torus(method, weighted) + self.prior.right_side_at(x)

            return anderson(gradient, self.blocks.solve, x, tolerance, limit)
        iterations = 0
        while True:  # iterative refinement: only the right side has to be exact
            right_side = self.observations.back(self.observations.weigh(residuals))
            right_side += self.prior.right_side_at(x)
            move, count, step = self.invert(right_side, tolerance, limit - iterations)
            x, iterations = x + move, iterations + count
            if not (step <= tolerance < _ROUGH * size_of(right_side, move)):
                return Outcome(x, iterations, step)
            residuals = self.observations.residuals(x)

    def _back_by_torus(self, method: Method, weighted: Sequence[Floats]) -> Complexes:
        """As `back`, but as if orbit and attitude were the ideal ones."""
        if method not in self._lumpers:
            lumper = RepeatSpectrum if method == "fft1d" else TorusGrid
            self._lumpers[method] = [lumper(group, self.torus) for group in self.groups]
        total = np.zeros(self._exists.shape, complex)
        for group, lump, values in zip(self.groups, self._lumpers[method], weighted, strict=True):
            for channel, lumped in zip(group.channels, lump(values), strict=True):
                total += channel.sign * self.torus.back(channel.direction, lumped)
        return total
