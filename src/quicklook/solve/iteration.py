"""The two iterations: conjugate gradients, and Anderson's mixing for an inexact adjoint.

Both measure a step by sqrt(g' inv(N) g / n), with g what is left of the right side and n the number
of unknowns. That is the step's RMS size in units of the formal errors.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from quicklook.arrays import Complexes

Operator = Callable[[Complexes], Complexes]

_HISTORY = 30
"""Iterates that are mixed: more than the FFT routes need on any track tried."""
_DIVERGED = 1e3
"""Times the best step so far. Mixing overshoots by far less, and recovers."""


class NotConvergedError(Exception):
    """A side solve ran out of iterations, so what it was for cannot be had."""


class Outcome(NamedTuple):
    """The last iterate, and the size of the step that would follow it."""

    x: Complexes
    iterations: int
    step: float


def _dot(a: Complexes, b: Complexes) -> float:
    return float(np.sum(a.real * b.real + a.imag * b.imag))


def _size(square: float, x: Complexes) -> float:
    return float(np.sqrt(max(square, 0.0) / (x.size - 4)))


def size_of(right_side: Complexes, step: Complexes) -> float:
    """Of the step that a right side calls for, in formal errors."""
    return _size(_dot(right_side, step), step)


def conjugate_gradients(
    normal: Operator, inverse: Operator, right_side: Complexes, tolerance: float, limit: int
) -> Outcome:
    """Solve normal(x) = right side from zero, with `inverse` as the preconditioner."""
    x, left = np.zeros_like(right_side), right_side.copy()
    step = direction = inverse(left)
    square, iterations = _dot(left, step), 0
    while iterations < limit and _size(square, x) > tolerance:
        product = normal(direction)
        length = square / _dot(direction, product)
        x += length * direction
        left -= length * product
        step = inverse(left)
        # Polak and Ribiere's form forgives the rounding of a single-precision operator.
        direction = step - length * _dot(step, product) / square * direction
        square, iterations = _dot(left, step), iterations + 1
    return Outcome(x, iterations, _size(square, x))


def anderson(
    gradient: Operator, inverse: Operator, start: Complexes, tolerance: float, limit: int
) -> Outcome:
    """Find gradient(x) = 0 by the steps inverse(gradient(x)), mixed (Walker and Ni 2011).

    The best iterate is returned, so never one that has diverged.
    """
    history: list[tuple[Complexes, Complexes, Complexes]] = []
    x, best, products = start, Outcome(start, 0, np.inf), np.zeros((0, 0))
    for iteration in range(limit + 1):
        left = gradient(x)
        step = inverse(left)
        size = size_of(left, step)
        best = (
            Outcome(x, iteration, size) if size < best.step else best._replace(iterations=iteration)
        )
        if not tolerance < size < _DIVERGED * best.step:
            break
        history = [*history[1 - _HISTORY :], (x, left, step)]
        products = np.pad(products[1 - _HISTORY :, 1 - _HISTORY :], (0, 1))
        products[-1] = products[:, -1] = [_dot(old_left, step) for _, old_left, _ in history]
        scale = 1 / np.sqrt(products.diagonal())
        mix = scale * np.linalg.lstsq(products * np.outer(scale, scale), scale, rcond=1e-12)[0]
        terms = [share * (old + move) for share, (old, _, move) in zip(mix, history, strict=True)]
        x = np.sum(terms, axis=0) / mix.sum()
    return best
