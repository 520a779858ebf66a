"""CCSDS Orbit Ephemeris Messages, in their text form (CCSDS 502.0-B, versions 1 to 3).

Each segment has keywords between META_START and META_STOP, and then rows of a date, the position
in km and the velocity in km/s. Accelerations and covariances may follow, and are not used.
"""

import re
from collections.abc import Iterator
from itertools import groupby

from quicklook.errors import InputError
from quicklook.formats.measurements.orbits.checks import StatedFrame
from quicklook.formats.measurements.orbits.identity import (
    choose_satellite,
    identifier,
    is_wanted,
)
from quicklook.formats.measurements.source import Item, Source
from quicklook.formats.measurements.table import items_of
from quicklook.formats.tables.table import Table
from quicklook.formats.text import read_whole_lines

_COLUMNS = "time_{} x_km y_km z_km vx_km_s vy_km_s vz_km_s"
_FRAMES: dict[str, StatedFrame] = {
    "ITR[FS].*": "itrs",
    "GCRF|ICRF.?": "gcrs",
    "EME2000|J2000": "eme2000",
}
Lines = Iterator[tuple[int, str]]


def read_oem(source: Source) -> Iterator[Item]:
    """The segments of one satellite."""
    segment = 0
    names: dict[str, None] = {}

    def segment_of(numbered: tuple[int, str]) -> int:
        nonlocal segment
        segment += numbered[1].strip().upper() == "META_START"
        return segment

    any_read = False
    lines = enumerate(read_whole_lines(source.text, source.name), 1)
    for index, group in groupby(lines, segment_of):
        own = iter(group)  # the keywords, and then the rows
        number, keywords = _keywords(own) if index else (0, {})
        if not keywords:
            continue
        name = identifier(keywords.get("OBJECT_NAME", "unnamed"))
        names[name] = None
        if is_wanted(name, source):
            choose_satellite(list(names), source)
            headings = _COLUMNS.format(_time_scale(keywords, source))
            table = Table(_rows(own, source), source.name, {}, headings, number + 1)
            any_read |= bool(table.first_row)
            yield from items_of(table, source, _frame(keywords, source))
    if names:
        choose_satellite(list(names), source)
    if not any_read:
        raise InputError(f"{source.name}: holds no rows of an orbit after a META_STOP")


def _keywords(lines: Lines) -> tuple[int, dict[str, str]]:
    """The number of the line META_STOP, and the keywords before it; none if it is missing."""
    keywords: dict[str, str] = {}
    for number, line in lines:
        key, _, value = (part.strip() for part in line.upper().partition("="))
        if key == "META_STOP":
            return number, keywords
        keywords[key] = value
    return 0, {}


def _time_scale(keywords: dict[str, str], source: Source) -> str:
    stated = keywords.get("TIME_SYSTEM", "").lower()
    scale = stated if stated in ("gps", "tai", "tt", "utc") else source.settings.time_scale
    if scale is None:
        raise InputError(
            f"{source.name}: the TIME_SYSTEM {stated.upper()!r} is none of GPS, TAI, TT and UTC; "
            "convert it, or give --time-scale"
        )
    return scale


def _frame(keywords: dict[str, str], source: Source) -> StatedFrame:
    if (centre := keywords.get("CENTER_NAME", "EARTH")) != "EARTH":
        raise InputError(f"{source.name}: an orbit about {centre}, not about the Earth")
    stated = keywords.get("REF_FRAME", "")
    known = (frame for names, frame in _FRAMES.items() if re.fullmatch(names, stated))
    if (frame := next(known, source.settings.orbit_frame)) is None:
        raise InputError(
            f"{source.name}: the REF_FRAME {stated!r} is none of ITRF, GCRF, ICRF and EME2000; "
            "convert it, or give --orbit-frame if it is one of them"
        )
    return frame


def _rows(lines: Lines, source: Source) -> Iterator[str]:
    above: list[str] = []
    for _, line in lines:
        words = line.split()
        if words and words[0].upper() == "COVARIANCE_START":
            return
        if not words or words[0].upper() == "COMMENT":
            yield "\n"
        elif not line.endswith("\n") and above and _is_cut(words, above):
            source.warn("the last line is cut off, and left out")
        else:
            above = words
            yield " ".join(words[:7] if len(words) == 10 else words) + "\n"


def _is_cut(words: list[str], above: list[str]) -> bool:
    """A program writes every row with as many decimals as the one above."""
    decimals, usual = (len(row[-1].partition(".")[2]) for row in (words, above))
    return len(words) < len(above) or decimals < usual
