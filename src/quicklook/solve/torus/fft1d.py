"""Lumped coefficients by a 1D FFT (Wermuth 2008, 2.5.2).

On a track that repeats after b revolutions in a days, the line (k, m) is harmonic n = k b - m a of
the whole cycle. The series is transformed against the argument of latitude rather than time, which
takes out the eccentricity's phase error and lets gaps be what they are: no samples.
"""

import numpy as np
from scipy import fft, sparse

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.nufft.window import WINDOWS
from quicklook.solve.groups import Group
from quicklook.solve.torus.grid import Torus
from quicklook.solve.torus.repeat import Cycle, repeat_cycles
from quicklook.threads import thread_count

_WINDOW = WINDOWS["single"]


class RepeatSpectrum:
    """The sums of a group's values times exp(-i (k u + m L))."""

    def __init__(self, group: Group, torus: Torus) -> None:
        cycles = repeat_cycles(group.arcs, torus.geometry, torus.max_degree)
        self._pieces = [_Piece(cycle, torus) for cycle in cycles]

    def __call__(self, values: Floats) -> Complexes:
        """From (channels, n) to (channels, m, k)."""
        return np.asarray(sum(piece(values) for piece in self._pieces))


class _Piece:
    def __init__(self, cycle: Cycle, torus: Torus) -> None:
        order = np.arange(torus.max_degree + 1)[:, None]
        self._rows = cycle.rows
        self._line = torus.k.astype(int) * cycle.revolutions - order * cycle.days
        size = fft.next_fast_len(4 * int(abs(self._line).max()), real=True)
        place = cycle.u_rad / (2 * np.pi * cycle.revolutions) % 1 * size
        cells = place.astype(int)[:, None] + np.arange(_WINDOW.width) - _WINDOW.lead
        taps = _WINDOW(cells - place[:, None]).ravel()
        first = np.arange(len(place) + 1) * _WINDOW.width
        self._spread = sparse.csc_array((taps, cells.ravel() % size, first), (size, len(place)))
        known = np.linspace(0, 0.25, 2001)
        response = np.interp(abs(self._line) / size, known, _WINDOW.response(known))
        self._factor = np.exp(-1j * order * cycle.node_at_zero_rad) / response

    def __call__(self, values: Floats) -> Complexes:
        even = np.stack([self._spread @ row[self._rows] for row in values])
        lines = fft.rfft(even, workers=thread_count())[:, abs(self._line)]
        return np.asarray(np.where(self._line < 0, lines.conj(), lines) * self._factor)
