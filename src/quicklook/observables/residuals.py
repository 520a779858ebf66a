"""Subtract a model from arcs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.nufft.window import Precision
from quicklook.harmonics.synthesis import FieldGrid, radius_range_m
from quicklook.observables import ENERGY, observable_of
from quicklook.threads import parallel_map

POLYNOMIAL_DEGREE = 2
"""Each arc has an unknown polynomial of its own: biases, their drift, the energy constant."""


def subtract_model(
    parts: Sequence[Arcs], model: GravityModel, precision: Precision = "single"
) -> list[Arcs]:
    """The arcs less what `model`, a field without the normal one, gives along them."""
    if not (model.c.any() or model.s.any()):
        return list(parts)
    grids = {}
    for quantity in {arcs.quantity for arcs in parts}:
        radii = [radius_range_m(a.position_itrs_m) for a in parts if a.quantity == quantity]
        grids[quantity] = FieldGrid(model, quantity, (np.min(radii), np.max(radii)), precision)

    def subtract(arcs: Arcs) -> Arcs:
        itrs = grids[arcs.quantity].at(arcs.position_itrs_m)
        return replace(arcs, values=observable_of(arcs).subtract(arcs, itrs))

    return parallel_map(subtract, parts)


def detrend(values: Floats) -> Floats:
    """One arc's values, (n, ...), less the arc's polynomial."""
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(values)), POLYNOMIAL_DEGREE)
    return np.asarray(values - basis @ np.linalg.solve(basis.T @ basis, basis.T @ values))


def energy_rms_m2_s2(parts: Sequence[Arcs]) -> float | None:
    """How well the energy balance closes, once each arc has lost its polynomial."""
    energy = ENERGY.among(parts)
    left = [detrend(arcs.values[rows, 0]) for arcs in energy for rows in arcs.slices()]
    return float(np.sqrt(np.mean(np.concatenate(left) ** 2))) if left else None
