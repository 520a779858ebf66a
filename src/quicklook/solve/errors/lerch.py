"""Lerch's subset calibration: a check on the errors that needs no simulation and no truth.

If the errors are right, a solution from part of the data differs from the whole one by just the
difference of their variances (Lerch et al. 1992):

    k^2 = sum (x_part - x)^2 / (variance_part - variance) / n

k above 1 means that the errors are too small by that factor.
"""

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.solve.problem import Problem
from quicklook.solve.regularisation import free_unknowns

_LEFT_OUT_EVERY = 5
"""Of the arcs. With four to the day, that leaves out no region for good."""
_TOLERANCE = 0.02


def lerch_factor(
    problem: Problem, x: Complexes, factor: Floats | float, limit: int
) -> float | None:
    """k outside the polar gap, for `factor` times the blocks' variance; None with too few arcs."""
    first = problem.groups[0].arcs
    if len(first.lengths) < _LEFT_OUT_EVERY:
        return None
    starts_gps_s = first.t_gps_s[first.bounds[:-1]]
    whole = [channel.weights for channel in problem.channels]
    try:
        for group in problem.groups:
            arc = np.searchsorted(starts_gps_s, group.arcs.t_gps_s, side="right")
            kept = np.where(arc % _LEFT_OUT_EVERY == 3, 1e-8, 1).astype(np.float32)
            for channel in group.channels:
                weights = channel.weights
                channel.weights = weights.changed(weights.noise, weights.robust * kept)
        part = Problem(problem.observations, problem.torus, problem.prior)
        moved = part.solve("pcg", x, part.observations.residuals(x), _TOLERANCE, limit).x - x
        expected = part.blocks.variance
    finally:
        for channel, weights in zip(problem.channels, whole, strict=True):
            channel.weights = weights
    expected = expected - problem.blocks.variance
    count = free_unknowns(problem.torus.geometry.polar_gap_rad, problem.max_degree)
    count *= expected > 0.02 * problem.blocks.variance
    used = count > 0
    if not used.any():
        return None
    return float(np.sqrt(np.sum(abs(moved[used]) ** 2 / (factor * expected)[used]) / count.sum()))
