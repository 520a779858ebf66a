"""What a combination asks of each of its inputs."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.permanent_tide import c20_change
from quicklook.solve.normals import Normals, resized, unknowns


class Source(Normals, Protocol):
    """Normal equations under the stated errors, with what a variance component needs."""

    @property
    def count(self) -> float:
        """The observations, less the parameters of their own that were eliminated."""

    @property
    def is_separable(self) -> bool:
        """Whether the blocks are the whole normal matrix, so that orders do not couple."""

    @property
    def has_gaps(self) -> bool:
        """Whether the blocks promise far more than it holds, in some part of the globe."""

    @property
    def matrix(self) -> Floats | None:
        """N in the order of `direct.places`, if it is at hand or cheap, and not separable."""

    def square_sum(self, x: Complexes) -> float:
        """(y - A x)' P (y - A x)."""


@dataclass(frozen=True)
class Weighted:
    """Normal equations with their variances divided by `weight`."""

    normals: Normals
    weight: float

    @property
    def max_degree(self) -> int:
        return self.normals.max_degree

    @property
    def right_side(self) -> Complexes:
        return self.weight * self.normals.right_side

    def times(self, x: Complexes) -> Complexes:
        return self.weight * self.normals.times(x) if self.weight else np.zeros_like(x)

    def block(self, order: int) -> Floats:
        return self.weight * self.normals.block(order)

    def draw(self, random: np.random.Generator) -> Complexes:
        return np.asarray(np.sqrt(self.weight) * self.normals.draw(random))


def difference(model: GravityModel, reference: GravityModel, max_degree: int) -> Complexes:
    """C - iS of the model less the reference, from degree 2, in the terms of the reference."""
    own = model.rescaled(reference.gm_m3_s2, reference.radius_m).complex_coefficients
    x = resized(own, max_degree) - resized(reference.complex_coefficients, max_degree)
    x[2, 0] += c20_change(model.tide_system, reference.tide_system)
    x[:, 0] = x[:, 0].real
    return np.asarray(x * (unknowns(max_degree) > 0))


def parts(x: Complexes) -> Floats:
    """C - iS as [l, m, 2]: a view."""
    return x.view(float).reshape(*x.shape, 2)


def dot(a: Complexes | Floats, b: Complexes | Floats) -> float:
    return float(np.vdot(a, b).real)
