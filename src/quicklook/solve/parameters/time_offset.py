"""Time tags that are late by d: measured(t) = true(t - d), about true(t) - d true'(t).

The attitude bears the same tags, so only the motion through the field is differentiated: the rate
in the gradiometer's frame, and that frame's own turning, which acts as a misalignment does. The
normal field's change with height is left to the lines, which it could not be told from.
"""

from collections.abc import Iterator

import numpy as np

from quicklook.earth.normal import GM_M3_S2
from quicklook.preprocess.polynomials import savitzky_golay
from quicklook.solve.parameters.misalignment import turned
from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA_S = 1.0
"""Beyond it the linear form fails anyway, at the top of the band."""
_POINTS = 11
"""The derivative is then right to 1% up to half the Nyquist frequency."""
_ATTITUDE_SAMPLES = 1000


class TimeOffset:
    name = "time_offset"

    def columns(self, signal: Signal) -> Iterator[Column]:
        arcs = signal.arcs
        if "normal" not in arcs.regressors or arcs.rotation is None:
            return
        taps = savitzky_golay(_POINTS, _POINTS - 1, 1) / arcs.step_s
        some = slice(None, None, len(arcs) // _ATTITUDE_SAMPLES + 1)
        axis_grf = np.einsum("nij,nj->ni", arcs.rotation[some], arcs.normal_itrs[some]).mean(axis=0)
        radius_m = np.linalg.norm(arcs.position_itrs_m[some], axis=1).mean()
        rate = -turned(signal, axis_grf * np.sqrt(GM_M3_S2 / radius_m**3))
        for rows in arcs.slices():
            padded = np.pad(signal.disturbing[rows], _POINTS // 2, "reflect", reflect_type="odd")
            rate[rows] += np.correlate(padded, taps)
        yield Column("", "", -rate, _PRIOR_SIGMA_S, "s")
