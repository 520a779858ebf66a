"""Fold data that leaves the window into normal equations of single orders.

Near the present solution x0, the data's square sum is a parabola whose slope g = A' P (y - A x0) is
exact and whose curvature is taken as the torus's blocks B. So B joins the normal matrix, and
B x0 + g the right side. One day's B is crude, but its errors multiply only the small further change
of x, and over a full coverage they cancel.
"""

from collections.abc import Sequence

import numpy as np

from quicklook.data.arcs import Arcs
from quicklook.solve.groups import selected
from quicklook.solve.normals import BlockNormals
from quicklook.solve.observations import Observations
from quicklook.solve.priors.prior import Prior
from quicklook.solve.problem import Problem
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Solution
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.grid import Torus, degrees_of
from quicklook.threads import parallel_map, serial_blas

_FEWEST_REVOLUTIONS = 3
"""Fewer do not give mean elements of their own."""


@serial_blas()
def fold(parts: Sequence[Arcs], solution: Solution, settings: SolverSettings) -> BlockNormals:
    """The normal equations of arcs that were part of `solution`."""
    chosen, x, geometry = selected(parts, settings.use), solution.estimate.x, solution.geometry
    if not chosen:
        return BlockNormals([np.zeros((len(x[degrees_of(m)]),) * 2) for m in range(len(x))], 0 * x)
    degree, first = len(x) - 1, chosen[0][0]
    if len(first) * first.step_s * geometry.orbit_hz >= _FEWEST_REVOLUTIONS:
        geometry = Geometry.of(first)
    observations = Observations(
        parts,
        settings,
        degree,
        geometry.orbit_hz,
        solution.estimate.noise,
        solution.observations.restarts,
    )
    problem = Problem(observations, Torus(geometry, degree), Prior(np.zeros(x.shape), 0 * x))
    residuals = problem.observations.residuals(x)
    if settings.estimate_noise:
        problem.observations.reweigh(residuals)
    problem.torus.prepare(problem.observables)
    blocks = parallel_map(
        lambda m: problem.torus.normal(m, problem.observables) / (2 if m else 1), range(degree + 1)
    )
    return BlockNormals(
        blocks,
        BlockNormals(blocks, x).times(x)
        + problem.observations.back(problem.observations.weigh(residuals)),
    )
