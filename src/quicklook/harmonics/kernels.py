"""The two hot loops: interpolate a grid at scattered points, and its exact transpose.

A grid cell holds all its values side by side: the F fields of the first radial term, then those of
the second, padded to a multiple of eight. So each of the w x w taps costs one vector multiply-add
per eight values. What comes out is summed over the radial terms with Chebyshev polynomials, and
a small matrix per point turns the fields into the components that were observed.

`taps` and `fields` are tuples that matter only for their length, which numba knows when it
compiles: that unrolls the loops over them. Points come sorted by tile of the grid, so the cells in
use stay in the cache, and `order` leads back to their places in `values`.
"""

from typing import Any, NamedTuple

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.harmonics.lanes import LANES, load, splat, store
from quicklook.threads import fast_kernel, inlined


class Stencils(NamedTuple):
    """Where each point lies in a grid, and how it reads it."""

    order: Ints
    cell: Ints
    """The flat index of the point's first tap."""
    offset: Floats
    """(n, 3): from the middle of the cell in rows and columns, and the radius within [-1, 1]."""
    matrix: Floats
    """(n or 1, components, fields)."""
    polynomials: Floats
    taps: tuple[int, ...]
    fields: tuple[int, ...]
    terms: int


@inlined
def _tap_weights(polynomials: Floats, width: int, down: Any, across: Any, weights: Floats) -> None:
    """Fill the first eight `weights` for the rows and the next eight for the columns."""
    row = column = load(polynomials, 0)
    for power in range(1, width + 2):
        row = row * down + load(polynomials, power * LANES)
        column = column * across + load(polynomials, power * LANES)
    store(weights, 0, row)
    store(weights, LANES, column)


@fast_kernel
def interpolate(grid: Floats, at: Stencils, start: int, stop: int, values: Floats) -> None:
    """Set ``values[component, point]`` from ``grid[row, column, lane]``, for a range of points."""
    order, cell, offset, matrix, polynomials, taps, fields, terms = at
    width, field_count, depth = len(taps), len(fields), grid.shape[2]
    flat, row_length = grid.reshape(-1), grid.shape[1] * depth
    weights, lanes = np.empty(2 * LANES, grid.dtype), np.zeros(depth + LANES, grid.dtype)
    field, zero = np.empty(LANES, grid.dtype), splat(flat, 0)
    for i in range(start, stop):
        _tap_weights(polynomials, width, offset[i, 0], offset[i, 1], weights)
        for lane in range(0, depth, LANES):
            first, total = cell[i] * depth + lane, zero
            for a in range(width):
                row = zero
                for b in range(width):
                    tap = load(flat, first + a * row_length + b * depth)
                    row += weights[LANES + b] * tap
                total += weights[a] * row
            store(lanes, lane, total)
        radius, total = offset[i, 2], zero
        chebyshev, before = grid.dtype.type(1), radius
        for term in range(terms):
            total += chebyshev * load(lanes, term * field_count)
            chebyshev, before = (radius + radius) * chebyshev - before, chebyshev
        store(field, 0, total)
        own = min(i, len(matrix) - 1)
        for component in range(matrix.shape[1]):
            value = grid.dtype.type(0)
            for f in range(field_count):
                value += matrix[own, component, f] * field[f]
            values[component, order[i]] = value


@fast_kernel
def spread(grid: Floats, at: Stencils, start: int, stop: int, values: Floats) -> None:
    """Add ``values[component, point]`` to the grid: the transpose of `interpolate`."""
    order, cell, offset, matrix, polynomials, taps, fields, terms = at
    width, field_count, depth = len(taps), len(fields), grid.shape[2]
    flat, row_length = grid.reshape(-1), grid.shape[1] * depth
    weights, lanes = np.empty(2 * LANES, grid.dtype), np.zeros(depth + LANES, grid.dtype)
    field = np.zeros(LANES, grid.dtype)
    for i in range(start, stop):
        _tap_weights(polynomials, width, offset[i, 0], offset[i, 1], weights)
        own = min(i, len(matrix) - 1)
        for f in range(field_count):
            field[f] = 0
        for component in range(matrix.shape[1]):
            value = grid.dtype.type(values[component, order[i]])
            for f in range(field_count):
                field[f] += matrix[own, component, f] * value
        radius, total = offset[i, 2], load(field, 0)
        chebyshev, before = grid.dtype.type(1), radius
        for term in range(terms):
            store(lanes, term * field_count, chebyshev * total)
            chebyshev, before = (radius + radius) * chebyshev - before, chebyshev
        for lane in range(0, depth, LANES):
            first, total = cell[i] * depth + lane, load(lanes, lane)
            for a in range(width):
                row = weights[a] * total
                for b in range(width):
                    index = first + a * row_length + b * depth
                    store(flat, index, load(flat, index) + weights[LANES + b] * row)
