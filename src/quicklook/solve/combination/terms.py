"""What goes into a combination, and what comes out."""

from dataclasses import dataclass

from quicklook.arrays import Complexes, Floats
from quicklook.solve.combination.source import Source


@dataclass(frozen=True)
class Term:
    """A source with its weight, which is only a first guess if it is to be estimated."""

    source: Source
    weight: float = 1.0
    is_estimated: bool = True


@dataclass(frozen=True)
class Fit:
    """How one source came out."""

    weight: float
    is_estimated: bool
    redundancy: float
    square_sum: float
    """Of the residuals, under the stated errors."""
    contribution: Floats
    """Its share in each [l, m]."""


@dataclass(frozen=True)
class Combined:
    x: Complexes
    variance: Floats
    """[l, m, 2], of C and of S."""
    is_simulated: bool
    """Whether the variances were calibrated by simulation, as the blocks were not exact."""
    fits: list[Fit]
    prior_contribution: Floats
    iterations: int
    converged: bool
    settled: bool
