"""The ocean pole tide: Desai's (2002) equilibrium model (IERS Conventions 2010, section 6.5).

With the wobble m = m1 - i m2 in radians, and gamma = 1 + k2 - h2, equation 6.23 is

    dC_lm = R_l Re(gamma m A_lm)        dS_lm = R_l Re(gamma m B_lm)
    R_l = omega^2 a^4 / GM  4 pi G rho / g  (1 + k'_l) / (2l + 1)
"""

import numpy as np

from quicklook.arrays import Complexes
from quicklook.earth.normal import GM_M3_S2, RADIUS_M
from quicklook.earth.tides.forcing import Forcing
from quicklook.earth.tides.pole import wobble_rad
from quicklook.earth.tides.settings import MeanPole
from quicklook.earth.tides.water import stokes_per_m

_GAMMA = 0.6870 + 0.0036j
_SPIN_RAD_S = 7.292115e-5

# By degree, then order: Re A, Im A, Re B, Im B in units of 1e-5, rounded from the Conventions'
# desaiscopolecoef.txt. Degree 1 is left out, because the origin is the centre of mass.
_DESAI = {
    2: [(-396, 68, 0, 0), (-24325, 547, 547, -19252), (1910, -1512, 1116, -25)],
    3: [(-2087, -1078, 0, 0), (3081, 559, 746, 6650), (2330, -217, 3798, 1123),
        (798, -2234, 1250, -2298)],
    4: [(-1061, -1557, 0, 0), (14, 201, 221, 1632), (1114, -796, 1703, -84),
        (-1610, 952, 1468, -2102), (431, -293, -468, 1318)],
    5: [(707, -180, 0, 0), (256, -963, -1008, -1168), (-796, -303, 208, -1048),
        (-1182, -1658, 1206, -2825), (927, -1087, 1835, 471), (1446, 89, -855, 1605)],
    6: [(744, -107, 0, 0), (1826, -368, -378, -143), (-846, 810, 256, -640),
        (-1536, -970, 186, -2235), (141, -611, -221, 1430), (377, -742, 1621, -289),
        (324, 657, -102, -667)],
    7: [(-134, -89, 0, 0), (-1199, 305, 380, -2466), (140, -96, 177, 52),
        (-1757, 939, 68, 457), (281, -944, 46, 262), (1344, 544, -497, 1261),
        (236, -885, -185, -173), (177, 513, -386, -347)],
    8: [(242, 64, 0, 0), (547, -355, -416, 921), (-355, -286, -1051, -6),
        (-362, 201, 527, 591), (328, -837, 1023, 291), (967, 147, -332, 165),
        (-49, 992, 74, -1323), (202, -881, 91, 367), (766, -250, 178, 26)],
    9: [(623, -1104, 0, 0), (-1263, -285, -323, -856), (-118, -916, 551, -592),
        (604, -296, 101, 296), (-69, -48, 559, 113), (-412, 194, 964, -962),
        (173, 346, -464, 19), (335, 326, 26, -462), (-108, 371, -613, 487),
        (371, -10, 213, -26)],
    10: [(341, 373, 0, 0), (-487, -83, -114, 90), (-555, -43, -920, 101),
        (-452, 49, -313, 447), (294, 265, 336, -57), (65, -433, 68, -134),
        (-440, 160, -250, -37), (192, 77, 240, 671), (1384, -531, 493, 76),
        (169, 520, -498, -205), (366, 121, 101, 276)],
}  # fmt: skip

OCEAN_POLE_DEGREE = max(_DESAI)


def ocean_pole_tide(forcing: Forcing, convention: MeanPole = "secular") -> Complexes:
    """C - iS, (n, 11, 11)."""
    tilt_m = _SPIN_RAD_S**2 * RADIUS_M**4 / GM_M3_S2 * _GAMMA * wobble_rad(forcing, convention)
    change = np.zeros((len(tilt_m), OCEAN_POLE_DEGREE + 1, OCEAN_POLE_DEGREE + 1), dtype=complex)
    for degree, orders in _DESAI.items():
        a, b = (1e-5 * stokes_per_m(np.array(degree)) * np.array(orders)).view(complex).T
        change[:, degree, : degree + 1] = np.outer(tilt_m, a).real - 1j * np.outer(tilt_m, b).real
    return change
