"""What a written field or set of normal equations says of its origin."""

from importlib.metadata import version

from quicklook.earth.time import utc_iso


def software() -> str:
    return f"quicklook {version('quicklook')}"


def provenance(span_gps_s: tuple[float, float] | None, digest: str) -> dict[str, str]:
    """`digest` is that of the settings and the inputs."""
    span = " to ".join(map(utc_iso, span_gps_s)) if span_gps_s else "not stated"
    return {"software": software(), "data": span, "digest": digest}
