"""What is known besides the window's data: the field's expected size, and normal equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.solve.normals import Normals, random_coefficients
from quicklook.solve.torus.grid import degrees_of


@dataclass(frozen=True)
class Prior:
    """The terms that are added to the normal equations of the window."""

    inverse_variance: Floats
    """One over the variance with which each coefficient is held to `centre`; zero if it is free."""
    centre: Complexes
    fixed: Sequence[Normals] = ()
    """Of data that has left the window, and of other sources; all at the solved degree."""

    def times(self, x: Complexes) -> Complexes:
        return sum((normals.times(x) for normals in self.fixed), self.inverse_variance * x)

    def right_side_at(self, x: Complexes) -> Complexes:
        """The right side less `times`."""
        own = self.inverse_variance * self.centre - self.times(x)
        return sum((normals.right_side for normals in self.fixed), own)

    def product(self, x: Complexes) -> float:
        """x' K (x - centre), which at the solution is the field's signal times P its residuals."""
        return float(np.sum(self.inverse_variance * (x.conj() * (x - self.centre)).real))

    def block(self, order: int) -> Floats:
        """For the signed orders of `torus`, in which all but order 0 count twice."""
        block = np.diag(self.inverse_variance[degrees_of(order), abs(order)])
        for normals in self.fixed:
            block += normals.block(abs(order))
        return block * (2 if order else 1)

    def draw(self, random: np.random.Generator) -> Complexes:
        """A right side with the covariance of the prior's normal matrix."""
        own = random_coefficients(self.inverse_variance, random)
        return sum((normals.draw(random) for normals in self.fixed), own)
