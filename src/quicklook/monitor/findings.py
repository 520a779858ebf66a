"""All that a cycle has found, for the report, the diagnoses and the page."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from quicklook.data.arcs import Arcs, Reduced
from quicklook.harmonics.model import GravityModel
from quicklook.solve.normals import unknowns
from quicklook.solve.priors.regularisation import first_free_order
from quicklook.solve.solution import Estimate, Solution


@dataclass(frozen=True, eq=False)
class Findings:
    """Models are tide-free, in the constants of the normal field."""

    tiles: dict[int, Reduced]
    """The window, in order of time."""
    arcs: Sequence[Arcs]
    """The tiles' arcs, joined; `solution.residuals` has the same rows."""
    solution: Solution
    previous: Estimate
    """Of the last cycle that converged; of degree 0 before the first."""
    reference: GravityModel
    truth: GravityModel | None

    @property
    def max_degree(self) -> int:
        return self.solution.estimate.max_degree

    @cached_property
    def span_gps_s(self) -> tuple[float, float]:
        """The first and the last epoch that was received."""
        runs = [run for t in self.tiles.values() for runs in t.coverage.values() for run in runs]
        return min(run[0] for run in runs), max(run[1] for run in runs)

    @cached_property
    def model(self) -> GravityModel:
        """The full field, with its errors."""
        estimate, count = self.solution.estimate, unknowns(self.max_degree)
        base, sigma = self.reference.to_degree(self.max_degree), np.sqrt(estimate.variance)
        field = base.with_coefficients(base.complex_coefficients + estimate.x)
        return replace(
            field,
            sigma_c=sigma * (count > 0),
            sigma_s=sigma * (count > 1),
            errors="calibrated" if estimate.calibration else "formal",
            name="quicklook",
        )

    @property
    def subtracted(self) -> GravityModel:
        """What the residuals are against: `model`, and the reference above its degree."""
        return self.reference + self.reference.with_coefficients(self.solution.estimate.x)

    @property
    def first_free_order(self) -> int:
        """The lowest order that the polar gap does not spoil."""
        return first_free_order(self.solution.geometry.polar_gap_rad, self.max_degree)
