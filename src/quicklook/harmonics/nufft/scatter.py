"""Scattered points on a regular grid: sort them once, then read or write the grid in parallel."""

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.harmonics.nufft.kernels import Stencils, interpolate, scratch_for, spread
from quicklook.harmonics.nufft.lanes import LANES, roomy
from quicklook.harmonics.nufft.window import Window
from quicklook.threads import kernel, parallel_map, parallel_ranges, thread_count

_BAND_ROWS = 8
"""No less than the widest window, so that bands two apart never write to the same row."""
_TILE_COLUMNS = 16
"""What a tile's points read then fits the first-level cache."""
_GRAIN = 4096


class Scatter:
    """Points with their stencils.

    `coordinates` is (n, 3): row and column of the point's first tap, in cells with a fraction, and
    the radius within [-1, 1]. `matrix` is (n or 1, components, fields).
    """

    def __init__(
        self, coordinates: Floats, matrix: Floats, columns: int, terms: int, window: Window
    ) -> None:
        self.count = len(coordinates)
        order, self._band_start = _sort_by_tile(coordinates, columns)
        cell, offset = np.empty(self.count, np.int32), np.empty((self.count, 3), window.dtype)
        unsorted = np.ascontiguousarray(matrix, dtype=window.dtype)
        matrix = roomy(*unsorted.shape, dtype=window.dtype)
        matrix[:1] = unsorted[:1]

        def arrange(a: int, b: int) -> None:
            _split(coordinates, order[a:b], columns, cell[a:b], offset[a:b])
            if len(matrix) > 1:
                np.take(unsorted, order[a:b], axis=0, out=matrix[a:b], mode="clip")

        parallel_ranges(arrange, self.count, _GRAIN)
        taps, is_field = (
            (0,) * window.width,
            (np.arange(LANES) < matrix.shape[2]).astype(window.dtype),
        )
        self._at = Stencils(
            order, cell, offset, matrix, window.polynomials, taps, len(taps), is_field, terms
        )

    def read(self, grid: Floats) -> Floats:
        """The grid interpolated: (components, n)."""
        values = np.empty((self._at.matrix.shape[1], self.count))

        def some(start: int, stop: int) -> None:
            interpolate(grid, self._at, start, stop, values, scratch_for(grid))

        parallel_ranges(some, self.count, _GRAIN)
        return values

    def write(self, grid: Floats, values: Floats) -> None:
        """Add the transpose of `read` to the grid."""
        values, start = np.ascontiguousarray(values, dtype=float), self._band_start
        # Slabs of whole bands take turns, so that neighbours never run at the same time.
        share = np.linspace(0, self.count, 4 * thread_count() + 1)
        edges = np.unique(start[np.searchsorted(start, share)])
        slabs = list(zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True))
        for turn in (slabs[0::2], slabs[1::2]):
            parallel_map(
                lambda slab: spread(grid, self._at, *slab, values, scratch_for(grid)), turn
            )


def _sort_by_tile(coordinates: Floats, columns: int) -> tuple[Ints, Ints]:
    """A stable counting sort: the order, and where each band of tiles starts in it."""
    across, bands = (
        columns // _TILE_COLUMNS + 1,
        int(coordinates[:, 0].max(initial=0)) // _BAND_ROWS + 1,
    )
    start, order = np.zeros(bands * across + 2, np.int64), np.empty(len(coordinates), np.uint32)
    _count_and_place(coordinates, across, np.empty(len(order), np.int32), start, order)
    return order, start[:-1:across]


@kernel
def _count_and_place(
    coordinates: Floats, across: int, tile: Ints, start: Ints, order: Ints
) -> None:
    for i in range(len(tile)):
        band = int(coordinates[i, 0]) // _BAND_ROWS
        tile[i] = band * across + int(coordinates[i, 1]) // _TILE_COLUMNS
        start[tile[i] + 2] += 1
    for t in range(2, len(start)):
        start[t] += start[t - 1]
    for i in range(len(tile)):
        order[start[tile[i] + 1]] = i
        start[tile[i] + 1] += 1


@kernel
def _split(coordinates: Floats, order: Ints, columns: int, cell: Ints, offset: Floats) -> None:
    for i in range(len(order)):
        row, column = coordinates[order[i], 0], coordinates[order[i], 1]
        cell[i] = int(row) * columns + int(column)
        offset[i, 0] = row - int(row) - 0.5
        offset[i, 1] = column - int(column) - 0.5
        offset[i, 2] = coordinates[order[i], 2]
