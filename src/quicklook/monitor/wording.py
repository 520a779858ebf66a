"""Numbers as messages give them."""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def duration(seconds: float) -> str:
    for unit, unit_s in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * unit_s:
            return f"{seconds / unit_s:.3g} {unit}"
    return f"{seconds:.3g} s"
