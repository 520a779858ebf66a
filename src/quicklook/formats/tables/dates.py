"""The unambiguous ways to write a date, brought into the order year, month, day."""

import re
from datetime import date, timedelta

_NAMES = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_MONTHS = {name[:size]: n for n, name in enumerate(_NAMES, 1) for size in (3, 4, len(name))}
MONTH = f"(?:{'|'.join(sorted(_MONTHS, key=len, reverse=True))})"

_YEAR, _DAY, _NAMED = r"(?P<year>\d{4})", r"(?P<day>\d\d?)", rf"(?P<month>{MONTH})\.?"
_FORMS = [
    re.compile(rf"{form}(?!\d)[:,]?")
    for form in (
        rf"{_DAY}\.(?P<month>\d\d?)\.{_YEAR}",
        rf"{_DAY}\.?[-/ ]?{_NAMED}[-/ ]?{_YEAR}",
        rf"{_YEAR}[-/ ]{_NAMED}[-/ ]{_DAY}",
        rf"{_NAMED}[- ]{_DAY},?[- ]{_YEAR}",
        rf"{_YEAR}[-/: ](?P<day_of_year>\d{{3}})",
    )
]


def year_first(text: str) -> str:
    """``01.11.2009``, ``01-nov-2009`` or ``2009-305`` as ``2009-11-01``; the rest stays."""
    match = next(filter(None, (form.match(text) for form in _FORMS)), None)
    if match is None:
        return text
    parts, rest = match.groupdict(), text[match.end() :]
    year, rest = int(parts["year"]), f" {rest}" if rest[:1].isdigit() else rest
    if "day_of_year" not in parts:
        month = _MONTHS.get(parts["month"]) or int(parts["month"])
        return f"{year:04}-{month:02}-{int(parts['day']):02}{rest}"
    if not 1 < year < 9000:
        return text
    day = date(year, 1, 1) + timedelta(int(parts["day_of_year"]) - 1)
    return f"{day.isoformat()}{rest}" if day.year == year else text
