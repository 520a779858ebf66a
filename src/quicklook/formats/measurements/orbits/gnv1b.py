"""The orbits of GRACE and GRACE-FO at level 1B, as text: GNV1B, and the inertial GNI1B.

A row has the GPS time in seconds since 2000-01-01 12:00, the satellite's letter, E or I for the
frame, the position and its errors in m, the velocity and its errors in m/s, and eight bits. Those
tell of the processing, not of a bad position, and are not used.
"""

import re
from collections.abc import Iterator
from itertools import chain

from quicklook.errors import InputError
from quicklook.formats.measurements.source import Item, Source
from quicklook.formats.measurements.table import items_of
from quicklook.formats.tables.table import Table
from quicklook.formats.text import read_whole_lines

_ROW = re.compile(r"\s*\d{8,10}(\.\d*)?\s+[A-D]\s+(?P<frame>[EI])\s")
_COLUMNS = (
    "gps_time satellite frame xpos_m ypos_m zpos_m sigma_x sigma_y sigma_z "
    "vx_m_s vy_m_s vz_m_s vx_error vy_error vz_error bits"
)
_RECORDS = re.compile(r"(?:num_records|NUMBER OF DATA RECORDS)\s*:\s*(\d{1,9})")


def read_gnv1b(source: Source) -> Iterator[Item]:
    """With either header, YAML or the older one, or with none."""
    lines = read_whole_lines(source.text, source.name)
    number, line, first = next(
        (number, line, match) for number, line in enumerate(lines, 1) if (match := _ROW.match(line))
    )
    source.settings = source.settings.model_copy(
        update={"time_format": "grace-seconds", "time_scale": "gps"}
    )
    rows = _rows(chain([line], lines), number, first["frame"], source)
    table = Table(rows, source.name, {}, _COLUMNS, number)
    yield from items_of(table, source, "itrs" if first["frame"] == "E" else "gcrs")


def _rows(lines: Iterator[str], first_line: int, frame: str, source: Source) -> Iterator[str]:
    announced, epochs = _RECORDS.search(source.head), 0
    for number, line in enumerate(lines, first_line):
        if not line.endswith("\n") and 0 < len(line.split()) < len(_COLUMNS.split()):
            source.warn("file is cut off; its whole epochs were read")
            return
        if match := _ROW.match(line):
            if match["frame"] != frame:
                raise InputError(f"{source.name}: line {number}: the frame is no longer {frame}")
            epochs += 1
        yield line
    if announced and epochs < int(announced[1]):
        source.warn("file is cut off; its whole epochs were read")
