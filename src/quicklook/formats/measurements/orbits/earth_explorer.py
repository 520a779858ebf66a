"""Orbits as Earth Explorer files (``.EOF``), as the Sentinels have them."""

import re
from collections.abc import Iterator

from quicklook.errors import InputError
from quicklook.formats.measurements.orbits.checks import StatedFrame
from quicklook.formats.measurements.orbits.identity import choose_satellite, identifier
from quicklook.formats.measurements.source import Item, Source
from quicklook.formats.measurements.table import items_of
from quicklook.formats.measurements.xml_records import Layout, read_records
from quicklook.formats.tables.table import Table

_VECTOR = Layout("OSV", ["UTC", "X", "Y", "Z", "VX", "VY", "VZ", "Quality"])
_COLUMNS = "time_utc x_m y_m z_m vx_m_s vy_m_s vz_m_s flag"
_FRAMES: dict[str, StatedFrame] = {"EARTH_FIXED": "itrs", "GEO_MEAN_2000": "eme2000"}
_GOOD = re.compile("0*|NOMINAL")
"""Older files have zeros. The others say DEGRADED and a cause, such as a manoeuvre."""


def read_earth_explorer(source: Source) -> Iterator[Item]:
    """The state vectors, flagged unless their quality is nominal."""
    if mission := _in_header("Mission", source):
        choose_satellite([identifier(mission)], source)
    stated = _in_header("Ref_Frame", source)
    frame = _FRAMES.get(stated, source.settings.orbit_frame)
    if stated and frame is None:
        raise InputError(f"{source.name}: the frame {stated} is not {' or '.join(_FRAMES)}")
    table = Table(_rows(source), source.name, {}, _COLUMNS)
    if not table.first_row:
        raise InputError(f"{source.name}: holds no state vectors")
    yield from items_of(table, source, frame)


def _in_header(tag: str, source: Source) -> str:
    match = re.search(rf"<(?:\w+:)?{tag}>([^<]*)<", source.head)
    return match[1].strip().upper() if match else ""


def _rows(source: Source) -> Iterator[str]:
    """Each vector as a row, on its line of the file where that can be."""
    number = 0
    for records in read_records(source.text, source.name, [_VECTOR]):
        for line, row in zip(records.lines, records.rows, strict=True):
            *cells, quality = ("".join(cell.split()).upper() for cell in row)
            cells[0] = cells[0].removeprefix("UTC=")
            yield from "\n" * (line - number - 1)
            flag = "0" if _GOOD.fullmatch(quality) else "1"
            yield " ".join([*(cell or "nan" for cell in cells), flag]) + "\n"
            number = line
