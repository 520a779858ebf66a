"""A gradiometer that is turned by the small angle a about an axis e of the star trackers' frame.

It measures T + a (T E - E T), where E v = e x v. On the diagonal that is small, since the true
gradients off it are; xz alone tells the pitch well.
"""

from collections.abc import Iterator

import numpy as np

from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA_RAD = 1e-3
"""A few times what a mounting is known to."""


class Misalignment:
    name = "misalignment"

    def columns(self, signal: Signal) -> Iterator[Column]:
        arcs = signal.arcs
        if (normal := arcs.regressors.get("normal")) is None:
            return
        i, j = ("xyz".index(axis) for axis in signal.component)
        for name, axis in zip(("roll", "pitch", "yaw"), np.eye(3), strict=True):
            cross, weights = np.cross(axis, np.eye(3)).T, np.zeros(6, np.float32)
            for column, pair in enumerate(arcs.components):
                (a, b), unit = map("xyz".index, pair), np.zeros((3, 3))
                unit[a, b] = unit[b, a] = 1
                weights[column] = (unit @ cross - cross @ unit)[i, j]
            if weights.any():
                yield Column("", name, normal @ weights, _PRIOR_SIGMA_RAD, "rad")
