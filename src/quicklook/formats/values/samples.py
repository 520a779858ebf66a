"""From the numbers of a file to values that can be adjusted: geocentric, less the normal field."""

from dataclasses import dataclass

import numpy as np
import structlog

from quicklook.arrays import Bools, Floats
from quicklook.data.sources import UNITS, Values
from quicklook.earth.frames import itrs_to_lnof, position_from_geocentric, position_from_geodetic
from quicklook.earth.normal import normal_potential_m2_s2, normal_tensor_e
from quicklook.errors import InputError
from quicklook.formats.values.names import Name
from quicklook.harmonics.model import TideSystem
from quicklook.harmonics.tensors import COMPONENTS, rotate_tensor

RADIUS_M = (6.34e6, 8.4e6)
"""From under the deepest sea floor at the poles to 2000 km up."""

_LARGEST = {"m2/s2": 1500.0, "m": 150.0, "mGal": 1500.0, "E": 500.0}
"""No median of a real disturbing field comes near these, not even of one region."""
_CHUNK = 1 << 18
"""Points whose normal field is worked out at once, which bounds the memory."""

log = structlog.get_logger()


@dataclass(frozen=True, eq=False)
class Places:
    """Geocentric coordinates."""

    lat_deg: Floats
    lon_deg: Floats
    radius_m: Floats

    @classmethod
    def geodetic(cls, lat_deg: Floats, lon_deg: Floats, height_m: Floats | float) -> "Places":
        x, _, z = position_from_geodetic(lat_deg, 0.0, height_m).T
        return cls(np.degrees(np.arctan2(z, x)), lon_deg, np.hypot(x, z))


def needs_height(name: Name) -> bool:
    """Geoid heights and gravity on the ellipsoid are usual; gradients there are not."""
    return name.quantity in (*COMPONENTS, "potential")


def to_values(
    file: str, name: Name, at: Places, numbers: Floats, sigma: Floats | None, system: TideSystem
) -> Values:
    """`numbers` and `sigma` are in the quantity's own unit. Empty values are left out."""
    assert name.quantity is not None
    kept = np.isfinite(numbers)
    if not kept.any():
        raise InputError(f"{file}: {name.label}: holds no values")
    if not kept.all():
        log.warning("empty values are left out", file=file, of=name.label, count=int(sum(~kept)))
    kept &= ~_repeated_meridian(at, numbers)
    rows = slice(None) if kept.all() else kept
    lat_deg, lon_deg, radius_m = at.lat_deg[rows], at.lon_deg[rows], at.radius_m[rows]
    values, unit = numbers[rows].copy(), UNITS[name.quantity]
    is_full = needs_height(name) and not name.is_disturbing
    for first in range(0, len(values) if is_full else 0, _CHUNK):
        part = slice(first, first + _CHUNK)
        position_m = position_from_geocentric(lat_deg[part], lon_deg[part], radius_m[part])
        values[part] -= _normal(name.quantity, position_m)
    if (size := float(np.median(abs(values)))) > _LARGEST[unit]:
        advice = "is it in another unit?"
        if is_full:
            advice += f" If the normal field is taken off, name it disturbing_{name.quantity}"
        raise InputError(f"{file}: {name.label}: {size:.4g} {unit} from the normal field; {advice}")
    own_sigma = None if sigma is None else sigma[rows]
    return Values(name.quantity, lat_deg, lon_deg, radius_m, values, own_sigma, system)


def _normal(quantity: str, position_itrs_m: Floats) -> Floats:
    if quantity == "potential":
        return normal_potential_m2_s2(position_itrs_m)
    tensor_e = rotate_tensor(itrs_to_lnof(position_itrs_m), normal_tensor_e(position_itrs_m))
    return tensor_e[:, COMPONENTS.index(quantity)]


def _repeated_meridian(at: Places, numbers: Floats) -> Bools:
    """Many grids end with their first meridian again, which is no second observation."""
    west, east = at.lon_deg == at.lon_deg.min(), at.lon_deg == at.lon_deg.min() + 360
    seen = set(zip(at.lat_deg[west], at.radius_m[west], strict=True))
    east[east] = [p in seen for p in zip(at.lat_deg[east], at.radius_m[east], strict=True)]
    if not np.isfinite(numbers[west]).any():
        east[:] = False
    return np.asarray(east)
