"""Values from a table with one point a row."""

from pathlib import Path

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.sources import Values
from quicklook.errors import InputError
from quicklook.formats.kinds import POINTS, refuse_other_kinds
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.angles import read_angle_deg
from quicklook.formats.tables.table import Block, Table
from quicklook.formats.text import open_text, read_lines
from quicklook.formats.values.names import Name, pair_up, parse_name
from quicklook.formats.values.samples import RADIUS_M, Places, needs_height, to_values

_OWN_NAMES = {"lat": "lat_deg", "lon": "lon_deg", "radius": "radius_m"}
_LENGTH_UNITS_M = {"m": 1.0, "km": 1e3}


def read_table(path: Path, settings: InputSettings) -> list[Values]:
    """One set of values for each column that names a quantity.

    With a radius the latitude is geocentric. With a height over the ellipsoid it is geodetic, and
    so it is with neither, for values on the ellipsoid.
    """
    file = str(path)
    with open_text(path) as text:
        refuse_other_kinds(text, file, POINTS)
        table = Table(read_lines(text, file), file, _OWN_NAMES | settings.columns)
        coordinates = _Coordinates(table, settings)
        names = _names(table, coordinates.columns, settings)
        pairs = pair_up(names, file)
        if coordinates.vertical is None and any(needs_height(names[i]) for i in pairs):
            raise table.lacks("radius_m or height_m", "radius")
        wanted = [*pairs, *{sigma for sigma in pairs.values() if sigma is not None}]
        parts = []
        for block in table.blocks():
            numbers = dict(zip(wanted, block.numbers(wanted).T, strict=True))
            for value, sigma in pairs.items():
                if sigma is not None:
                    good = (numbers[sigma] > 0) | np.isnan(numbers[value])
                    block.require(good, sigma, "is not a standard deviation above zero")
            parts.append(np.array([*coordinates.of(block), *numbers.values()]))
    if not parts:
        raise InputError(f"{file}: holds no rows")
    lat_deg, lon_deg, radius_m, *rest = np.concatenate(parts, axis=1)
    del parts
    at, numbers = Places(lat_deg, lon_deg, radius_m), dict(zip(wanted, rest, strict=True))

    def scaled(column: int, like: Name) -> Floats:
        assert like.quantity is not None
        column_values: Floats = numbers[column]
        return column_values * (names[column] if names[column].unit else like).factor(
            like.quantity, file
        )

    return [
        to_values(
            file,
            names[value],
            at,
            scaled(value, names[value]),
            None if sigma is None else scaled(sigma, names[value]),
            settings.model_tide_system or "unknown",
        )
        for value, sigma in pairs.items()
    ]


def _names(table: Table, coordinates: list[int], settings: InputSettings) -> dict[int, Name]:
    """What `input.columns` calls a column outranks its heading."""
    names = {i: parse_name(c.label) for i, c in enumerate(table.columns) if i not in coordinates}
    for quantity in settings.columns:
        if parse_name(quantity).quantity and (column := table.find(quantity)) is not None:
            unit = table.columns[column].unit
            names[column] = parse_name(f"{quantity} [{unit or ''}]")
    return names


class _Coordinates:
    def __init__(self, table: Table, settings: InputSettings) -> None:
        self._angles = lat, _ = table.need("lat", "lon")
        radius = table.find("radius")
        self._is_geodetic = radius is None
        lengths = (table.find(quantity) for quantity in ("radius", "height", "ellipsoidal_height"))
        self.vertical = next((column for column in lengths if column is not None), None)
        self.columns = [*self._angles, *([] if self.vertical is None else [self.vertical])]
        other = "geocentric" if self._is_geodetic else "geodetic"
        if other in table.columns[lat].qualifiers:
            raise InputError(
                f"{table.name}: {table.columns[lat].label}: give a geocentric latitude with"
                " radius_m, or a geodetic one with height_m"
            )
        self._unit_m = _LENGTH_UNITS_M[settings.position_unit or "m"]
        if self.vertical is not None:
            self._unit_m = table.factor(self.vertical, _LENGTH_UNITS_M, self._unit_m)

    def of(self, block: Block) -> tuple[Floats, Floats, Floats]:
        """Geocentric latitude, longitude and radius."""
        lat_deg, lon_deg = read_angle_deg(block, "lat"), read_angle_deg(block, "lon")
        if self.vertical is None:
            at = Places.geodetic(lat_deg, lon_deg, 0.0)
        else:
            length_m = block.numbers([self.vertical])[:, 0] * self._unit_m
            at = (Places.geodetic if self._is_geodetic else Places)(lat_deg, lon_deg, length_m)
            good = (at.radius_m >= RADIUS_M[0]) & (at.radius_m <= RADIUS_M[1])
            what = (
                "height over the ellipsoid" if self._is_geodetic else "distance from the geocentre"
            )
            block.require(good, self.vertical, f"is no {what} between the ground and 2000 km up")
        return at.lat_deg, at.lon_deg, at.radius_m
