"""Time tags that are late by d: measured(t) = true(t - d), about true(t) - d true'(t).

The attitude bears the same tags, so only the motion through the field is differentiated.
"""

from collections.abc import Iterator

import numpy as np

from quicklook.preprocess.polynomials import savitzky_golay
from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA_S = 1.0
"""Beyond it the linear form fails anyway, at the top of the band."""
_POINTS = 11


class TimeOffset:
    name = "time_offset"

    def columns(self, signal: Signal) -> Iterator[Column]:
        arcs = signal.arcs
        if (normal_rate := arcs.regressors.get("normal rate")) is None:
            return
        taps = savitzky_golay(_POINTS, _POINTS - 1, 1) / arcs.step_s
        rate = normal_rate[:, arcs.components.index(signal.component)].astype(float)
        for rows in arcs.slices():
            padded = np.pad(signal.disturbing[rows], _POINTS // 2, "reflect", reflect_type="odd")
            rate[rows] += np.correlate(padded, taps)
        yield Column("", "", -rate, _PRIOR_SIGMA_S, "s")
