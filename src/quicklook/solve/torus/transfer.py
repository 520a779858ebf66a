"""Transfer coefficients: what an observable makes of the line (l, k) of the potential.

Wermuth (2008), table 2.2, in the local orbital frame: x along track, y along the orbit's normal,
z radial. A derivative along the track multiplies by i k; one across it needs inclination functions
of its own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.normal import GM_M3_S2, RADIUS_M
from quicklook.harmonics import ladder
from quicklook.harmonics.ladder import Quantity


class Transfer(NamedTuple):
    """An observable is `phase` times `factor(l, k)` times the potential's line."""

    quantity: Quantity
    factor: Callable[[Floats, Floats], Floats]
    phase: complex = 1
    across: bool = False

    def table(self, degree: Floats, k: Floats, radius_m: float) -> Floats:
        """The factor as [l, k], in the observable's unit."""
        unit = ladder.unit(self.quantity, GM_M3_S2, RADIUS_M)
        unit *= (RADIUS_M / radius_m) ** ladder.DERIVATIVE_ORDER[self.quantity]
        return unit * self.factor(*np.meshgrid(degree, k, indexing="ij"))


TRANSFERS = {
    "energy": Transfer("potential", lambda l, k: np.ones(l.shape)),
    "along": Transfer("gravity", lambda l, k: k, phase=1j),
    "cross": Transfer("gravity", lambda l, k: np.ones(l.shape), across=True),
    "radial": Transfer("gravity", lambda l, k: -(l + 1)),
    "xx": Transfer("tensor", lambda l, k: -(l + 1) - k**2),
    "yy": Transfer("tensor", lambda l, k: k**2 - (l + 1) ** 2),
    "zz": Transfer("tensor", lambda l, k: (l + 1) * (l + 2)),
    "xy": Transfer("tensor", lambda l, k: k, phase=1j, across=True),
    "xz": Transfer("tensor", lambda l, k: -k * (l + 2), phase=1j),
    "yz": Transfer("tensor", lambda l, k: -(l + 2), across=True),
}
