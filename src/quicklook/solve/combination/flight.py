"""A mission's arcs, with the exact operators and the weights of its own cycles.

Its unknowns are the field less its own reference, which is x plus `offset`. Its noise is learnt
again from the residuals of the combination: those of a part of a mission may still hold signal.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.data.arcs import Arcs
from quicklook.observables.residuals import POLYNOMIAL_DEGREE
from quicklook.solve.combination.source import dot
from quicklook.solve.groups import selected
from quicklook.solve.normals import BlockNormals, Normals, Resized, resized
from quicklook.solve.observations import Observations
from quicklook.solve.priors.prior import Prior
from quicklook.solve.problem import Problem
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Estimate
from quicklook.solve.torus.blocks import Blocks
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.grid import Torus
from quicklook.threads import parallel_map

_SETTLED = 0.015
"""As in a cycle, so that a mission in parts ends with the weights of the whole."""
_LEFT_OUT = 1e-3
"""A sample of less weight than this is no observation."""


def observations_of(
    parts: Sequence[Arcs], settings: SolverSettings, estimate: Estimate, max_degree: int
) -> tuple[Observations, Geometry]:
    """With the noise that `estimate` has learnt, and the weights that its residuals call for."""
    geometry = Geometry.of(selected(parts, settings.use)[0][0])
    observations = Observations(parts, settings, max_degree, geometry.orbit_hz, estimate.noise)
    if settings.estimate_noise:
        observations.reweigh(observations.residuals(estimate.resized(max_degree)))
    return observations, geometry


def count_of(observations: Observations) -> int:
    """The samples less the arcs' polynomials. Parameters with a prior take next to nothing."""
    return sum(
        int(np.sum(weights.robust > _LEFT_OUT)) - (POLYNOMIAL_DEGREE + 1) * len(weights.lengths)
        for weights in (channel.weights for channel in observations.channels)
    )


class Flight:
    """`estimate` is the mission's own solution, and `folded` what has left its window."""

    is_separable, has_gaps, matrix = False, False, None

    def __init__(
        self,
        parts: Sequence[Arcs],
        settings: SolverSettings,
        estimate: Estimate,
        folded: BlockNormals | None,
        offset: Complexes,
    ) -> None:
        self.max_degree = degree = len(offset) - 1
        self._offset, self._estimates_noise = offset, settings.estimate_noise
        self._observations, geometry = observations_of(parts, settings, estimate, degree)
        self._past: list[Normals] = [Resized(folded, degree)] if folded else []
        alone = Prior(np.zeros(offset.shape), np.zeros_like(offset), self._past)
        self._problem = Problem(self._observations, Torus(geometry, degree), alone)
        self._alone = alone
        self.start = resized(estimate.x, degree) - offset
        self.scales = np.ones(degree + 1) if offset.any() else estimate.scales(degree)
        """Of the prior by degree: its own, if the reference is the same."""

    @property
    def is_sparse(self) -> bool:
        return self._problem.is_sparse

    @property
    def count(self) -> float:
        return count_of(self._observations)

    @cached_property
    def right_side(self) -> Complexes:
        observations = self._observations
        own = observations.back(observations.weigh(observations.residuals(self._offset)))
        return np.asarray(own + self._alone.right_side_at(self._offset))

    def times(self, x: Complexes) -> Complexes:
        self._problem.prior = self._alone
        return self._problem.normal(x)

    def block(self, order: int) -> Floats:
        return self._blocks[order]

    def draw(self, random: np.random.Generator) -> Complexes:
        observations = self._observations
        whole = {channel: np.ones(2) for channel in observations.channels}
        return np.asarray(
            observations.back(observations.draw(whole, random)) + self._alone.draw(random)
        )

    def square_sum(self, x: Complexes) -> float:
        """Of the window alone, as is `count`."""
        left = self._observations.residuals(x + self._offset)
        weighted = self._observations.weigh([values.copy() for values in left])
        return sum(dot(a, b) for a, b in zip(left, weighted, strict=True))

    def update_weights(self, x: Complexes, others: Prior) -> bool:
        """Take up the weights that the residuals call for, if they differ enough, and say so."""
        if not self._estimates_noise:
            return False
        observations, own = self._observations, x + self._offset
        problem = self._among(others)
        residuals = observations.residuals(own)
        if observations.propose_weights(residuals, problem.absorbed, others.product(x)) < _SETTLED:
            return False
        observations.adopt_weights()
        for name in ("right_side", "_blocks"):
            self.__dict__.pop(name, None)
        return True

    def inverse_among(self, others: Prior) -> Blocks:
        """A cycle's preconditioner, which knows the orders that a sparse track confuses."""
        return self._among(others).blocks

    def _among(self, others: Prior) -> Problem:
        centre, fixed = others.centre + self._offset, [*others.fixed, *self._past]
        self._problem.prior = replace(others, centre=centre, fixed=fixed)
        self._problem.refresh()
        return self._problem

    @cached_property
    def _blocks(self) -> list[Floats]:
        torus, observables = self._problem.torus, self._problem.observables
        torus.prepare(observables)
        return parallel_map(
            lambda m: (torus.normal(m, observables) + self._alone.block(m)) / (2 if m else 1),
            range(self.max_degree + 1),
        )
