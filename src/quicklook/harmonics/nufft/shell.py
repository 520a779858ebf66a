"""Harmonic fields on an oversampled grid that fills a spherical shell.

Continued over the poles, a field of degree L is a 2D Fourier series on the torus of a polar orbit,
colatitude by longitude, so a non-uniform FFT evaluates it anywhere. The grid is one matrix product
per order, with the window's deconvolution folded into the Legendre table, and then an FFT in
longitude. Height enters by expanding (R/r)^(l+1) in Chebyshev polynomials over the shell.
"""

from collections.abc import Callable
from functools import lru_cache, partial
from math import ceil

import numpy as np
import pyfftw
from numpy.polynomial import chebyshev
from scipy import fft

from quicklook.arrays import Complexes, Floats
from quicklook.harmonics.nufft.lanes import LANES
from quicklook.harmonics.nufft.orders import (
    OrderTable,
    analyse_orders,
    order_table,
    synthesise_orders,
)
from quicklook.harmonics.nufft.scatter import Scatter
from quicklook.harmonics.nufft.window import WINDOWS, Grade
from quicklook.threads import kernel, parallel_map, parallel_ranges

_RADIAL_TOLERANCE: dict[Grade, float] = {"rough": 3e-4, "single": 1e-6, "double": 1e-9}
_MAX_TERMS = 64
_CACHED_BYTES = 1 << 19
"""So much of the grid stays in the second-level cache through the steps around its FFT."""


def fft_size(at_least: int, multiple_of: int = 1) -> int:
    """The next size that has no prime factor above 7."""
    size = ceil(at_least / multiple_of) * multiple_of
    while pow(2 * 3 * 5 * 7, 32, size):
        size += multiple_of
    return size


