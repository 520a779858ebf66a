"""Tables of points: where to evaluate a model, and geoid heights from GPS and levelling."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import structlog

from quicklook.arrays import Floats
from quicklook.earth.frames import position_from_geodetic
from quicklook.earth.normal import WGS84_SEMI_MAJOR_AXIS_M
from quicklook.errors import InputError
from quicklook.formats.kinds import POINTS, refuse_other_kinds
from quicklook.formats.measurements.table import LENGTH_UNITS_M
from quicklook.formats.settings import InputSettings
from quicklook.formats.tables.angles import read_angle_deg
from quicklook.formats.tables.geoid_heights import read_geoid_height_m
from quicklook.formats.tables.table import Block, Table
from quicklook.formats.text import open_text, read_lines

_OWN_NAMES = {"lat": "lat_deg", "lon": "lon_deg", "radius": "radius_m"}
"""These outrank other headings that could mean the same, such as r or lat_geodetic_deg."""
_SUMMARY = re.compile(r"((grand )?totals?|sum|summe|mean|average):?", re.IGNORECASE)
_LOW_ORBITS_KM = (150, 1500)
"""Heights that all lie in this range may as well be a satellite's as a landscape's."""

log = structlog.get_logger()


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
    """Geocentric latitude and radius, or geodetic latitude and height.

    A radius below the least is taken for a slip.
    """
    block = _whole_table(path, _OWN_NAMES | settings.columns)
    table = block.table
    lat_deg, lon_deg = read_angle_deg(block, "lat"), read_angle_deg(block, "lon")
    lat, lon = table.need("lat", "lon")
    whole: list[tuple[str, Floats | list[str]]] = [
        (column.label, [cell.strip() for cell in block.cells(index)])
        for index, column in enumerate(table.columns)
    ]
    whole[lon] = ("lon_deg", lon_deg)
    if (height := _height_column(table)) is None:
        radius_m = _radius_m(block, settings, least_radius_m)
        whole[lat], whole[table.need("radius")[0]] = ("lat_deg", lat_deg), ("radius_m", radius_m)
    else:
        whole[lat] = ("lat_geodetic_deg", lat_deg)
        height_m = _height_m(block, height, settings, least_radius_m)
        x, _, z = position_from_geodetic(lat_deg, 0.0, height_m).T
        lat_deg, radius_m = np.degrees(np.arctan2(z, x)), np.hypot(x, z)
        whole += [("lat_deg", lat_deg), ("radius_m", radius_m)]
    return Points(lat_deg, lon_deg, radius_m, whole)


def _height_column(table: Table) -> int | None:
    """None if the points are given by their radius."""
    if table.candidates("radius") and not table.is_mapped("height"):
        return None
    found = table.find("height")
    found = table.find("ellipsoidal_height") if found is None else found
    if found is None:
        raise table.lacks("radius or ellipsoidal height", "radius")
    return found


def _radius_m(block: Block, settings: InputSettings, least_radius_m: float) -> Floats:
    table = block.table
    lat, radius = table.need("lat", "radius")
    if table.columns[lat].qualifiers & {"geodetic", "wgs84"}:
        raise InputError(
            f"{table.name}: {table.columns[lat].label}: beside a radius, the latitude must be "
            "geocentric; a geodetic one goes with a height"
        )
    usual = LENGTH_UNITS_M[settings.position_unit or "m"]
    radius_m = block.numbers([radius])[:, 0] * table.factor(radius, LENGTH_UNITS_M, usual)
    block.require(np.isfinite(radius_m), radius, "is not a radius")
    block.require(
        radius_m >= least_radius_m,
        radius,
        "is deep inside the body: give the distance from its centre, in metres or with "
        "--position-unit km, or head the column 'height'",
    )
    return radius_m


def _height_m(block: Block, height: int, settings: InputSettings, least_radius_m: float) -> Floats:
    table, column = block.table, block.table.columns[height]
    is_earth = 0.8 < least_radius_m / WGS84_SEMI_MAJOR_AXIS_M <= 1
    if not is_earth or "geocentric" in table.columns[table.need("lat")[0]].qualifiers:
        raise InputError(
            f"{table.name}: {column.label}: a height counts from the WGS84 ellipsoid, at a "
            "geodetic latitude; for a geocentric one or another body, give the radius"
        )
    usual = LENGTH_UNITS_M[settings.position_unit or "m"]
    height_m = block.numbers([height])[:, 0] * table.factor(height, LENGTH_UNITS_M, usual)
    block.require(height_m > least_radius_m - WGS84_SEMI_MAJOR_AXIS_M, height, "is not a height")
    low, high = _LOW_ORBITS_KM
    if (
        not (column.unit or settings.position_unit)
        and low < height_m.min() <= height_m.max() < high
    ):
        log.warning("heights are read in m; if they are km, give --position-unit", file=table.name)
    if column.remarks & {"msl", "sea", "orthometric"}:
        log.warning("heights above sea level are taken as ellipsoidal", file=table.name)
    return height_m


def read_benchmarks(path: Path, settings: InputSettings) -> Benchmarks:
    """Latitude, longitude, and either the geoid height or the two heights that give it."""
    block = _whole_table(path, settings.columns)
    lat_deg, lon_deg = read_angle_deg(block, "lat"), read_angle_deg(block, "lon")
    return Benchmarks(lat_deg, lon_deg, read_geoid_height_m(block))


def _whole_table(path: Path, mapping: Mapping[str, str | int]) -> Block:
    with open_text(path) as text:
        refuse_other_kinds(text, str(path), POINTS)
        table = Table(read_lines(text, str(path)), str(path), mapping)
        blocks = list(table.blocks())
    if not blocks:
        raise InputError(f"{path}: holds no points")
    if table.commented_rows:
        log.warning(
            "rows that begin with # are left out", file=str(path), rows=table.commented_rows
        )
    lines = [line for block in blocks for line in block.lines]
    rows = [row for block in blocks for row in block.rows]
    if len(rows) > 1 and any(_SUMMARY.fullmatch(cell.strip()) for cell in rows[-1][:2]):
        log.warning("the last row sums the others up, and is left out", file=str(path))
        del lines[-1], rows[-1]
    return Block(table, lines, rows)
