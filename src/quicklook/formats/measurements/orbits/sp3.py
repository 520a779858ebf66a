"""Orbits in SP3 a to d and SP3k: positions in km and velocities in dm/s, usually Earth-fixed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise

import numpy as np
import structlog

from quicklook.arrays import Floats
from quicklook.data.series import BLOCK_EPOCHS, OrbitKind, OrbitSeries, Packet
from quicklook.earth.time import DAY_S, calendar_from_gps, gps_from_calendar
from quicklook.errors import InputError
from quicklook.formats.measurements.orbits.checks import VELOCITY_UNITS_M_S, checked_orbit
from quicklook.formats.measurements.orbits.covariances import from_correlations
from quicklook.formats.measurements.orbits.identity import choose_satellite, identifier
from quicklook.formats.measurements.plausible import naming, speed_fits
from quicklook.formats.measurements.source import Source
from quicklook.formats.settings import Frame, TimeScale
from quicklook.formats.text import read_whole_lines

_SCALES: dict[str, TimeScale] = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC"), "gps"),  # a and b leave "ccc"
    "TAI": "tai",
    "UTC": "utc",
}
_CELESTIAL = re.compile(r"\b(GCR[SF]|ICR[SF]\d?|J2000|EME00|EME2K)\b")
_MAX_HEADER_LINES = 2000
_EP_SIGMAS = re.compile(r"\S+" + r"\s{1,7}(\S+)" * 3)
_EP_FIELDS = (0, 8, 17, 26, 35, 44)
"""Where the fields clock, xy, xz, x-clock and yz begin and end, counted from the end of z."""
_NO_VALUE = 999_999.0
_MISSING = (math.nan,) * 3

log = structlog.get_logger()


@dataclass(frozen=True)
class _Header:
    satellite: str
    scale: TimeScale
    frame: Frame | None
    orbit: OrbitKind | None
    has_velocities: bool
    epochs: int


def read_sp3(source: Source) -> Iterator[Packet]:
    """One satellite's orbit. Epochs without a position are left out."""
    name, settings = source.name, source.settings
    lines: Iterator[tuple[int, str]] = enumerate(read_whole_lines(source.text, name), 1)
    head: list[str] = []
    for number, line in islice(lines, _MAX_HEADER_LINES):
        if line.lstrip().startswith("*"):
            lines = chain([(number, line)], lines)
            break
        head.append(line.strip().upper())
    header = _parse_header(head, source)
    rows, orbit, any_position = _rows(lines, header, name), header.orbit, False
    unit: str | None = settings.velocity_unit
    source.facts["time"], source.facts["units"] = header.scale.upper(), "km"
    while block := list(islice(rows, BLOCK_EPOCHS)):
        values = np.array(block)
        with naming(name):
            t_gps_s = _times(values[:, :6], header.scale)
        velocity_m_s = None
        if moving := not np.isnan(values[:, 10:13]).all():
            unit = unit or _velocity_unit(values[:, 7:10] * 1000, values[:, 10:13])
            source.facts["units"] = f"km, {unit}"
            velocity_m_s = values[:, 10:13] * VELOCITY_UNITS_M_S[unit]
        orbit = orbit or ("reduced-dynamic" if moving else "kinematic")
        series = OrbitSeries(
            t_gps_s=t_gps_s,
            flag=values[:, 6].astype(np.int64),
            orbit=orbit,
            position_itrs_m=values[:, 7:10] * 1000,
            velocity_itrs_m_s=velocity_m_s,
            covariance_itrs_m2=from_correlations(values[:, 13:16] / 1000, values[:, 16:] / 1e7),
        )
        yield Packet(checked_orbit(series, header.frame, source))
        any_position = True
    if not any_position:
        raise InputError(f"{name}: holds no position of {header.satellite}")


def _times(dates: Floats, scale: TimeScale) -> Floats:
    """Programs that round write minute 60 or hour 24, and some day 0 for a month's eve."""
    _, _, day, hour, minute, _ = dates.T
    excess = np.column_stack([-1.0 * (day == 0), hour == 24, minute == 60])
    if (carried := excess.any(axis=1)).any():
        dates[:, 2:5] -= excess
        start_s = gps_from_calendar(*dates[carried, :5].T, scale="gps")  # type: ignore[misc]
        clock_s = start_s + excess[carried] @ [DAY_S, 3600, 60]
        dates[carried, :5] = np.column_stack(calendar_from_gps(clock_s, "gps")[:5])
    return gps_from_calendar(*dates.T, scale=scale)  # type: ignore[misc]


def _velocity_unit(position_m: Floats, velocity: Floats) -> str:
    """The format's dm/s, unless only another unit makes a bound orbit of nearly this radius."""
    for unit, size in VELOCITY_UNITS_M_S.items():
        if speed_fits(position_m, velocity * size, factor=2**0.5):
            return unit
    return "dm/s"


