"""What the name of a column or a variable says: which quantity, in which unit, or its errors."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass

from quicklook.data.sources import UNITS
from quicklook.errors import InputError
from quicklook.harmonics.tensors import COMPONENTS

_SPELLINGS = {
    "potential": "potential gravitationalpotential",
    "height_anomaly": "heightanomaly zeta geoid geoidheight geoidundulation undulation n"
    " geoidheightabovereferenceellipsoid",
    "gravity_anomaly": "gravityanomaly anomaly freeairanomaly freeairgravityanomaly faa",
    "gravity_disturbance": "gravitydisturbance disturbance",
    **{c: f"{c} v{c} t{c} g{c} u{c} gradient{c}" for c in COMPONENTS},
}
_QUANTITY = {word: quantity for quantity, words in _SPELLINGS.items() for word in words.split()}
_SIGMA = {"sigma", "sig", "std", "stdev", "stddev", "sd", "error", "err", "uncertainty"}
_IDLE = {"of", "lnof", "dev"}
_FACTORS = {
    "m2/s2": {"m2s2": 1.0},
    "m": {
        **dict.fromkeys(("m", "metre", "metres", "meter", "meters"), 1.0),
        "cm": 1e-2,
        "mm": 1e-3,
    },
    "mGal": {"mgal": 1.0, "milligal": 1.0, "1e5ms2": 1.0, "ugal": 1e-3, "gal": 1e3, "ms2": 1e5},
    "E": {"e": 1.0, "eotvos": 1.0, "1e9s2": 1.0, "me": 1e-3, "s2": 1e9, "1s2": 1e9},
}
"""By the letters and digits of a unit, for each unit of `UNITS`."""
_UNIT_WORDS = {word for factors in _FACTORS.values() for word in factors}
_BRACKETS = re.compile(r"[\[(]([^\])]*)[\])]")

EXAMPLES = "zz_e, gravity_anomaly_mgal, gravity_disturbance_mgal or geoid_height_m"


@dataclass(frozen=True)
class Name:
    """A label, and what it means. Errors without a quantity belong to any that their unit fits."""

    label: str
    quantity: str | None
    unit: str
    is_sigma: bool
    is_disturbing: bool

    def factor(self, quantity: str, file: str) -> float:
        """To the quantity's own unit, which is taken if none is stated."""
        if self.unit and self.unit not in _FACTORS[UNITS[quantity]]:
            raise InputError(f"{file}: {self.label}: the unit is not one like {UNITS[quantity]}")
        return _FACTORS[UNITS[quantity]].get(self.unit, 1.0)


def _words(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKD", text).replace("\N{GREEK SMALL LETTER MU}", "u")
    plain = plain.replace("\N{GREEK SMALL LETTER SIGMA}", " sigma ").lower()
    plain = re.sub(r"standard[\W_]*(deviation|error)", "sigma", plain)
    return re.findall(r"[a-z0-9]+", re.sub("[\u0300-\u036f]", "", plain))


def parse_name(label: str) -> Name:
    """Understands ``zz_e``, ``Gravity anomaly [mGal]``, ``sigma_zz_e``, ``disturbing_xx_me``."""
    words, unit = (
        _words(_BRACKETS.sub(" ", label)),
        "".join(_words(" ".join(_BRACKETS.findall(label)))),
    )
    is_sigma, is_disturbing = not _SIGMA.isdisjoint(words), "disturbing" in words
    words = [word for word in words if word not in {*_SIGMA, *_IDLE, "disturbing"}]
    for cut in range(0 if is_sigma else 1, len(words)):
        if "".join(words[cut:]) in _UNIT_WORDS:
            words, unit = words[:cut], unit or "".join(words[cut:])
            break
    quantity = _QUANTITY.get("".join(words))
    if words == ["n"] and not unit:  # as often the number of the row
        quantity = None
    return Name(label, quantity, unit, is_sigma and bool(quantity or not words), is_disturbing)


def pair_up(names: Mapping[int, Name], file: str) -> dict[int, int | None]:
    """Which of the names are values, each with the one that holds its errors."""
    observed = {i: name for i, name in names.items() if name.quantity and not name.is_sigma}
    errors = {i: name for i, name in names.items() if name.is_sigma}
    if not observed:
        labels = ", ".join(name.label for name in names.values())[:120]
        raise InputError(
            f"{file}: nothing says what is observed, among {labels or 'the coordinates'};"
            f" name it as in {EXAMPLES}"
        )
    pairs = {}
    for index, name in observed.items():
        assert name.quantity is not None
        twins = [other.label for other in observed.values() if other.quantity == name.quantity]
        own = [i for i, error in errors.items() if error.quantity == name.quantity]
        fitting = _FACTORS[UNITS[name.quantity]]
        own = own or [
            i
            for i, error in errors.items()
            if not error.quantity and (len(observed) == 1 or error.unit in ("", *fitting))
        ]
        if len(twins) > 1 or len(own) > 1:
            first, second = (twins if len(twins) > 1 else [errors[i].label for i in own])[:2]
            raise InputError(f"{file}: {first!r} and {second!r} say the same; keep one")
        pairs[index] = own[0] if own else None
    return pairs
