"""What the field is expected to be before there are data, and which orders are held to that."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.spectra import kaula_rms
from quicklook.solve.normals import Normals, unknowns
from quicklook.solve.priors.prior import Prior
from quicklook.solve.settings import Orders

RegularisedOrders = Literal["polar-gap", "all", "none"]


def first_free_order(polar_gap_rad: float, max_degree: int) -> int:
    """Orders up to gap x degree are spoiled by the polar gap (van Gelderen and Koop 1997)."""
    return int(polar_gap_rad * max_degree) + 2


def free_unknowns(polar_gap_rad: float, max_degree: int) -> Floats:
    """As `unknowns`, and none in the orders that the polar gap spoils."""
    count = unknowns(max_degree)
    count[:, : first_free_order(polar_gap_rad, max_degree)] = 0
    return count


def held_orders(wanted: Orders) -> RegularisedOrders:
    return "all" if wanted == "auto" else wanted


@dataclass(frozen=True)
class Regularisation:
    """What a field is expected to be, as a difference from the reference."""

    variance: Floats
    """Of one coefficient, by degree."""
    centre: Complexes
    by_order: Floats | None = None
    """Each [l, m]'s variance over its degree's, if the orders differ."""

    @classmethod
    def kaula(cls, max_degree: int) -> "Regularisation":
        return cls(kaula_rms(max_degree) ** 2, np.zeros((max_degree + 1,) * 2, complex))

    def expected(self, max_degree: int, scale: Floats | float = 1.0) -> Floats:
        """The variance as [l, m], times a scale that may differ by degree."""
        size = max_degree + 1
        shape = np.ones((size, size)) if self.by_order is None else self.by_order[:size, :size]
        return np.maximum((scale * self.variance[:size])[:, None] * shape, 1e-100)

    def prior(
        self,
        max_degree: int,
        held: RegularisedOrders,
        gap_rad: float,
        scale: Floats | float = 1.0,
        fixed: Sequence[Normals] = (),
    ) -> Prior:
        size = max_degree + 1
        orders = {"polar-gap": first_free_order(gap_rad, max_degree), "all": size, "none": 0}[held]
        exists = unknowns(max_degree) > 0
        inverse_variance = (exists & (np.arange(size) < orders)) / self.expected(max_degree, scale)
        return Prior(inverse_variance, self.centre[:size, :size] * exists, fixed)


def contribution(prior: Prior, variance: Floats) -> Floats:
    """The share of each coefficient that came from the regularisation (Wermuth 2008, 2.75)."""
    return np.asarray(np.clip(prior.inverse_variance * variance, 0, 1))
