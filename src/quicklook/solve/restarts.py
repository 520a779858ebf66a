"""When the instrument starts anew: after a shaking, and after an outage."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quicklook.data.arcs import Arcs
from quicklook.observables import GRADIENTS
from quicklook.preprocess.screening.shaking import find_shakings

_OUTAGE_S = 86400.0 / 2
"""A shorter gap is a lost downlink; the instrument has run on through it."""


@dataclass(frozen=True)
class Restarts:
    times_gps_s: Sequence[float] = ()
    """Rising. They part the data into stretches; a shaking is one of its own."""
    shakings: Sequence[tuple[float, float]] = ()

    @classmethod
    def of(cls, parts: Sequence[Arcs]) -> "Restarts":
        gradients = GRADIENTS.among(parts)
        shakings = [span for arcs in gradients for span in find_shakings(arcs)]
        arcs = sorted(a.t_gps_s[rows][[0, -1]].tolist() for a in gradients for rows in a.slices())
        starts, ends = np.reshape(arcs, (-1, 2)).T
        resumed = starts[1:][starts[1:] - ends[:-1] > _OUTAGE_S]
        return cls(sorted([*resumed.tolist(), *(t for span in shakings for t in span)]), shakings)
