"""What a column's heading says: its quantity, its unit, and its frame or time scale."""

import re
import unicodedata
from dataclasses import dataclass

TIME_WORDS = ("gps", "gpst", "utc", "tai", "tt", "mjd", "jd", "unix")
TERRESTRIAL_WORDS = ("itrs", "itrf", "ecef", "ecf", "wgs84")
CELESTIAL_WORDS = ("gcrs", "gcrf", "icrf", "icrs", "eci", "j2000", "eme2000")
OF_DATE_WORDS = ("teme", "tod", "mod", "cirs", "tirs", "pef", "b1950")
"""Frames that are up to a degree away from both the GCRS and the ITRS."""
_QUALIFIERS = {
    *(*TIME_WORDS, *TERRESTRIAL_WORDS, *CELESTIAL_WORDS, *OF_DATE_WORDS),
    *("grf", "lnof", "geocentric", "geodetic"),
}
_REALISATION = re.compile(r"(?<![a-z])(?:(itr[fs]|icrf)[-_ ]?\d+|ig[sb]\d\d)")

_ANGLES = {"lat": "latitude", "lon": "longitude"}
_SPELLINGS = {
    "time": "t time timestamp epoch datetime",
    "date": "date",
    "year": "year yr yyyy",
    "month": "month mon",
    "day": "day dd",
    "day_of_year": "doy dayofyear",
    "hour": "hour hours hr hh",
    "minute": "minute minutes min",
    "second": "second seconds sec ss",
    "second_of_day": "sod secofday secondofday secondsofday daysec dayseconds",
    "week": "week gpsweek wn",
    "second_of_week": "sow tow secofweek secondofweek secondsofweek timeofweek",
    "satellite": "satellite sat satid satelliteid spacecraft graceid gracefoid",
    **{a: f"{a} pos{a} position{a} {a}pos r{a}" for a in "xyz"},
    **{f"v{a}": f"v{a} vel{a} velocity{a} {a}vel {a}dot" for a in "xyz"},
    **{f"a{a}": f"a{a} acc{a} acceleration{a}" for a in "xyz"},
    **{c: f"{c} v{c} t{c} g{c} u{c} gradient{c}" for c in ("xx", "yy", "zz", "xy", "xz", "yz")},
    **{f"q{i}": f"q{i} quat{i} quaternion{i}" for i in "01234xyzw"},
    **{f"sigma_{a}": f"sigma{a} sig{a} std{a} sd{a} sdev{a} {a}sigma {a}std" for a in "xyz"},
    **{f"cov_{a}{a}": f"cov{a}{a} covariance{a}{a} c{a}{a} var{a} variance{a}" for a in "xyz"},
    **{f"cov_{c}": f"cov{c} covariance{c} c{c}" for c in ("xy", "xz", "yz")},
    **{f"corr_{c}": f"corr{c} correlation{c} rho{c}" for c in ("xy", "xz", "yz")},
    "flag": "flag flags",
    "lat": "lat latitude phi latd",
    "lon": "lon long lng longitude lambda lond",
    **{f"{a}_minute": f"{a}min {a}minutes {w}min {w}minutes {a}m" for a, w in _ANGLES.items()},
    **{f"{a}_second": f"{a}sec {a}seconds {w}sec {w}seconds" for a, w in _ANGLES.items()},
    "radius": "radius r",
    "height": "height alt altitude hgt",
    "geoid_height": "geoid geoidheight geoidundulation undulation n heightanomaly zeta",
    "ellipsoidal_height": "hell hellipsoidal ellipsoidalheight",
    "levelled_height": "horto hortho orthometricheight normalheight levelledheight",
    "degree": "degree deg n l",
    "order": "order m",
    **{c: f"{c} {c}nm {c}lm" for c in "cs"},
    **{f"sigma_{c}": f"sigma{c} sig{c} sigma{c}nm sigma{c}lm" for c in "cs"},
}
QUANTITIES = tuple(_SPELLINGS)
_MEANINGS = {
    word: frozenset(quantity for quantity in _SPELLINGS if word in _SPELLINGS[quantity].split())
    for word in " ".join(_SPELLINGS.values()).split()
}
_BY_CASE = {"h": "hell", "H": "hortho"}

