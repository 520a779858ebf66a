"""Normal equations N x = b as the currency between sources of data.

x is C - iS as [l, m], less the reference, in the constants of the normal field.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from quicklook.arrays import Complexes, Floats
from quicklook.solve.torus.grid import degrees_of

_Number = TypeVar("_Number", bound=np.number)


class Normals(Protocol):
    """Weighted normal equations with no regularisation in them. N need never be formed."""

    @property
    def max_degree(self) -> int: ...

    @property
    def right_side(self) -> Complexes: ...

    def times(self, x: Complexes) -> Complexes:
        """N x, exactly."""

    def block(self, order: int) -> Floats:
        """About the part of N between the `degrees_of` an order, for C and for S alike."""

    def draw(self, random: np.random.Generator) -> Complexes:
        """The right side of pure noise: its covariance is N."""


def unknowns(max_degree: int) -> Floats:
    """How many real unknowns each [l, m] holds."""
    l, m = np.indices((max_degree + 1,) * 2)
    return np.asarray(((m <= l) & (l >= 2)) * np.where(m > 0, 2.0, 1.0))


def random_coefficients(variance: Floats, random: np.random.Generator) -> Complexes:
    """C - iS, with this variance for each of C and S."""
    cosine, sine = random.standard_normal((2, *variance.shape)) * np.sqrt(variance)
    count = unknowns(len(variance) - 1)
    return np.asarray(cosine * (count > 0) + 1j * sine * (count > 1))


@dataclass(frozen=True)
class BlockNormals:
    """Normal equations N x = b of data that has left the window, with no regularisation in them."""

    blocks: Sequence[Floats]
    """Per order, for C and for S alike."""
    right_side: Complexes

    @property
    def max_degree(self) -> int:
        return len(self.blocks) - 1

    def __add__(self, other: "BlockNormals") -> "BlockNormals":
        blocks = [a + b for a, b in zip(self.blocks, other.blocks, strict=True)]
        return BlockNormals(blocks, self.right_side + other.right_side)

    def times(self, x: Complexes) -> Complexes:
        product = np.zeros_like(x)
        for m, block in enumerate(self.blocks):
            column = x[degrees_of(m), m]
            product[degrees_of(m), m] = block @ column.real + 1j * (block @ column.imag)
        return product

    def block(self, order: int) -> Floats:
        return self.blocks[order]

    def draw(self, random: np.random.Generator) -> Complexes:
        drawn = random_coefficients(np.ones(self.right_side.shape), random)
        for m, block in enumerate(self.blocks):
            root = np.linalg.cholesky(block + np.diag(1e-10 * block.diagonal() + 1e-30))
            drawn[degrees_of(m), m] = root @ drawn[degrees_of(m), m]
        return drawn


def resized(values: NDArray[_Number], max_degree: int) -> NDArray[_Number]:
    """An array [l, m] cut off at, or padded with zeros to, another degree."""
    size = max_degree + 1
    return np.pad(values[:size, :size], (0, max(size - len(values), 0)))


@dataclass(frozen=True)
class Resized:
    """Normal equations at another degree. What is cut off stays fixed at the reference."""

    whole: Normals
    max_degree: int

    @property
    def right_side(self) -> Complexes:
        return resized(self.whole.right_side, self.max_degree)

    def times(self, x: Complexes) -> Complexes:
        return resized(self.whole.times(resized(x, self.whole.max_degree)), self.max_degree)

    def block(self, order: int) -> Floats:
        size = self.max_degree + 1 - degrees_of(order).start
        if order > self.whole.max_degree:
            return np.zeros((size, size))
        return resized(self.whole.block(order), size - 1)

    def draw(self, random: np.random.Generator) -> Complexes:
        return resized(self.whole.draw(random), self.max_degree)
