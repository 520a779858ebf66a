"""Ocean tides from water height to Stokes coefficients (IERS Conventions 2010, equation 6.21).

A wave's height H at degree l, with phase e in Schwiderski's convention, gives

    S + iC = 4 pi G rho / g (1 + k'_l) / (2l + 1) H exp(i (e + chi)),

where chi (table 6.6) depends on the wave's species and the sign of its astronomical amplitude.
"""

import numpy as np

from quicklook.arrays import Complexes, Floats, Ints
from quicklook.earth.tides.admittance import AMPLITUDES_M

_LAYER_PER_M = 4 * np.pi * 6.67428e-11 * 1025.0 / 9.7803278

# Load Love numbers k': to degree 6 from section 6.3.1, then P. Gegout's, to be interpolated.
_LOAD_LOVE = {
    2: -0.3075, 3: -0.195, 4: -0.132, 5: -0.1032, 6: -0.0892, 7: -0.0821, 8: -0.0766,
    10: -0.0691, 12: -0.0640, 15: -0.0582, 20: -0.0510, 30: -0.0407, 40: -0.0333, 50: -0.0278,
    70: -0.0206, 100: -0.0147, 140: -0.0106, 180: -0.0085,
}  # fmt: skip

PHASE_FACTORS: dict[int, complex] = {
    **{wave: (-1, 1j, 1)[wave // 100_000] * np.sign(h) for wave, h in AMPLITUDES_M.items()},
    455_555: 1,  # M4 is M2 twice over.
}
"""exp(i chi) by Doodson number."""


def stokes_per_m(degree: Ints) -> Floats:
    """The coefficient of a layer of sea water 1 m high, with the Earth that yields under it."""
    love = np.interp(degree, list(_LOAD_LOVE), list(_LOAD_LOVE.values()))
    return np.asarray(_LAYER_PER_M * (1 + love) / (2 * degree + 1))


def stokes_from_height(height_m: Complexes, waves: Ints, degree: Ints) -> Complexes:
    """S + iC from H exp(ie); the last axis runs over rows, each with its wave and degree."""
    turn = np.array([PHASE_FACTORS[wave] for wave in waves.tolist()])
    return np.asarray(stokes_per_m(degree) * turn * height_m)
