"""A gradiometer that is turned by the small angle a about an axis e of the star trackers' frame.

It measures T + a (T E - E T), where E v = e x v. On the diagonal that is small, since the true
gradients off it are; xz alone tells the pitch well.
"""

from collections.abc import Iterator

import numpy as np

from quicklook.arrays import Floats
from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA_RAD = 1e-3
"""A few times what a mounting is known to."""


class Misalignment:
    name = "misalignment"

    def columns(self, signal: Signal) -> Iterator[Column]:
        if "normal" in signal.arcs.regressors:
            for name, axis in zip(("roll", "pitch", "yaw"), np.eye(3), strict=True):
                if (values := turned(signal, axis)).any():
                    yield Column("", name, values, _PRIOR_SIGMA_RAD, "rad")


def turned(signal: Signal, axis_grf: Floats) -> Floats:
    """The channel's component of T E - E T. Unobserved components count as normal."""
    i, j = map("xyz".index, signal.component)
    cross, weights = np.cross(axis_grf, np.eye(3)).T, np.zeros(6, np.float32)
    for column, pair in enumerate(signal.arcs.components):
        (a, b), unit = map("xyz".index, pair), np.zeros((3, 3))
        unit[a, b] = unit[b, a] = 1
        weights[column] = (unit @ cross - cross @ unit)[i, j]
    total = (signal.arcs.regressors["normal"] @ weights).astype(float)
    for name, weight in zip(signal.arcs.components, weights, strict=True):
        if weight and name in signal.observed:
            total += weight * signal.observed[name]
    return np.asarray(total)
