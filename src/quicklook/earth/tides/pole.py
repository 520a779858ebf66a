"""The solid Earth pole tide (IERS Conventions 2010, sections 6.4 and 7.1.4).

With the wobble m1 = xp - mean xp and m2 = -(yp - mean yp), in arcseconds:

    dC21 = -1.333e-9 (m1 + 0.0115 m2)        dS21 = -1.333e-9 (m2 - 0.0115 m1)
"""

import erfa
import numpy as np
from numpy.polynomial.polynomial import polyval

from quicklook.arrays import Complexes, Floats
from quicklook.earth.tides.forcing import Forcing
from quicklook.earth.tides.settings import MeanPole
from quicklook.earth.time import tt_centuries

# Rows are powers of the years since 2000; columns are x and y in milliarcseconds.
_SECULAR = np.array([[55.0, 320.5], [1.677, 3.460]])
_UNTIL_2010 = np.array(
    [[55.974, 346.346], [1.8243, 1.7896], [0.18413, -0.10729], [0.007024, -0.000908]]
)
_AFTER_2010 = np.array([[23.513, 358.891], [7.6141, -0.6287]])


def mean_pole_rad(t_gps_s: Floats, convention: MeanPole) -> Floats:
    """The secular pole of the 2018 update, or the mean pole of table 7.7 as first printed."""
    years = 100 * tt_centuries(t_gps_s)
    if convention == "secular":
        mas = polyval(years, _SECULAR)
    else:
        mas = np.where(years < 10, polyval(years, _UNTIL_2010), polyval(years, _AFTER_2010))
    return np.asarray(mas.T * erfa.DMAS2R)


def wobble_rad(forcing: Forcing, convention: MeanPole) -> Complexes:
    """m1 - i m2."""
    x, y = (forcing.pole_rad - mean_pole_rad(forcing.t_gps_s, convention)).T
    return np.asarray(x + 1j * y)


def pole_tide(forcing: Forcing, convention: MeanPole = "secular") -> Complexes:
    """C - iS, (n, 3, 3)."""
    change = np.zeros((len(forcing.t_gps_s), 3, 3), dtype=complex)
    change[:, 2, 1] = -1.333e-9 * (1 + 0.0115j) * wobble_rad(forcing, convention) / erfa.DAS2R
    return change
