"""Tables of points: where to evaluate a model, and geoid heights from GPS and levelling."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quicklook.arrays import Floats
from quicklook.errors import InputError
from quicklook.formats.measurements.table import LENGTH_UNITS_M
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.table import Block, Table
from quicklook.formats.text import open_text, read_lines

_OWN_NAMES = {"lat": "lat_deg", "lon": "lon_deg", "radius": "radius_m"}
"""These outrank other headings that could mean the same, such as r or lat_geodetic_deg."""
_ANGLE_UNITS_DEG = {"deg": 1.0, "rad": 180 / np.pi}
_HEIGHT_UNITS_M = {"m": 1.0, "cm": 0.01, "mm": 0.001}
_LARGEST_GEOID_HEIGHT_M = 150.0


@dataclass(frozen=True, eq=False)
class Points:
    """Geocentric coordinates, and the table that they came from."""

    lat_deg: Floats
    lon_deg: Floats
    radius_m: Floats
    columns: list[tuple[str, Floats | list[str]]]
    """The whole table, with the coordinates under the names above."""


@dataclass(frozen=True, eq=False)
class Benchmarks:
    """Geodetic coordinates, and the ellipsoidal less the levelled height."""

    lat_deg: Floats
    lon_deg: Floats
    geoid_height_m: Floats


def read_points(path: Path, settings: InputSettings, least_radius_m: float) -> Points:
    """Columns lat_deg, lon_deg and radius_m. A radius below the least is taken for a slip."""
    block = _whole_table(path, _OWN_NAMES | settings.columns)
    table = block.table
    lat, lon, radius = table.need("lat", "lon", "radius")
    if "geodetic" in table.columns[lat].qualifiers:
        raise InputError(f"{path}: {table.columns[lat].label}: the latitude must be geocentric")
    usual = LENGTH_UNITS_M[settings.position_unit or "m"]
    radius_m = block.numbers([radius])[:, 0] * table.factor(radius, LENGTH_UNITS_M, usual)
    block.require(np.isfinite(radius_m), radius, "is not a radius")
    block.require(
        radius_m >= least_radius_m,
        radius,
        "is deep inside the body: give the distance from its centre, in metres or with "
        "--position-unit km",
    )
    lat_deg, lon_deg = _angles_deg(block)
    whole: list[tuple[str, Floats | list[str]]] = [
        (column.label, [cell.strip() for cell in block.cells(index)])
        for index, column in enumerate(table.columns)
    ]
    whole[lat], whole[lon] = ("lat_deg", lat_deg), ("lon_deg", lon_deg)
    whole[radius] = ("radius_m", radius_m)
    return Points(lat_deg, lon_deg, radius_m, whole)


def read_benchmarks(path: Path, settings: InputSettings) -> Benchmarks:
    """Latitude, longitude, and either the geoid height or the two heights that give it."""
    block = _whole_table(path, settings.columns)
    table = block.table
    lat_deg, lon_deg = _angles_deg(block)
    if table.find("geoid_height") is None and table.find("levelled_height") is not None:
        columns = table.need("ellipsoidal_height", "levelled_height")
    else:
        columns = table.need("geoid_height")
    heights_m = block.numbers(columns) * [table.factor(c, _HEIGHT_UNITS_M, 1.0) for c in columns]
    geoid_m = heights_m[:, 0] - heights_m[:, 1:].sum(axis=1)
    block.require(
        np.abs(geoid_m) < _LARGEST_GEOID_HEIGHT_M, columns[0], "gives no geoid height in metres"
    )
    return Benchmarks(lat_deg, lon_deg, geoid_m)


def _whole_table(path: Path, mapping: Mapping[str, str | int]) -> Block:
    with open_text(path) as text:
        table = Table(read_lines(text, str(path)), str(path), mapping)
        blocks = list(table.blocks())
    lines = [line for block in blocks for line in block.lines]
    return Block(table, lines, [row for block in blocks for row in block.rows])


def _angles_deg(block: Block) -> tuple[Floats, Floats]:
    columns = block.table.need("lat", "lon")
    factors = [block.table.factor(column, _ANGLE_UNITS_DEG, 1.0) for column in columns]
    lat_deg, lon_deg = (block.numbers(columns) * factors).T
    block.require(np.abs(lat_deg) <= 90 + 1e-9, columns[0], "is not a latitude from -90 to 90")
    block.require(np.abs(lon_deg) <= 720, columns[1], "is not a longitude in degrees")
    return lat_deg.clip(-90, 90), lon_deg
