"""Which orders a sparse ground track cannot tell apart.

If the track nearly repeats after b revolutions in a days, the angle theta = a u + b L hardly moves,
and the lines (k, m) and (k + q a, m + q b) have nearly one frequency. They are then correlated by
the mean of exp(i q theta). On a dense track that mean vanishes for every b up to twice the degree.
"""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Floats
from quicklook.solve.torus.geometry import Geometry

_SAMPLES = 4000
_WORTHWHILE = 0.02
"""The mean squared correlation, per unknown, below which orders are left alone."""
_SEVERE = 0.1
_LARGEST_MATRICES = 2e8
"""Elements in all coupled blocks together. As triangles of two parities, they take 200 MB."""


@dataclass(frozen=True)
class Aliasing:
    """Signed orders that differ by a multiple of `revolutions` are coupled."""

    revolutions: int
    days: int
    phase_rad: float
    """The middle of theta's values."""
    correlation: Floats
    """The mean of cos(q (theta - phase)), for q = 0, 1, ..."""
    harm: float = 0.0
    """About the logarithm of the factor by which the coupling raises the variances."""

    @classmethod
    def none(cls, max_degree: int) -> "Aliasing":
        return cls(2 * max_degree + 1, 0, 0.0, np.ones(1))

    @property
    def is_severe(self) -> bool:
        return self.harm > _SEVERE

    def families(self, max_degree: int) -> list[range]:
        """The sets of coupled orders, one of each conjugate pair."""
        step = self.revolutions
        firsts = ((rest + max_degree) % step - max_degree for rest in range(step // 2 + 1))
        return [range(first, max_degree + 1, step) for first in firsts]


def strongest_aliasing(geometry: Geometry, weight: Floats, max_degree: int) -> Aliasing:
    """The near-repeat that couples the most unknowns; `weight` is that of the geometry's sample."""
    sample = slice(None, None, len(weight) // _SAMPLES + 1)
    u, node, weight = geometry.u_rad[sample], geometry.node_rad[sample], weight[sample]
    weight = weight / weight.sum()
    step = np.arange(2 * max_degree + 1)
    days = np.rint(-step * geometry.node_rate_rad_s / geometry.u_rate_rad_s).astype(int)
    angle = (np.outer(days, u) + np.outer(step, node)).astype(np.float32)
    mean = np.cos(angle) @ weight + 1j * (np.sin(angle) @ weight)
    overlap = (1 - step / len(step)) ** 2
    harm = -np.log1p(-0.99 * np.minimum(abs(mean) ** 2, 1)) * overlap
    best, best_harm = Aliasing.none(max_degree), _WORTHWHILE
    for b in step[1:].tolist():
        multiples = np.arange(len(step[::b]))
        # Only multiples that keep to the same ratio share their lines.
        shared = days[::b] == multiples * days[b]
        total = float(harm[::b][shared][1:].sum())
        if total > best_harm and (max_degree + 1) ** 4 / (2 * b) <= _LARGEST_MATRICES:
            phase = float(np.angle(mean[b]))
            correlation = np.cos(np.outer(multiples, days[b] * u + b * node - phase)) @ weight
            best, best_harm = Aliasing(b, int(days[b]), phase, correlation, total), total
    return best
