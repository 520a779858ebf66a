"""What the reduction and the adjustment need to know of an observable."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.data.arcs import Arcs
from quicklook.earth.normal import GM_M3_S2, RADIUS_M
from quicklook.harmonics import ladder
from quicklook.harmonics.ladder import Quantity
from quicklook.preprocess.tile import TileData


class Transfer(NamedTuple):
    """An observable is `phase` times `factor(l, k)` times the potential's line (l, k).

    Wermuth (2008), table 2.2, with x along track, y along the orbit's normal and z radial. A
    derivative along the track multiplies by i k; one `across` it has its own inclination functions.
    """

    quantity: Quantity
    factor: Callable[[Floats, Floats], Floats]
    phase: complex = 1
    across: bool = False

    def table(self, degree: Floats, k: Floats, radius_m: float) -> Floats:
        """The factor as [l, k], in the observable's unit."""
        unit = ladder.unit(self.quantity, GM_M3_S2, RADIUS_M)
        unit *= (RADIUS_M / radius_m) ** ladder.DERIVATIVE_ORDER[self.quantity]
        return unit * self.factor(*np.meshgrid(degree, k, indexing="ij"))


class Observable(Protocol):
    """A linear functional of the field along the orbit. Subclass it for the defaults."""

    name: str
    quantity: Quantity
    """The Earth-fixed fields that `matrix` combines; it sets the unit."""
    components: tuple[str, ...]
    transfers: Mapping[str, Transfer]
    """For each of its directions that no other observable has."""
    floor_asd: float
    """No data is taken to be better than this: about the error of the fast synthesis."""

    def reduce(self, tile: TileData) -> Iterable[Arcs]:
        """The tile's measurements less the normal field and the tides."""

    def observed(self, arcs: Arcs, use: Collection[str], parts: Sequence[Arcs]) -> list[str]:
        """The components that enter the adjustment, given `solver.use` and all other arcs."""

    def matrix(self, arcs: Arcs, columns: Ints, rows: slice) -> Floats:
        """From the Earth-fixed fields to these components: (n or 1, components, fields)."""

    def first_psd(self, arcs: Arcs, frequency_hz: Floats) -> Floats:
        """The noise that is assumed until there are residuals; one-sided."""

    def direction(self, arcs: Arcs, component: str) -> tuple[str, float]:
        """The transfer coefficient that describes a component best, and its sign."""
        return component, 1.0

    def subtract(self, arcs: Arcs, itrs: Floats) -> Floats:
        """The values less a model's, which are `quantity` in the ITRS."""

    def among(self, parts: Iterable[Arcs]) -> list[Arcs]:
        """Its own arcs."""
        return [arcs for arcs in parts if arcs.observable == self.name]
