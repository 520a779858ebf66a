"""What is known besides the window's data: the regularisation, and folded older data."""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.solve.normals import BlockNormals, random_coefficients
from quicklook.solve.torus.grid import degrees_of


@dataclass(frozen=True)
class Prior:
    """The terms that are added to the normal equations of the window."""

    inverse_variance: Floats
    """One over the variance with which each coefficient is held to `centre`; zero if it is free."""
    centre: Complexes
    folded: BlockNormals | None = None

    def times(self, x: Complexes) -> Complexes:
        return np.asarray(self.inverse_variance * x + (self.folded.times(x) if self.folded else 0))

    def right_side_at(self, x: Complexes) -> Complexes:
        """The right side less `times`."""
        right_side = self.inverse_variance * self.centre + (
            self.folded.right_side if self.folded else 0
        )
        return np.asarray(right_side - self.times(x))

    def block(self, order: int) -> Floats:
        """For the signed orders of `torus`, in which all but order 0 count twice."""
        block = np.diag(self.inverse_variance[degrees_of(order), abs(order)])
        if self.folded:
            block += self.folded.blocks[abs(order)]
        return block * (2 if order else 1)

    def draw(self, random: np.random.Generator) -> Complexes:
        """A right side with the covariance of the prior's normal matrix."""
        drawn = random_coefficients(self.inverse_variance, random)
        return drawn + self.folded.draw(random) if self.folded else drawn