class Shell:
    """The grids for `field_count` fields of `max_degree`, between two radii."""

    def __init__(
        self,
        max_degree: int,
        field_count: int,
        reference_radius_m: float,
        radius_range_m: tuple[float, float],
        grade: Grade,
    ) -> None:
        self._window = window = WINDOWS[grade]
        self._middle_m = sum(radius_range_m) / 2
        self._half_m = (radius_range_m[1] - radius_range_m[0]) / 2 + 1.0
        self._radial = self._radial_terms(max_degree, field_count, reference_radius_m, grade)
        self._field_count = field_count
        self._around = fft_size(ceil(2 * window.oversampling * (max_degree + 2)), multiple_of=4)
        self._table = _cached_table(max_degree, self._around, grade)
        depth = ceil(field_count * self._radial.shape[1] / LANES) * LANES
        self._shape = (self._around // 2 + window.width, self._around + window.width, depth)

    def new_grid(self) -> Floats:
        return np.asarray(pyfftw.empty_aligned(self._shape, self._window.dtype, n=64))

    def locate(self, position_itrs_m: Floats, matrix: Floats) -> Scatter:
        """Prepare points to read and write a grid; `matrix` is (n or 1, components, fields)."""
        points = np.ascontiguousarray(position_itrs_m, dtype=float)
        coordinates = np.empty_like(points)
        to_cells = partial(_to_cells, self._around, self._middle_m, self._half_m)

        def convert(a: int, b: int) -> None:
            x, y, z = points[a:b].T
            colatitude, longitude = np.arctan2(np.sqrt(x * x + y * y), z), np.arctan2(y, x)
            if not to_cells(points[a:b], colatitude, longitude, coordinates[a:b]):
                raise ValueError("a point is not finite, or lies outside the shell's radii")

        parallel_ranges(convert, len(points), 16384)
        terms = self._radial.shape[1]
        return Scatter(coordinates, matrix, self._shape[1], terms, self._window)

    def fill(self, grid: Floats, fields: Complexes) -> None:
        """Put the fields C - iS, (F, L+1, L+1), on the grid."""
        degree, around = self._table.max_degree, self._around
        self._by_order(synthesise_orders, grid, np.ascontiguousarray(fields))

        def transform(rows: Floats) -> None:
            rows[:, degree + 1 : around - degree] = 0
            _in_place(partial(fft.ifft, norm="forward"), rows[:, :around])
            rows[:, around:] = rows[:, : self._window.width]

        _by_rows(transform, grid)

    def analyse(self, grid: Floats, points: Scatter, values: Floats) -> Complexes:
        """The transpose of `fill` followed by the points' `read`. It overwrites the grid."""
        size = self._table.max_degree + 1
        parallel_ranges(lambda a, b: grid[a:b].fill(0), len(grid), 64)
        points.write(grid, values)

        def transform(rows: Floats) -> None:
            rows[:, : self._window.width] += rows[:, self._around :]
            _in_place(fft.fft, rows[:, : self._around])

        _by_rows(transform, grid)
        fields = np.zeros((self._field_count, size, size), complex)
        self._by_order(analyse_orders, grid, fields)
        return fields

    def _by_order(self, step: Callable[..., None], grid: Floats, fields: Complexes) -> None:
        size = self._table.max_degree + 1
        runs = [(m, min(m + 16, size)) for m in range(0, size, 16)]
        parallel_map(lambda run: step(self._table, self._radial, fields, grid, *run), runs)

    def _radial_terms(
        self, max_degree: int, field_count: int, reference_radius_m: float, grade: Grade
    ) -> Floats:
        """Chebyshev coefficients of (R/r)^(l+1), [l, term], as many as the tolerance needs."""
        nodes = chebyshev.chebpts1(_MAX_TERMS)
        ratio = reference_radius_m / (self._middle_m + self._half_m * nodes)
        decay = ratio ** np.arange(1, max_degree + 2)[:, None]
        series = decay @ chebyshev.chebvander(nodes, _MAX_TERMS - 1) * (2 / _MAX_TERMS)
        series[:, 0] /= 2
        # Height damps high degrees, and their errors with them; the 1e-3 keeps them solvable.
        scale = np.minimum(series[:1, :1], 1e3 * series[:, :1])
        needed = np.flatnonzero(np.any(abs(series) > _RADIAL_TOLERANCE[grade] * scale, axis=0))
        lanes = ceil((needed[-1] + 1) * field_count / LANES) * LANES
        return np.ascontiguousarray(series[:, : lanes // field_count])


def _by_rows(step: Callable[[Floats], None], grid: Floats) -> None:
    count = max(_CACHED_BYTES // grid[0].nbytes, 1)
    parallel_map(step, (grid[a : a + count] for a in range(0, len(grid), count)))


def _in_place(transform: Callable[..., Complexes], rows: Floats) -> None:
    """An FFT in longitude, with two real lanes taken as one complex one."""
    pairs = rows.view(np.result_type(rows, 1j))
    result = transform(pairs, axis=1, overwrite_x=True)
    if not np.may_share_memory(result, pairs):  # SciPy may overwrite, but does not promise to
        pairs[:] = result


@lru_cache(maxsize=8)
def _cached_table(max_degree: int, around: int, grade: Grade) -> OrderTable:
    return order_table(max_degree, around, WINDOWS[grade])


@kernel
def _to_cells(
    around: int,
    middle_m: float,
    half_m: float,
    points: Floats,
    colatitude: Floats,
    longitude: Floats,
    coordinates: Floats,
) -> bool:
    inside, per_radian = True, around / (2 * np.pi)
    for i in range(len(points)):
        radius = np.sqrt(points[i, 0] ** 2 + points[i, 1] ** 2 + points[i, 2] ** 2)
        coordinates[i, 0] = colatitude[i] * per_radian + 0.5
        coordinates[i, 1] = longitude[i] * per_radian + (around if longitude[i] < 0 else 0)
        coordinates[i, 2] = (radius - middle_m) / half_m
        inside &= abs(coordinates[i, 2]) <= 1
    return inside