def _parse_header(lines: list[str], source: Source) -> _Header:
    name, settings = source.name, source.settings
    first = next((line for line in lines if re.match(r"#[A-DK ][PV ]\s*\d{4}\s", line)), "")
    numbers = first[3:].split()
    if len(numbers) < 7 or not numbers[6].isdecimal():
        raise InputError(f"{name}: the first line of the SP3 header is incomplete")
    system = next((line.split()[3:4] for line in lines if line.startswith("%C")), []) or ["GPS"]
    scale = _SCALES.get(system[0])
    if scale is None or system[0] == "CCC":
        scale = settings.time_scale or scale
    if scale is None:
        raise InputError(f"{name}: the time system {system[0]!r} is not known; give --time-scale")
    comments = " ".join(line for line in lines if line.startswith("/*"))
    stated: OrbitKind | None = None
    if re.search("REDUCED.DYNAMIC", comments):
        stated = "reduced-dynamic"
    elif "KINEMATIC" in comments and first[2] != "V":
        stated = "kinematic"
    return _Header(
        satellite=_satellite(lines, source),
        scale=scale,
        frame=settings.orbit_frame or ("gcrs" if _CELESTIAL.search(first) else None),
        orbit=settings.orbit_kind or stated,
        has_velocities=first[2] == "V",
        epochs=int(numbers[6]),
    )


def _satellite(lines: list[str], source: Source) -> str:
    listing = " ".join(line[1:] for line in lines if re.match(r"\+[^+]", line))
    words = re.findall(r"[A-Z] ?\d\d?|\d{1,3}", listing)[1:]  # the first is their number
    if not (listed := [identifier(word) for word in words if word.strip("0")]):
        raise InputError(f"{source.name}: the SP3 header lists no satellite")
    return choose_satellite(listed, source)


def _rows(lines: Iterator[tuple[int, str]], header: _Header, name: str) -> Iterator[list[float]]:
    """Per epoch: the date's six parts, a flag, the position, the velocity and the EP record."""
    row: list[float] = []
    epochs, has_velocity, ended, is_own = 0, False, False, False
    is_wanted: dict[str, bool] = {}
    for number, line in lines:
        line = line.lstrip()
        key = line[:1].upper()
        try:
            if key == "*":
                date = _date(line)
                if row and not math.isnan(row[7]):
                    yield row
                row, has_velocity = [*date, 0, *_MISSING * 4], False
                epochs += 1
            elif key in ("P", "V"):
                record = re.match(r".\s*([A-Za-z]? ?\d\d?)", line)
                if record is None:
                    raise ValueError
                if record[1] not in is_wanted:
                    is_wanted[record[1]] = identifier(record[1]) == header.satellite
                is_own = is_wanted[record[1]]
                if is_own and key == "P":
                    row[7:10] = _vector(line, record.end())
                    row[6] = line[78:79] == "M" or line[79:80] == "P"  # manoeuvre, prediction
                elif is_own:
                    row[10:13], has_velocity = _vector(line, record.end()), True
            elif is_own and line[:2].upper() == "EP":
                row[13:] = _errors(line)
            elif line[:3].upper() == "EOF":
                ended = True
            elif key == "#":
                raise InputError("a second SP3 header; give each orbit as a file of its own")
            elif line[:2].upper() not in ("", "EP", "EV", "/*", "\x1a"):
                raise ValueError
        except InputError as error:
            raise InputError(f"{name}: line {number}: {error}") from None
        except ValueError:
            if not line.endswith("\n"):
                break
            raise InputError(f"{name}: line {number}: not an SP3 record: {line[:60]!r}") from None
    has_position = bool(row) and not math.isnan(row[7])
    if is_whole := has_position and (ended or has_velocity or not header.has_velocities):
        yield row
    if not ended and is_whole and epochs >= header.epochs:
        log.warning("the EOF line is missing; all announced epochs were read", file=name)
    elif not ended or epochs < header.epochs:
        cause = "file is cut off; its whole epochs were read"
        log.warning(cause, file=name, epochs=epochs, announced=header.epochs)


def _date(line: str) -> list[float]:
    words = line[1:].split()
    if len(words) != 6 or not all(len(word) <= 4 for word in words[:5]):
        raise ValueError
    return [*map(int, words[:5]), float(words[5])]


def _vector(line: str, start: int) -> tuple[float, ...]:
    """Three numbers; all zero, or the format's nines, mean that there are none."""
    if not line.endswith("\n") and len(line) < 46:
        raise ValueError
    try:
        x, y, z = map(float, line[start:].replace("-", " -").split()[:3])
    except ValueError:  # fields that touch
        x, y, z = float(line[4:18]), float(line[18:32]), float(line[32:46])
    given = (x or y or z) and abs(x) < _NO_VALUE and abs(y) < _NO_VALUE and abs(z) < _NO_VALUE
    return (x, y, z) if given else _MISSING


def _errors(line: str) -> list[float]:
    """An EP record's standard deviations in mm, and its correlations xy, xz and yz times 1e7.

    In EPx records the standard deviations have decimals, and a width that differs by producer.
    """
    words = line.split()[1:]
    if len(words) != 10:  # fields may be blank
        if not line.endswith("\n"):
            raise ValueError
        if not (sigmas := _EP_SIGMAS.match(line)):
            return [*_MISSING * 2]
        rest = line[sigmas.end() :]
        words = [*sigmas.groups(), *(rest[a:b].strip() or "nan" for a, b in pairwise(_EP_FIELDS))]
    return [float(words[field]) for field in (0, 1, 2, 4, 5, 7)]
