"""Lumped coefficients by a 2D FFT (Wermuth 2008, 2.5.1).

Weighted residuals are spread onto a grid on the torus at their true (u, L), and transformed. Since
they were whitened along the track first, slow errors are not gridded with the signal.
"""

import numpy as np
import pyfftw

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.nufft.lanes import LANES
from quicklook.harmonics.nufft.scatter import Scatter
from quicklook.harmonics.nufft.shell import fft_size
from quicklook.harmonics.nufft.window import WINDOWS
from quicklook.solve.groups import Group
from quicklook.solve.torus.geometry import torus_angles_rad
from quicklook.solve.torus.grid import Torus
from quicklook.threads import thread_count

_WINDOW = WINDOWS["single"]


class TorusGrid:
    """The sums of a group's values times exp(-i (k u + m L))."""

    def __init__(self, group: Group, torus: Torus) -> None:
        self._size = size = fft_size(2 * len(torus.k))
        angles = torus_angles_rad(group.arcs.position_itrs_m, group.arcs.normal_itrs)
        cells = [(angle / (2 * np.pi) * size - _WINDOW.lead) % size for angle in angles]
        coordinates = np.column_stack([*cells, np.zeros(len(group.arcs))])
        identity = np.eye(len(group.channels))[None]
        self._points = Scatter(coordinates, identity, size + _WINDOW.width, 1, _WINDOW)
        self._k, self._m = torus.k.astype(int), np.arange(torus.max_degree + 1)
        self._response = np.outer(*(_WINDOW.response(n / size) for n in (self._m, self._k)))
        empty = pyfftw.empty_aligned((len(group.channels), size, size), _WINDOW.dtype)
        self._plan = pyfftw.builders.rfft2(
            empty, planner_effort="FFTW_ESTIMATE", threads=thread_count()
        )

    def __call__(self, values: Floats) -> Complexes:
        """From (channels, n) to (channels, m, k)."""
        size, width = self._size, _WINDOW.width
        grid = np.zeros((size + width, size + width, LANES), _WINDOW.dtype)
        self._points.write(grid, values)
        grid[:width] += grid[size:]
        grid[:, :width] += grid[:, size:]
        spectrum = self._plan(np.moveaxis(grid[:size, :size, : len(values)], 2, 0))
        return np.asarray(spectrum[:, self._k[None], self._m[:, None]] / self._response)