_UNIT_SPELLINGS = {
    "m": "m meter meters metre metres",
    "km": "km kilometers kilometres",
    "cm": "cm",
    "mm": "mm",
    **{f"{unit}2": f"{unit}2 {unit}_2" for unit in ("km", "m", "cm", "mm")},
    "m/s": "m_s m_s_1 ms_1 mps",
    "dm/s": "dm_s",
    "km/s": "km_s km_s_1 kms_1",
    "m/s2": "m_s2 m_s_2 ms_2",
    "1/s2": "1_s2 1_s_2 s_2 per_s2",
    "e": "e eotvos eo",
    "me": "me",
    "deg": "deg degree degrees degrees_north degrees_east deg_n deg_e dd dms",
    "rad": "rad radians",
    "s": "s sec seconds",
    "d": "d day days",
}
_UNIT = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
_OTHER_UNIT = re.compile(
    r"ft|feet|foot|yd|mi|miles?|nmi|[dnu]m|au|re|er|radii|gon|grad|grads|[mu]rad|arc\w+|mas|min"
    r"|minutes|h|hr|hours?|[mun]s|[mu]?gal|g|percent|ppm|10+|1e\d*|x10|thousands?|millions?|d+m+s*"
)
"""A bracket with such a word holds a unit or a factor that is not read, and no mere remark."""
_BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")


@dataclass(frozen=True)
class Column:
    """A heading as written, and what it means."""

    label: str
    quantities: frozenset[str] = frozenset()
    """Those that the name can stand for: n is a degree or a geoid height."""
    unit: str | None = None
    """One of the known units, or else what stood in brackets if that looks like another unit."""
    qualifiers: frozenset[str] = frozenset()
    remarks: frozenset[str] = frozenset()
    """The other words in its brackets."""


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text.replace("\N{DEGREE SIGN}", " deg "))
    plain = re.sub("[\u0300-\u036f]", "", plain).lower().replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = _REALISATION.sub(lambda name: name[1] or "itrf", re.sub("wgs[-_ ]84", "wgs84", plain))
    return re.findall(r"[a-z0-9]+", plain)


def _unit_among(words: list[str]) -> str | None:
    """The longest run of words that spells a unit; the rest is a remark."""
    if any(_OTHER_UNIT.fullmatch(word) and word not in _UNIT for word in words):
        return " ".join(words)
    for start, stop in ((i, i + n) for n in (3, 2, 1) for i in range(len(words) - n + 1)):
        if unit := _UNIT.get("_".join(words[start:stop])):
            rest = [*words[:start], *words[stop:]] if unit != "deg" else []  # may have E or S
            is_compound = any(word in _UNIT or re.fullmatch(r"s?\d", word) for word in rest)
            return " ".join(words) if is_compound else unit
    return None


def is_unit(text: str) -> bool:
    """Whether a cell could stand in a row of units under the headings."""
    words = [word for word in _words(text) if word not in _QUALIFIERS]
    return not words or "_".join(words) in _UNIT or bool(_BRACKETS.fullmatch(text.strip()))


def parse_column(label: str) -> Column:
    """Understands ``x_km``, ``X [km]``, ``pos x (m, ITRF)``, ``t_gps_s`` and the like."""
    label = label.strip()
    outside = _BRACKETS.sub(" ", re.sub(r"^data\d+:", "", label))
    name, inside = _words(outside), _words(" ".join(_BRACKETS.findall(label)))
    qualifiers = frozenset(word for word in name + inside if word in _QUALIFIERS)
    name, inside = ([word for word in words if word not in qualifiers] for words in (name, inside))
    unit = _unit_among(inside)
    is_time = not qualifiers.isdisjoint(TIME_WORDS)
    for cut in range(0 if is_time else 1, len(name)):
        is_whole = cut and "".join(name) in _MEANINGS
        if not is_whole and (suffix := "_".join(name[cut:])) in _UNIT:
            name, unit = name[:cut], unit or _UNIT[suffix]
            break
    key = "".join(name) or ("time" if is_time else "")
    if key == "h":
        key = _BY_CASE.get(outside.strip()[0], key)
    return Column(label, _MEANINGS.get(key, frozenset()), unit, qualifiers, frozenset(inside))
