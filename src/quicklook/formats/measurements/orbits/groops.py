"""Orbits and their covariances as GROOPS instrument files, in which TU Graz publishes them.

After the line ``groops instrument`` come the type and the number of arcs, and then each arc: the
number of its epochs, and for each the MJD in GPS time and the values in SI units. The frame is not
stated. A kinematic orbit has zeros for its velocities, and its covariances are a second file.
"""

from collections.abc import Iterator

from quicklook.data.series import OrbitSeries, Packet
from quicklook.errors import InputError
from quicklook.formats.measurements.source import Item, Part, Source
from quicklook.formats.measurements.table import items_of
from quicklook.formats.tables.table import Table
from quicklook.formats.tables.times import TimeColumn
from quicklook.formats.text import read_whole_lines

_ORBIT = "-6"
_ORBIT_COLUMNS = "mjd_gps x_m y_m z_m vx_m_s vy_m_s vz_m_s ax ay az"
_COVARIANCE_COLUMNS = "mjd_gps xx yy zz xy xz yz"


def read_groops(source: Source) -> Iterator[Item]:
    """A kinematic orbit comes as parts, which wait for any file of covariances."""
    lines = enumerate(read_whole_lines(source.text, source.name), 1)
    number, words = next(
        (number, words)
        for number, line in lines
        if (words := line.partition("#")[0].split()) and words[0].startswith("-")
    )
    headings = _ORBIT_COLUMNS if words[0] == _ORBIT else _COVARIANCE_COLUMNS
    rows = _rows(lines, words[1:], len(headings.split()), source)
    table = Table(rows, source.name, {}, headings, number + 1)
    if not table.first_row:
        raise InputError(f"{source.name}: holds no epochs")
    if words[0] != _ORBIT:
        time = TimeColumn(table, source)
        for block in table.blocks():
            yield Part(source.name, "covariances", time.read(block), block.numbers(range(1, 7)))
        return
    for item in items_of(table, source, source.settings.orbit_frame or "either"):
        series = item.series if isinstance(item, Packet) else None
        if isinstance(series, OrbitSeries) and series.orbit == "kinematic":
            is_celestial = source.facts.get("frame", "").startswith("GCRS")
            yield Part.of_positions(source.name, series, is_celestial)
        else:
            yield item


def _rows(
    lines: Iterator[tuple[int, str]], counts: list[str], width: int, source: Source
) -> Iterator[str]:
    """The lines, with blank ones in place of the counts; those show whether the file is whole."""
    epochs = 0
    for _, line in lines:
        words = line.partition("#")[0].split()
        if len(words) == 1 and words[0].isdecimal():
            counts.append(words[0])
            line = "\n"
        elif len(words) < width and not line.endswith("\n"):
            break
        else:
            epochs += bool(words)
        yield line
    arcs, *sizes = (int(count) if count.isdecimal() else 0 for count in counts or ["0"])
    if len(sizes) < arcs or epochs < sum(sizes):
        source.warn("file is cut off; its whole epochs were read")
