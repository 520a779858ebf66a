"""What a column's heading says: its quantity, its unit, and its frame or time scale."""

import re
import unicodedata
from dataclasses import dataclass

TIME_WORDS = ("gps", "gpst", "utc", "tai", "tt", "mjd", "jd", "unix")
TERRESTRIAL_WORDS = ("itrs", "itrf", "ecef", "ecf")
CELESTIAL_WORDS = ("gcrs", "gcrf", "icrf", "icrs", "eci", "j2000", "eme2000")
_QUALIFIERS = {
    *(*TIME_WORDS, *TERRESTRIAL_WORDS, *CELESTIAL_WORDS),
    *("grf", "lnof", "geocentric", "geodetic"),
}

_SPELLINGS = {
    "time": "t time timestamp epoch datetime",
    "date": "date",
    **{a: f"{a} pos{a} position{a} {a}pos r{a}" for a in "xyz"},
    **{f"v{a}": f"v{a} vel{a} velocity{a} {a}vel {a}dot" for a in "xyz"},
    **{f"a{a}": f"a{a} acc{a} acceleration{a}" for a in "xyz"},
    **{c: f"{c} v{c} t{c} g{c} u{c} gradient{c}" for c in ("xx", "yy", "zz", "xy", "xz", "yz")},
    **{f"q{i}": f"q{i} quat{i} quaternion{i}" for i in "01234xyzw"},
    **{f"sigma_{a}": f"sigma{a} sig{a} std{a} sd{a} sdev{a} s{a} {a}sigma {a}std" for a in "xyz"},
    **{f"cov_{a}{a}": f"cov{a}{a} covariance{a}{a} c{a}{a} var{a} variance{a}" for a in "xyz"},
    **{f"cov_{c}": f"cov{c} covariance{c} c{c}" for c in ("xy", "xz", "yz")},
    **{f"corr_{c}": f"corr{c} correlation{c} rho{c}" for c in ("xy", "xz", "yz")},
    "flag": "flag flags",
    "lat": "lat latitude phi",
    "lon": "lon long lng longitude lambda",
    "radius": "radius r",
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
    "deg": "deg degree degrees degrees_north degrees_east deg_n deg_e",
    "rad": "rad radians",
    "s": "s sec seconds",
    "d": "d day days",
}
_UNIT = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}
_BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")


@dataclass(frozen=True)
class Column:
    """A heading as written, and what it means."""

    label: str
    quantities: frozenset[str] = frozenset()
    """Those that the name can stand for: n is a degree or a geoid height."""
    unit: str | None = None
    """One of the known units, or else whatever stood in brackets."""
    qualifiers: frozenset[str] = frozenset()


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text.replace("\N{DEGREE SIGN}", " deg "))
    return re.findall(r"[a-z0-9]+", re.sub("[\u0300-\u036f]", "", plain).lower())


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
    unit = _UNIT.get("_".join(inside), " ".join(inside) or None)
    is_time = not qualifiers.isdisjoint(TIME_WORDS)
    for cut in range(0 if is_time else 1, len(name)):
        if "".join(name) not in _MEANINGS and (suffix := "_".join(name[cut:])) in _UNIT:
            name, unit = name[:cut], unit or _UNIT[suffix]
            break
    key = "".join(name) or ("time" if is_time else "")
    if key == "h":
        key = _BY_CASE.get(outside.strip()[0], key)
    return Column(label, _MEANINGS.get(key, frozenset()), unit, qualifiers)
