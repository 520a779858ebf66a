"""The errors of an orbit's positions, in whichever form a table's columns give them."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.formats.measurements.orbits.covariances import from_correlations
from quicklook.formats.tables.table import Block

_UNITS_M = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3}
_UNITS_M2 = {f"{unit}2": size**2 for unit, size in _UNITS_M.items()}
_PAIRS = ("xy", "xz", "yz")


def covariances_in(block: Block, position_unit: str) -> Floats | None:
    """Standard deviations or variances, alone or with correlations or covariances.

    Columns without a unit have that of the standard deviations, or else of the positions.
    """
    table = block.table

    def values(quantities: list[str], factors: dict[str, float], usual: float) -> Floats:
        columns = [table.find(quantity) for quantity in quantities]
        scale = [1.0 if c is None else table.factor(c, factors, usual) for c in columns]
        return block.numbers(columns) * scale

    unit_m = _UNITS_M.get(position_unit, 1.0)
    if (sigma_x := table.find("sigma_x")) is not None:
        unit_m = table.factor(sigma_x, _UNITS_M, unit_m)
    elif table.find("cov_xx") is None:
        return None
    sigma_m = values([f"sigma_{axis}" for axis in "xyz"], _UNITS_M, unit_m)
    given_m2 = values([f"cov_{pair}" for pair in ("xx", "yy", "zz", *_PAIRS)], _UNITS_M2, unit_m**2)
    sigma_m = np.where(sigma_m > 0, sigma_m, np.sqrt(given_m2[:, :3].clip(min=0)))
    implied_m2 = from_correlations(sigma_m, values([f"corr_{pair}" for pair in _PAIRS], {}, 1.0))
    return np.where(np.isnan(given_m2), implied_m2, given_m2)
