"""What the numbers in a time column count: from when, in which unit, and on which scale."""

import re
from decimal import Decimal
from typing import NamedTuple

from quicklook.earth.time import DAY_S, GPS_EPOCH_MJD, J2000_GPS_DAY, TimeScale, parse_time
from quicklook.errors import InputError
from quicklook.formats.measurements.source import Source
from quicklook.formats.tables.columns import Column


class Count(NamedTuple):
    name: str
    at_gps_epoch: Decimal
    unit_s: int
    scale: TimeScale | None
    """The scale that is meant where none is stated."""


_J2000_S = J2000_GPS_DAY * DAY_S
GPS_SECONDS = Count("GPS seconds", Decimal(0), 1, "gps")
_COUNTS = {
    "gps-seconds": GPS_SECONDS,
    "grace-seconds": Count("seconds since 2000-01-01 12:00", Decimal(-_J2000_S), 1, "gps"),
    "mjd": Count("MJD", Decimal(GPS_EPOCH_MJD), 86400, None),
    "jd": Count("JD", GPS_EPOCH_MJD + Decimal("2400000.5"), 86400, None),
    "unix": Count("UNIX", Decimal(315_964_800), 1, "utc"),
}
_SINCE = re.compile(r"(?:since|past|after|from)\s+(\d{4}-\d\d-\d\d(?:[T ]\d\d:[\d:.]+)?)?", re.I)
_UNITS_S = {"second": 1, "sec": 1, "s": 1, "minute": 60, "hour": 3600, "day": 86400, "d": 86400}
_GOCE_LAUNCH_GPS_S = 9.2e8
"""March 2009. As GRACE's count it is 2029, so larger numbers can only be GPS seconds."""


def choose_count(column: Column, first: float, beside_xpos: bool, source: Source) -> Count:
    """By the heading, or else by the settings. `first` is the column's first value."""
    if named := [word for word in _COUNTS if word in column.qualifiers]:
        return _COUNTS[named[0]]
    since = _SINCE.search(column.label)
    if since and since[1] and (count := _since(column.label[: since.start()], since[1])):
        return count
    if source.settings.time_format:
        return _COUNTS[source.settings.time_format]
    # Seconds of the GPS week or day are headed "GPS" too.
    says_gps = column.qualifiers & {"gps", "gpst"} and first > 365 * DAY_S
    if not says_gps or since or "j2000" in column.qualifiers:
        raise InputError(
            f"{source.name}: {column.label}: what {first:.12g} counts is not stated; "
            f"give --time-format ({', '.join(_COUNTS)})"
        )
    if re.match(r"gps[_ ]?time", column.label.lower()) and first < _GOCE_LAUNCH_GPS_S:
        if beside_xpos:  # both headings are those of GRACE's level 1B
            return _COUNTS["grace-seconds"]
        raise InputError(
            f"{source.name}: {column.label}: {first:.12g} may count from 1980 or, as GRACE's "
            "gps_time does, from 2000; give --time-format gps-seconds or grace-seconds"
        )
    if first < _J2000_S and column.label != "t_gps_s":
        source.warn("the times are before 2000; if GRACE's, give --time-format grace-seconds")
    return GPS_SECONDS


def _since(before: str, origin: str) -> Count | None:
    """A heading such as ``time (seconds since 2000-01-01 12:00)``."""
    word = ["", *re.findall("[a-z]+", before.lower())][-1]
    unit_s = _UNITS_S.get(word if len(word) < 3 else word.removesuffix("s"))
    if unit_s is None:
        return None
    at_gps_epoch = Decimal(-parse_time(origin, "gps")) / unit_s
    return Count(f"{word} since {origin}", at_gps_epoch, unit_s, None)
