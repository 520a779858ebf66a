"""A table's time column: dates or counts, on a scale that it or the settings must state."""

import re
from decimal import Decimal

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.time import (
    DAY_S,
    GPS_EPOCH_MJD,
    TimeScale,
    calendar_from_gps,
    gps_from_calendar,
    parse_time,
)
from quicklook.errors import InputError
from quicklook.formats.measurements.plausible import LATEST_GPS_S, naming
from quicklook.formats.measurements.source import Source
from quicklook.formats.tables.table import Block, Table

_SCALES: dict[str, TimeScale] = {
    **dict.fromkeys(("gps", "gpst"), "gps"),
    **dict.fromkeys(("utc", "z", "+00:00"), "utc"),
    "tai": "tai",
    "tt": "tt",
}
_COUNTS = {
    "mjd": (Decimal(GPS_EPOCH_MJD), 86400),
    "jd": (GPS_EPOCH_MJD + Decimal("2400000.5"), 86400),
    "unix": (Decimal(315_964_800), 1),
}
"""Each count's value at the GPS epoch, and its unit in seconds."""
_DATE = re.compile(
    r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:[t ]\s*(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d*)?))?)?\s*(\S*)"
)
_DAY_FIRST = re.compile(r"^(\d\d?)\.(\d\d?)\.(\d{4})")
_YEAR_LAST = re.compile(r"\d\d?[-/]\d\d?[-/]\d{2,4}\b")
_HAS_DATE = re.compile(r"\d[-/.]\d\d?[-/.]\d|\d{8}t\d|\d[- ][a-z]{3,}[- ]\d", re.IGNORECASE)


class TimeColumn:
    """Turns the time column of each block into GPS seconds."""

    def __init__(self, table: Table, source: Source) -> None:
        self._source = source
        time, date = table.find("time"), table.find("date")
        self._columns = [index for index in (date, time) if index is not None]
        if not self._columns:
            raise table.lacks("the time", "time")
        if ":" not in "".join(table.first_row[self._columns[-1] :][:1])[:3]:
            self._columns = self._columns[-1:]  # else the time of day belongs to the date
        self._column = table.columns[self._columns[-1]]
        words = self._column.qualifiers
        self._stated = next((scale for word, scale in _SCALES.items() if word in words), None)
        self._count = next((word for word in _COUNTS if word in words), source.settings.time_format)

    def read(self, block: Block) -> Floats:
        parts = zip(*(block.cells(column) for column in self._columns), strict=True)
        cells = [" ".join(part.strip() for part in row) for row in parts]
        t_gps_s = self._dates(block, cells) if _HAS_DATE.search(cells[0]) else self._counts(block)
        in_range = (t_gps_s >= 0) & (t_gps_s < LATEST_GPS_S)
        block.require(in_range, self._columns[-1], "is not a time between 1980 and 2100")
        return t_gps_s

    def _scale(self) -> TimeScale:
        scale = self._stated or self._source.settings.time_scale
        if scale is None:
            raise InputError(
                f"{self._source.name}: {self._column.label}: the time scale is not stated, and GPS "
                "time and UTC differ by 100 km of orbit; give --time-scale (gps, utc, tai or tt)"
            )
        return scale

    def _dates(self, block: Block, cells: list[str]) -> Floats:
        texts = [_DAY_FIRST.sub(r"\3-\2-\1", cell.lower()) for cell in cells]
        matches = [match for text in texts if (match := _DATE.fullmatch(text))]
        endings = {match[7] for match in matches}
        if len(matches) < len(texts) or len(endings) > 1 or not endings <= {"", *_SCALES}:
            return np.array([self._date(block, row, text) for row, text in enumerate(texts)])
        scale = _SCALES.get(endings.pop()) or self._scale()
        self._source.facts["time"] = f"dates, {scale.upper()}"
        parts = np.array([[p.replace(",", ".") for p in m.groups("0")[:6]] for m in matches], float)
        with naming(self._source.name):
            return gps_from_calendar(*parts.T, scale=scale)  # type: ignore[misc]

    def _date(self, block: Block, row: int, text: str) -> float:
        """The slow way, for zones and the rarer forms of ISO 8601."""
        if _YEAR_LAST.match(text):
            cause = f"{text!r} may begin with the day or the month; write it as 2009-11-01"
            raise block.error(row, self._columns[0], cause)
        if not _HAS_DATE.search(text):
            raise block.error(row, self._columns[0], f"{text[:40]!r} is not a date")
        try:
            t_gps_s = parse_time(text, "gps")
            names_its_scale = t_gps_s == parse_time(text, "tai")
        except InputError as error:
            raise block.error(row, self._columns[0], str(error)) from None
        return t_gps_s if names_its_scale else parse_time(text, self._scale())

    def _counts(self, block: Block) -> Floats:
        column = self._columns[-1]
        values = block.numbers([column])[:, 0]
        block.require(np.isfinite(values), column, "is not a time")
        # Seconds of the GPS week or day are headed "GPS" too.
        if self._count is None and self._stated == "gps" and values[0] > 365 * DAY_S:
            self._count = "gps-seconds"
        if self._count is None:
            raise InputError(
                f"{self._source.name}: {self._column.label}: what {values[0]:.12g} counts is not "
                "stated; give --time-format (gps-seconds, mjd, jd or unix)"
            )
        if self._count == "gps-seconds":
            self._source.facts["time"] = "GPS seconds"
            return values
        scale = self._stated or "utc" if self._count == "unix" else self._scale()
        self._source.facts["time"] = f"{self._count.upper()}, {scale.upper()}"
        # As a float, a Julian date is good to 40 microseconds: 30 cm of orbit.
        start, unit_s = _COUNTS[self._count]
        texts = (block.table.dialect.plain(cell).lower() for cell in block.cells(column))
        clock_s = np.array([float((Decimal(t.replace("d", "e")) - start) * unit_s) for t in texts])
        block.require(
            (clock_s >= 0) & (clock_s < LATEST_GPS_S), column, f"is no {self._count} time"
        )
        return gps_from_calendar(*calendar_from_gps(clock_s, "gps"), scale=scale)
