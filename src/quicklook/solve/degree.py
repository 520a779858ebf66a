"""The degree that the data can carry: half the number of revolutions (Colombo's rule)."""

from collections.abc import Sequence

from quicklook.data.arcs import Arcs
from quicklook.solve.settings import SolverSettings
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.repeat import repeat_cycles

_FEWEST_REVOLUTIONS = 2
_SLACK_REVOLUTIONS = 0.5
"""Filters cost the ends of the data."""


def choose_degree(
    parts: Sequence[Arcs], geometry: Geometry, settings: SolverSettings
) -> tuple[int, list[str]]:
    """The degree, below 2 if there is none, and why it is lower than the coverage would allow."""
    span_s = max(arcs.t_gps_s[-1] for arcs in parts) - min(arcs.t_gps_s[0] for arcs in parts)
    flown = max(len(arcs) * arcs.step_s for arcs in parts) * geometry.orbit_hz
    if not flown >= _FEWEST_REVOLUTIONS:
        return 0, []
    degree = settings.max_degree
    if span_s * geometry.orbit_hz + _SLACK_REVOLUTIONS < 2 * degree:
        degree = min(degree, max(int(flown + _SLACK_REVOLUTIONS) // 2, 2))
    if settings.method != "fft1d":
        return degree, []
    cycle, *others = repeat_cycles(parts[0], geometry, degree)
    supported = max((cycle.revolutions - 1) // 2, 2)
    if others or supported >= degree:
        return degree, []
    return supported, [
        f"The track repeats after {cycle.revolutions} revolutions in {cycle.days} days, which"
        f" supports degree {supported} by fft1d and not {degree}."
    ]
