"""What of a field is measured, when a prior has had a part in it.

A coefficient with the prior variance K and the posterior variance v has the share c = v / K of the
prior. Its estimate is damped to the power K - v, and the data alone would give it the variance
v / (1 - c).
"""

import numpy as np

from quicklook.arrays import Floats
from quicklook.harmonics.model import GravityModel
from quicklook.solve.normals import unknowns
from quicklook.solve.priors.regularisation import first_free_order


def outside_gap(max_degree: int, polar_gap_rad: float) -> Floats:
    """One for each [l, m] that the polar gap does not spoil; for all, if it spoils all."""
    exists, order = unknowns(max_degree) > 0, np.arange(max_degree + 1)
    free = np.array([first_free_order(polar_gap_rad, l) for l in order.tolist()])
    outside = exists & (order >= free[:, None])
    return np.asarray(outside if outside.any() else exists, float)


def undamped_power(field: GravityModel, variance: Floats, contribution: Floats) -> Floats:
    """The expected C^2 + S^2 of the true field. A prior takes v away; without one, noise adds v."""
    correction = unknowns(field.max_degree) * np.where(contribution > 0, variance, -variance)
    return np.asarray(field.c**2 + field.s**2 + correction)


def resolved_degree(signal_variance: Floats, variance: Floats, contribution: Floats) -> int:
    """The last degree whose signal, per coefficient, exceeds the median error of the data alone."""
    alone = variance / np.maximum(1 - contribution, 1e-12)
    degrees = range(2, len(variance))
    return max((l for l in degrees if signal_variance[l] > np.median(alone[l, : l + 1])), default=0)
