"""Mollweide's equal-area projection, onto the ellipse that fills -1 <= x, y <= 1.

x = (lon / pi) cos t,   y = sin t,   where 2t + sin 2t = pi sin(lat)
"""

from collections.abc import Iterable

import numpy as np
from pydantic import BaseModel

from quicklook.arrays import Floats
from quicklook.report.figures.magnetic import DIP_POLES_DEG, auroral_ovals_deg

OUTLINE_UNITS = 1000
"""Outlines are stored as whole numbers: x and y times this."""


class Outlines(BaseModel):
    """What is drawn over a map. Each line is x0, y0, x1, y1, ..."""

    graticule: list[list[int]]
    coast: list[list[int]]
    magnetic_poles: list[list[int]] = []
    ovals: list[list[int]] = []


def project(lon_deg: Floats, lat_deg: Floats) -> tuple[Floats, Floats]:
    nodes = np.linspace(-np.pi / 2, np.pi / 2, 2001)
    t = np.interp(np.pi * np.sin(np.radians(lat_deg)), 2 * nodes + np.sin(2 * nodes), nodes)
    return lon_deg / 180 * np.cos(t), np.sin(t)


def unproject(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Longitude and latitude in degrees. Outside the ellipse, longitudes exceed 180."""
    t = np.arcsin(y)
    return 180 * x / np.cos(t), np.degrees(np.arcsin((2 * t + np.sin(2 * t)) / np.pi))


def outlines(coastlines_deg: Iterable[Floats]) -> Outlines:
    """From lines of (longitude, latitude)."""
    north = 90 * np.sin(np.radians(np.linspace(-90, 90, 61)))
    meridians = [np.column_stack([np.full(61, lon), north]) for lon in range(-180, 181, 60)]
    parallels = [np.array([[-180.0, lat], [180.0, lat]]) for lat in range(-60, 61, 30)]
    crosses = [
        [x - 12, y - way * 24, x + 12, y + way * 24]  # a map is twice as wide as high
        for x, y in _lines(DIP_POLES_DEG[:, None])
        for way in (1, -1)
    ]
    return Outlines(
        graticule=_lines([*meridians, *parallels]),
        coast=_lines(coastlines_deg),
        magnetic_poles=crosses,
        ovals=_lines(auroral_ovals_deg()),
    )


def _lines(lines_deg: Iterable[Floats]) -> list[list[int]]:
    return [
        (np.column_stack(project(*line.T)) * OUTLINE_UNITS).round().astype(int).ravel().tolist()
        for line in lines_deg
    ]
