"""Orbits in SP3, versions a to d: positions in km and velocities in dm/s, usually Earth-fixed."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise
from pathlib import Path

import numpy as np
import structlog

from quicklook.data.series import BLOCK_EPOCHS, OrbitKind, OrbitSeries, Packet
from quicklook.earth.time import DAY_S, GPS_EPOCH_MJD, calendar_from_gps, gps_from_calendar
from quicklook.errors import InputError
from quicklook.formats.atomic import write_atomically
from quicklook.formats.measurements.covariances import from_correlations
from quicklook.formats.measurements.orbits import VELOCITY_UNITS_M_S, checked_orbit
from quicklook.formats.measurements.plausible import naming
from quicklook.formats.measurements.source import Source
from quicklook.formats.settings import Frame, InputSettings, TimeScale
from quicklook.formats.text import read_whole_lines

FIRST_LINES = re.compile(r"^[ \t]*#[a-d ][pv ] ?\d{4}\s+\d+\s+\d+\s.*\n\s*##", re.I | re.M)

_SCALES: dict[str, TimeScale] = {
    **dict.fromkeys(("GPS", "GAL", "QZS", "IRN", "CCC"), "gps"),  # a and b leave "ccc"
    "TAI": "tai",
    "UTC": "utc",
}
_CELESTIAL = re.compile(r"\b(GCR[SF]|ICR[SF]\d?|J2000|EME00|EME2K)\b")
_MAX_HEADER_LINES = 2000
_EP_FIELDS = (3, 8, 13, 18, 26, 35, 44, 53, 62)
"""Where the fields x, y, z, clock, xy, xz, x-clock and yz begin and end."""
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
    header = _parse_header(head, name, settings)
    rows, orbit, any_position = _rows(lines, header, name), header.orbit, False
    unit = settings.velocity_unit or "dm/s"
    unit_m_s = VELOCITY_UNITS_M_S[unit]
    source.facts["satellite"], source.facts["time"] = header.satellite, header.scale.upper()
    source.facts["units"] = f"km, {unit}" if header.has_velocities else "km"
    while block := list(islice(rows, BLOCK_EPOCHS)):
        values = np.array(block)
        with naming(name):
            t_gps_s = gps_from_calendar(*values[:, :6].T, scale=header.scale)  # type: ignore[misc]
        moving = not np.isnan(values[:, 10:13]).all()
        orbit = orbit or ("reduced-dynamic" if moving else "kinematic")
        series = OrbitSeries(
            t_gps_s=t_gps_s,
            flag=values[:, 6].astype(np.int64),
            orbit=orbit,
            position_itrs_m=values[:, 7:10] * 1000,
            velocity_itrs_m_s=values[:, 10:13] * unit_m_s if moving else None,
            covariance_itrs_m2=from_correlations(values[:, 13:16] / 1000, values[:, 16:] / 1e7),
        )
        yield Packet(checked_orbit(series, header.frame, name))
        any_position = True
    if not any_position:
        raise InputError(f"{name}: holds no position of {header.satellite}")


def _parse_header(lines: list[str], name: str, settings: InputSettings) -> _Header:
    first = next((line for line in lines if re.match(r"#[A-D ][PV ]\s*\d{4}\s", line)), "")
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
        satellite=_choose_satellite(lines, name, settings.satellite),
        scale=scale,
        frame=settings.orbit_frame or ("gcrs" if _CELESTIAL.search(first) else None),
        orbit=settings.orbit_kind or stated,
        has_velocities=first[2] == "V",
        epochs=int(numbers[6]),
    )


def _identifier(text: str) -> str:
    """``L15``, or ``G05`` for the bare ``5`` of version a."""
    match = re.fullmatch(r"([A-Z]?)\s*(\d+)", text.strip().upper())
    return f"{match[1] or 'G'}{int(match[2]):02}" if match else text.strip().upper()


def _choose_satellite(lines: list[str], name: str, wanted: str | None) -> str:
    listing = " ".join(line[1:] for line in lines if re.match(r"\+[^+]", line))
    words = re.findall(r"[A-Z] ?\d\d?|\d{1,3}", listing)[1:]  # the first is their number
    listed = [_identifier(word) for word in words if word.strip("0")]
    if wanted is not None and _identifier(wanted) in listed:
        return _identifier(wanted)
    if wanted is None and len(listed) == 1:
        return listed[0]
    if not listed:
        raise InputError(f"{name}: the SP3 header lists no satellite")
    lack = "" if wanted is None else f", but no {wanted}"
    raise InputError(f"{name}: holds {' '.join(listed)}{lack}; choose one with --satellite")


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
                    is_wanted[record[1]] = _identifier(record[1]) == header.satellite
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
    if row and not math.isnan(row[7]) and (ended or has_velocity or not header.has_velocities):
        yield row
    if not ended or epochs < header.epochs:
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

    Swarm's EPx records have the same fields, wider and with decimals.
    """
    words = line.split()[1:]
    if len(words) != 10:  # fields may be blank
        if not line.endswith("\n"):
            raise ValueError
        if line[2:3].strip():
            return [*_MISSING * 2]
        words = [line[start:stop].strip() or "nan" for start, stop in pairwise(_EP_FIELDS)]
    return [float(words[field]) for field in (0, 1, 2, 4, 5, 7)]


def write_sp3(path: Path, series: OrbitSeries, satellite: str = "L15") -> None:
    """SP3-c in GPS time, with GOCE's seven decimals. Flagged epochs are written as missing."""
    t_gps_s, velocity_m_s = series.t_gps_s, series.velocity_itrs_m_s
    calendar = zip(*(part.tolist() for part in calendar_from_gps(t_gps_s, "gps")), strict=True)
    dates = ["{:4} {:2} {:2} {:2} {:2} {:11.8f}".format(*date) for date in calendar]
    records = [[f"*  {date}" for date in dates]]
    for key, values, unit in (("P", series.position_itrs_m, 1000), ("V", velocity_m_s, 0.1)):
        if values is not None:
            good = (series.flag == 0) & np.isfinite(values).all(axis=1)
            rows = np.where(good[:, None], values / unit, 0.0).tolist()
            layout = f"{key}{satellite}%14.7f%14.7f%14.7f 999999.999999"
            records.append([layout % tuple(row) for row in rows])
    week, of_week_s = divmod(t_gps_s[0], 7 * DAY_S)
    day, of_day_s = divmod(t_gps_s[0], DAY_S)
    step_s = np.median(np.abs(np.diff(t_gps_s))) if len(series) > 1 else 0.0
    mode = "P" if velocity_m_s is None else "V"
    head = [
        f"#c{mode}{dates[0]} {len(series):7} ORBIT ITRF  FIT QLK ",
        f"## {week:4.0f} {of_week_s:15.8f} {step_s:14.8f} {day + GPS_EPOCH_MJD:5.0f} "
        f"{of_day_s / DAY_S:15.13f}",
        f"+    1   {satellite}" + "  0" * 16,
        *["+        " + "  0" * 17] * 4,
        *["++       " + "  0" * 17] * 5,
        "%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        "%c cc cc ccc ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc",
        *["%f  0.0000000  0.000000000  0.00000000000  0.000000000000000"] * 2,
        *["%i    0    0    0    0      0      0      0      0         0"] * 2,
        f"/* {series.orbit.upper()} ORBIT",
        *["/*"] * 3,
    ]
    body = chain.from_iterable(zip(*records, strict=True))
    write_atomically(path, "\n".join([*head, *body, "EOF", ""]))
