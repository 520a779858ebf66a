"""What other sources know of the field: values at points, and dense normal equations."""

from dataclasses import dataclass

from quicklook.arrays import Floats, Ints
from quicklook.harmonics.model import TideSystem

UNITS = {
    "potential": "m2/s2",
    "height_anomaly": "m",
    "gravity_anomaly": "mGal",
    "gravity_disturbance": "mGal",
    **dict.fromkeys(("xx", "yy", "zz", "xy", "xz", "yz"), "E"),
}
"""The quantities that can be observed at a point. Gradients are in the LNOF."""


@dataclass(frozen=True, eq=False)
class Values:
    """One of the quantities of `UNITS` at geocentric coordinates, less that of the normal field."""

    quantity: str
    lat_deg: Floats
    lon_deg: Floats
    radius_m: Floats
    values: Floats
    sigma: Floats | None = None
    tide_system: TideSystem = "unknown"

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False)
class Equations:
    """`matrix` (coefficients - `apriori`) = `right_side`, with no other parameter left in them."""

    terms: Ints
    """(n, 3): degree, order, and 0 for C or 1 for S."""
    apriori: Floats
    matrix: Floats
    right_side: Floats
    square_sum: float | None
    """y' P y of the observations less the a priori field."""
    observations: int | None
    """Less the parameters that were eliminated."""
    gm_m3_s2: float
    radius_m: float
    tide_system: TideSystem
    span_gps_s: tuple[float, float] | None = None

    @property
    def max_degree(self) -> int:
        return int(self.terms[:, 0].max())
