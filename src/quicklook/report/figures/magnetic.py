"""Where the solar wind reaches a low orbit: the magnetic poles and the auroral ovals."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.frames import position_from_geocentric
from quicklook.preprocess.runs import pieces

DIP_POLES_DEG = np.array([[-132.8, 85.0], [137.3, -64.4]])
"""Longitude and latitude at which the IGRF's field is vertical in 2010. A decade moves them by
less than a map's cell."""

_DIPOLE_POLE_DEG = -72.2, 80.1
"""The axis of the IGRF's dipole in 2010, about which the ovals lie."""
_OVAL_RADIUS_DEG = 20.0


def auroral_ovals_deg() -> list[Floats]:
    """Lines of (longitude, latitude), cut at the date line."""
    axis = position_from_geocentric(_DIPOLE_POLE_DEG[1], _DIPOLE_POLE_DEG[0], 1.0)
    east = np.cross([0, 0, 1.0], axis)
    east /= np.linalg.norm(east)
    angle, radius = np.linspace(0, 2 * np.pi, 241)[:, None], np.radians(_OVAL_RADIUS_DEG)
    ring = np.cos(angle) * east + np.sin(angle) * np.cross(axis, east)
    lines = []
    for way in (1, -1):
        x, y, z = (way * np.cos(radius) * axis + np.sin(radius) * ring).T
        line = np.degrees(np.column_stack([np.arctan2(y, x), np.arcsin(z)]))
        lines += [line[rows] for rows in pieces(abs(np.diff(line[:, 0])) < 180)]
    return lines
