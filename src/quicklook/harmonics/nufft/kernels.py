"""The two hot loops: interpolate a grid at scattered points, and its exact transpose.

A grid cell holds all its values side by side: the F fields of the first radial term, then those of
the second, padded to a multiple of eight. So each of the w x w taps costs one vector multiply-add
per eight values. What comes out is summed over the radial terms with Chebyshev polynomials, and
a small matrix per point turns the fields into the components that were observed.

`taps` is a tuple that matters only for its length, which numba knows when it compiles: that unrolls
the loops over it. Points come sorted by tile of the grid, so the cells in use stay in the cache,
and `order` leads back to their places in `values`. Each step is taken for a block of points before
the next: loops that short overlap from one point to the next, and no load waits for a store.
"""

from typing import NamedTuple

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.harmonics.nufft.lanes import LANES, load, prefetch, splat, store, summed
from quicklook.threads import fast_kernel, inlined

_BLOCK = 32
"""Points whose weights and sums take a small part of the first-level cache."""
_WEIGHTS = 2 * LANES
"""A point's row of the scratch has the weights for the rows, for the columns, and then its sums."""


class Stencils(NamedTuple):
    """Where each point lies in a grid, and how it reads it."""

    order: Ints
    cell: Ints
    """The flat index of the point's first tap."""
    offset: Floats
    """(n, 3): from the middle of the cell in rows and columns, and the radius within [-1, 1]."""
    matrix: Floats
    """(n or 1, components, fields), and `roomy`."""
    polynomials: Floats
    taps: tuple[int, ...]
    rows: int
    """As many as `taps`. With both loops unrolled, their addresses would not fit the registers."""
    is_field: Floats
    """1 in as many lanes as there are fields, and 0 in the rest."""
    terms: int


def scratch_for(grid: Floats) -> Floats:
    """What one call of either kernel works in."""
    return np.zeros((_BLOCK, _WEIGHTS + grid.shape[2] + LANES), grid.dtype)


@inlined
def _tap_weights(at: Stencils, first: int, count: int, scratch: Floats) -> None:
    for i in range(count):
        down, across = at.offset[first + i, 0], at.offset[first + i, 1]
        row = column = load(at.polynomials, 0)
        for power in range(1, len(at.taps) + 2):
            factor = load(at.polynomials, power * LANES)
            row, column = row * down + factor, column * across + factor
        store(scratch, i * scratch.shape[1], row)
        store(scratch, i * scratch.shape[1] + LANES, column)


@inlined
def _fetch(order: Ints, i: int, values: Floats) -> None:
    """The values are in the order of time, where no processor foresees a point's place."""
    point = order[min(i, len(order) - 1)]
    for component in range(len(values)):
        prefetch(values, component * values.shape[1] + point)


@fast_kernel
def interpolate(
    grid: Floats, at: Stencils, start: int, stop: int, values: Floats, scratch: Floats
) -> None:
    """Set ``values[component, point]`` from ``grid[row, column, lane]``, for a range of points."""
    order, cell, offset, matrix, _, taps, rows, is_field, terms = at
    (_, columns, depth), (matrices, components, fields) = grid.shape, matrix.shape
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        _tap_weights(at, first, count, scratch)
        for i in range(count):
            _fetch(order, first + i, values)
            for lane in range(0, depth, LANES):
                corner, total = cell[first + i] * depth + lane, splat(grid, 0)
                for a in range(rows):
                    row = scratch[i, LANES] * load(grid, corner)
                    for b in range(1, len(taps)):
                        row += scratch[i, LANES + b] * load(grid, corner + b * depth)
                    total += scratch[i, a] * row
                    corner += columns * depth
                store(scratch, i * scratch.shape[1] + _WEIGHTS + lane, total)
        for i in range(count):
            radius, total = offset[first + i, 2], splat(grid, 0)
            chebyshev, before = load(is_field, 0), load(is_field, 0) * radius
            for term in range(terms):
                total += chebyshev * load(scratch, i * scratch.shape[1] + _WEIGHTS + term * fields)
                chebyshev, before = (radius + radius) * chebyshev - before, chebyshev
            own, point = min(first + i, matrices - 1) * components, order[first + i]
            for component in range(components):
                values[component, point] = summed(total * load(matrix, (own + component) * fields))


@fast_kernel
def spread(
    grid: Floats, at: Stencils, start: int, stop: int, values: Floats, scratch: Floats
) -> None:
    """Add ``values[component, point]`` to the grid: the transpose of `interpolate`."""
    order, cell, offset, matrix, _, taps, rows, is_field, terms = at
    (_, columns, depth), (matrices, components, fields) = grid.shape, matrix.shape
    for first in range(start, stop, _BLOCK):
        count = min(_BLOCK, stop - first)
        _tap_weights(at, first, count, scratch)
        for i in range(count):
            radius, total = offset[first + i, 2], splat(grid, 0)
            own, point = min(first + i, matrices - 1) * components, order[first + i]
            for component in range(components):
                total += values[component, point] * load(matrix, (own + component) * fields)
            total *= load(is_field, 0)
            before = total * radius
            for term in range(terms):
                store(scratch, i * scratch.shape[1] + _WEIGHTS + term * fields, total)
                total, before = (radius + radius) * total - before, total
        for i in range(count):
            _fetch(order, first + i + _BLOCK, values)
            for lane in range(0, depth, LANES):
                corner = cell[first + i] * depth + lane
                total = load(scratch, i * scratch.shape[1] + _WEIGHTS + lane)
                for a in range(rows):
                    row = scratch[i, a] * total
                    for b in range(len(taps)):
                        index = corner + b * depth
                        store(grid, index, load(grid, index) + scratch[i, LANES + b] * row)
                    corner += columns * depth
