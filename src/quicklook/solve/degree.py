"""The degree of a cycle: the highest allowed, unless the data have next to nothing to add there."""

from collections.abc import Sequence

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.solve.settings import SolverSettings
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.repeat import repeat_cycles

FEWEST_REVOLUTIONS = 2
"""Fewer give no mean elements."""
_SLACK_REVOLUTIONS = 0.5
"""Filters cost the ends of the data."""
_ORDINARY_GAPS = 0.1
"""The share of a span that may be missing before it counts as an outage."""
_AFFORDABLE_LOSS = 0.03
"""Of the geoid's error variance. That is 1.5% of the error, and leaves as much again for what the
higher degrees would have done for the lower."""
_STEP = 8
"""Degrees are rounded up to this, so that they do not change with every cycle."""


def revolutions(parts: Sequence[Arcs], geometry: Geometry) -> tuple[float, float]:
    """Those that were observed, and those from the first epoch to the last."""
    span_s = max(arcs.t_gps_s[-1] for arcs in parts) - min(arcs.t_gps_s[0] for arcs in parts)
    flown_s = max(len(arcs) * arcs.step_s for arcs in parts)
    return flown_s * geometry.orbit_hz, float(span_s * geometry.orbit_hz)


def colombo_degree(count: float) -> int:
    """Half the number of revolutions: up to there, no two orders alias (Colombo's rule)."""
    return max(int(count + _SLACK_REVOLUTIONS) // 2, 2)


def sufficient_degree(variance: Floats, prior_share: Floats) -> int:
    """The lowest degree above which the data would take almost nothing off the geoid's error."""
    power = (2 * np.arange(len(variance)) + 1) * variance
    gain = power * (1 - prior_share)
    lost = gain.sum() - np.cumsum(gain)
    degree = int(np.argmax(lost <= _AFFORDABLE_LOSS * np.sum(power * prior_share) + lost[-1]))
    return min(-(-degree // _STEP) * _STEP, len(variance) - 1)


def unaliased_degree(
    parts: Sequence[Arcs], geometry: Geometry, settings: SolverSettings
) -> tuple[int, list[str]]:
    """The limit for the FFT routes, and for orders without a prior; with a note if it binds."""
    flown, spanned = revolutions(parts, geometry)
    degree = min(settings.max_degree, colombo_degree(spanned))
    if degree < settings.max_degree or flown < (1 - _ORDINARY_GAPS) * 2 * degree:
        degree = min(degree, colombo_degree(flown))
    if settings.method == "fft1d":
        cycle, *others = repeat_cycles(parts[0], geometry, degree)
        supported = max((cycle.revolutions - 1) // 2, 2)
        if not others and supported < degree:
            return supported, [
                f"The track repeats after {cycle.revolutions} revolutions in {cycle.days} days,"
                f" which supports degree {supported} by fft1d and not {degree}."
            ]
    if degree == settings.max_degree:
        return degree, []
    by_fft = settings.method in ("fft1d", "fft2d")
    cause = settings.method if by_fft else f'regularise = "{settings.regularise}"'
    return degree, [
        f"With {cause}, the {flown:.0f} revolutions observed support degree {degree} and not"
        f" {settings.max_degree}. The default solver has no such limit."
    ]
