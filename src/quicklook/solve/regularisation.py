"""Which coefficients are held to a prior, and how firmly."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.spectra import kaula_rms
from quicklook.solve.normals import Normals, unknowns
from quicklook.solve.prior import Prior
from quicklook.solve.settings import Orders
from quicklook.solve.torus.aliasing import Aliasing
from quicklook.solve.torus.blocks import inverse_root
from quicklook.solve.torus.grid import Observable, Torus

RegularisedOrders = Literal["polar-gap", "all", "none"]

_SCALE_RANGE = (1e-4, 10.0)
_FEWEST_DETERMINED = 20


def first_free_order(polar_gap_rad: float, max_degree: int) -> int:
    """Orders up to gap x degree are spoiled by the polar gap (van Gelderen and Koop 1997)."""
    return int(polar_gap_rad * max_degree) + 2


def free_unknowns(polar_gap_rad: float, max_degree: int) -> Floats:
    """As `unknowns`, and none in the orders that the polar gap spoils."""
    count = unknowns(max_degree)
    count[:, : first_free_order(polar_gap_rad, max_degree)] = 0
    return count


@dataclass(frozen=True)
class Regularisation:
    """What a field is expected to be, as a difference from the reference."""

    variance: Floats
    """Of one coefficient, by degree."""
    centre: Complexes

    @classmethod
    def kaula(cls, max_degree: int) -> "Regularisation":
        return cls(kaula_rms(max_degree) ** 2, np.zeros((max_degree + 1,) * 2, complex))

    def prior(
        self,
        max_degree: int,
        held: RegularisedOrders,
        gap_rad: float,
        scale: float,
        fixed: Sequence[Normals],
    ) -> Prior:
        """The prior, with the expected variances multiplied by `scale`."""
        size = max_degree + 1
        orders = {"polar-gap": first_free_order(gap_rad, max_degree), "all": size, "none": 0}[held]
        exists = unknowns(max_degree) > 0
        variance = np.maximum(scale * self.variance[:size, None], 1e-100)
        inverse_variance = (exists & (np.arange(size) < orders)) / variance
        return Prior(inverse_variance, self.centre[:size, :size] * exists, fixed)


def orders_to_hold(
    wanted: Orders,
    torus: Torus,
    observables: Sequence[Observable],
    aliasing: Aliasing,
    signal_variance: Floats,
    fixed: Sequence[Normals],
) -> RegularisedOrders:
    """With "auto", all orders if the track is sparse or the errors outgrow the signal."""
    if wanted != "auto":
        return wanted
    top = torus.max_degree
    free = min(first_free_order(torus.geometry.polar_gap_rad, top), top)

    def is_weak(order: int) -> bool:
        normal = torus.normal(order, observables) + sum(2 * part.block(order) for part in fixed)
        variance = 2 * np.sum(inverse_root(normal) ** 2, axis=0)
        return bool(np.mean(variance[-5:]) > signal_variance[top])

    weak = aliasing.is_severe or any(map(is_weak, (free, (free + top) // 2, top)))
    return "all" if weak else "polar-gap"


def contribution(prior: Prior, variance: Floats) -> Floats:
    """The share of each coefficient that came from the regularisation (Wermuth 2008, 2.75)."""
    return np.asarray(np.clip(prior.inverse_variance * variance, 0, 1))


def estimate_scale(prior: Prior, scale: float, x: Complexes, variance: Floats) -> float:
    """The regularisation's variance component: its square sum over its redundancy."""
    held = unknowns(len(x) - 1) * (prior.inverse_variance > 0)
    redundancy = float(np.sum(held * (1 - contribution(prior, variance))))
    square_sum = float(np.sum(prior.inverse_variance * abs(x - prior.centre) ** 2)) * scale
    estimate = square_sum / redundancy if redundancy >= _FEWEST_DETERMINED else 1.0
    return float(np.clip(estimate, *_SCALE_RANGE))
