"""The Legendre step of the shell's grid: coefficients to Fourier terms in longitude, and back.

Row j lies at colatitude (j + 1/2 - w/2) h and column c at longitude (c - w/2 + 1) h, with h the
spacing and w the window's width. Only the northern rows are tabulated: degrees with even l - m
are symmetric about the equator and the others antisymmetric.

Two real lanes (a, b) share one complex FFT, so order m goes to column m as (G_a + i G_b) / 2 and to
column -m as (G_a* + i G_b*) / 2, where G is a lane's Fourier term.
"""

from typing import NamedTuple

import numpy as np

from quicklook.arrays import Complexes, Floats, Ints
from quicklook.harmonics.legendre import legendre_order
from quicklook.harmonics.nufft.lanes import LANES, load, store
from quicklook.harmonics.nufft.window import Window
from quicklook.threads import fast_kernel, parallel_map


class OrderTable(NamedTuple):
    """Deconvolved Legendre functions: per order, the even degrees' rows and then the odd ones'."""

    max_degree: int
    around: int
    start: Ints
    legendre: Floats
    phase: Complexes
    """Per order: the deconvolution in longitude and the shift of the columns."""


def order_table(max_degree: int, around: int, window: Window) -> OrderTable:
    """The table for a grid with `around` cells on a great circle."""
    spacing, quarter, halo = 2 * np.pi / around, around // 4, window.width // 2
    rows = (np.arange(-halo, quarter) + 0.5) * spacing
    theta, k = rows[halo:], np.arange(max_degree + 1)
    response = window.response(k / around)

    def deconvolution(odd_order: int, odd_degree: int) -> Floats:
        # P_lm is a cosine series for even m and a sine series for odd m, with k of l's parity.
        wave, own = np.sin if odd_order else np.cos, k[odd_degree::2]
        basis = wave(np.outer(own, rows))
        gain = np.where(own == 0, 1, 2) / (quarter * response[own])
        return np.asarray(basis[:, halo:].T @ (gain[:, None] * basis))

    matrices = [[deconvolution(a, b) for b in (0, 1)] for a in (0, 1)]
    start = np.concatenate([[0], np.cumsum(max_degree + 1 - k)])
    table = np.empty((start[-1], len(rows)), window.dtype)

    def tabulate(m: int) -> None:
        p = legendre_order(max_degree, m, np.cos(theta), np.sin(theta))
        p[abs(p) < 1e-30] = 0  # subnormal numbers are slow
        parts = [p[odd::2] @ matrices[m % 2][(m + odd) % 2] for odd in (0, 1)]
        table[start[m] : start[m + 1]] = np.concatenate(parts)

    parallel_map(tabulate, range(max_degree + 1))
    phase = np.asarray(np.exp(-1j * k * window.lead * spacing) / response / 2, dtype=complex)
    return OrderTable(max_degree, around, start, table, phase)


def _scratch(table: OrderTable, grid: Floats) -> tuple[Complexes, Floats, Floats]:
    """For one order: a degree's terms, the packed degrees, and the even and the odd rows.

    Kernels that allocate take much longer to compile.
    """
    rows, _, depth = grid.shape
    packed = np.empty((table.max_degree + 1, 2 * depth), grid.dtype)
    return np.zeros(depth, complex), packed, np.empty((2, rows // 2, 2 * depth), grid.dtype)


def synthesise_orders(
    table: OrderTable, radial: Floats, fields: Complexes, grid: Floats, first: int, stop: int
) -> None:
    """Write the columns m and -m of the grid, for a range of orders."""
    _synthesise(table, radial, fields, grid, (first, stop), _scratch(table, grid))


def analyse_orders(
    table: OrderTable, radial: Floats, fields: Complexes, grid: Floats, first: int, stop: int
) -> None:
    """Set `fields` for a range of orders: the transpose of `synthesise_orders`."""
    _analyse(table, radial, fields, grid, (first, stop), _scratch(table, grid))


@fast_kernel
def _synthesise(
    table: OrderTable,
    radial: Floats,
    fields: Complexes,
    grid: Floats,
    orders: tuple[int, int],
    scratch: tuple[Complexes, Floats, Floats],
) -> None:
    (rows, columns, depth), (term, packed, halves) = grid.shape, scratch
    even, odd = halves[0], halves[1]
    for m in range(orders[0], orders[1]):
        legendre = table.legendre[table.start[m] : table.start[m + 1]]
        count, evens = len(legendre), (len(legendre) + 1) // 2
        for i in range(count):
            l = m + (2 * i if i < evens else 2 * (i - evens) + 1)
            for f in range(len(fields)):
                value = fields[f, l, m] * table.phase[m] * (2 if m == 0 else 1)
                for t in range(radial.shape[1]):
                    term[t * len(fields) + f] = value * radial[l, t]
            for lane in range(0, depth, 2):
                a, b = term[lane], term[lane + 1]
                packed[i, lane], packed[i, lane + 1] = a.real - b.imag, b.real + a.imag
                packed[i, depth + lane] = a.real + b.imag
                packed[i, depth + lane + 1] = b.real - a.imag
        np.dot(legendre[:evens].T, packed[:evens], even)
        np.dot(legendre[evens:].T, packed[evens:count], odd)
        for row in range(rows // 2):
            for side in range(2 if m else 1):
                column = table.around - m if side else m
                north = (row * columns + column) * depth
                south = ((rows - 1 - row) * columns + column) * depth
                for lane in range(0, depth, LANES):
                    source = (2 * row + side) * depth + lane
                    store(grid, north + lane, load(even, source) + load(odd, source))
                    store(grid, south + lane, load(even, source) - load(odd, source))


@fast_kernel
def _analyse(
    table: OrderTable,
    radial: Floats,
    fields: Complexes,
    grid: Floats,
    orders: tuple[int, int],
    scratch: tuple[Complexes, Floats, Floats],
) -> None:
    (rows, columns, depth), (term, packed, halves) = grid.shape, scratch
    even, odd = halves[0], halves[1]
    for m in range(orders[0], orders[1]):
        for row in range(rows // 2):
            for side in range(2):
                column = table.around - m if side and m else m
                north = (row * columns + column) * depth
                south = ((rows - 1 - row) * columns + column) * depth
                for lane in range(0, depth, LANES):
                    target = (2 * row + side) * depth + lane
                    upper, lower = load(grid, north + lane), load(grid, south + lane)
                    store(even, target, upper + lower)
                    store(odd, target, upper - lower)
        legendre = table.legendre[table.start[m] : table.start[m + 1]]
        evens = (len(legendre) + 1) // 2
        for parity in range(2):
            half = legendre[evens:] if parity else legendre[:evens]
            np.dot(half, halves[parity], packed[: len(half)])
            for i in range(len(half)):
                l = m + 2 * i + parity
                for lane in range(0, depth, 2):
                    plus_re, plus_im = packed[i, lane], packed[i, lane + 1]
                    minus_re, minus_im = packed[i, depth + lane], packed[i, depth + lane + 1]
                    term[lane] = complex(plus_re + minus_re, plus_im - minus_im)
                    term[lane + 1] = complex(plus_im + minus_im, minus_re - plus_re)
                for f in range(len(fields)):
                    value = 0j
                    for t in range(radial.shape[1]):
                        value += term[t * len(fields) + f] * radial[l, t]
                    fields[f, l, m] = value * table.phase[m].conjugate()
