"""What is expected of the field less the reference: that model's own error."""

from dataclasses import replace

import numpy as np

from quicklook.harmonics.model import GravityModel
from quicklook.solve.normals import resized, unknowns
from quicklook.solve.priors.regularisation import Regularisation

_LEAST_OF_DEGREE = 0.3
"""Of the degree's mean variance. Models give a sigma near zero to what they held fixed, and are
surest of the resonant orders, which time has changed as much as any other."""


def expected_error(reference: GravityModel, max_degree: int) -> Regularisation:
    """The model's sigmas in the degrees that have them, and Kaula's rule in all others."""
    kaula = Regularisation.kaula(max_degree)
    if reference.sigma_c is None or reference.sigma_s is None:
        return kaula
    count = unknowns(max_degree)
    squares = np.nan_to_num(resized(reference.sigma_c**2 + reference.sigma_s**2, max_degree))
    mean = np.sum(squares * (count > 0), axis=1) / np.maximum(count.sum(axis=1), 1)
    known = mean > 0
    by_order = np.ones_like(count)
    by_order[known] = (squares / np.maximum(count, 1))[known] / mean[known, None]
    by_order = _LEAST_OF_DEGREE + (1 - _LEAST_OF_DEGREE) * by_order
    return replace(kaula, variance=np.where(known, mean, kaula.variance), by_order=by_order)
