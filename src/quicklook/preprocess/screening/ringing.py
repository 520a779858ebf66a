"""Tell a transient's ringing from the signal beneath it.

Each component y is a smooth signal plus white noise, and P is the inverse of their covariance. One
motion of the spacecraft rings in all of them, so component c also holds a_c w, with any waveform w
on the rows H. Least squares gives

    (sum of a_c^2 P_HH) w = sum of a_c (P y)_H        a_c = w' (P y)_H / (w' P_HH w).

That keeps the mountains which an interpolation over half a minute would miss by up to 1 E. Whatever
a component holds beyond this is interpolated, by least-squares collocation from both sides.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular

from quicklook.arrays import Bools, Floats

_SIGNAL_S = 50.0
"""The signal's covariance is 1 / (1 + (t / this)^2), since upward continuation gives it the power
exp(-2 pi f this). That fits the Earth's gradients at 250 km; higher up they are smoother still."""
_CAUTION, _TRENCH_E2 = 10.0, 1.0
"""The signal's variance is so many times that on the flanks, plus that of an ocean trench, which
may lie between the flattest of them."""
_ROUGHER = 30.0
"""Interpolation levels a mountain, so it is done only if so much more variance is too little."""
_UNKNOWN = 1e3
"""The variance of a free parameter, in units of the signal's."""
_RANGE = 1e8
"""The most that signal exceeds noise in variance, so that their sum can be inverted."""
_PRICE = 3.0
"""What a further row must gain in chi-square; by chance it gains 1."""
_ROUNDS = 3
"""Of solving for w and a in turn. The first guess of a is already good to the noise."""
_STEP_SHARE = 0.25
"""What ends this far from where it began, as a share of its peak, is a step."""


class Neighbourhood:
    """The components, (c, n), around some suspect rows. Those not `present` were filled in."""

    def __init__(
        self, values_e: Floats, present: Bools, suspect: slice, white_e: Floats, step_s: float
    ) -> None:
        self._present, self._suspect, self._white_e = present, suspect, white_e
        self._values_e = values_e - np.median(values_e, axis=1, keepdims=True)
        flanks = self._values_e[:, : suspect.start], self._values_e[:, suspect.stop :]
        spread_e2 = sum(flank.var(axis=1) for flank in flanks if flank.size) + white_e**2
        self._signal_e2 = _CAUTION * spread_e2 + _TRENCH_E2
        t_s, x = np.arange(len(present)) * step_s, np.linspace(-1, 1, len(present))
        smooth = 1 / (1 + (np.subtract.outer(t_s, t_s) / _SIGNAL_S) ** 2)
        self._shape = smooth + _UNKNOWN * (1 + np.outer(x, x))
        self._weights = np.array([self._weigh(c, s) for c, s in enumerate(self._signal_e2)])

    def _weigh(self, component: int, signal_e2: float) -> Floats:
        """P, for a signal of this variance on an unknown line."""
        white_e2 = max(self._white_e[component] ** 2, signal_e2 / _RANGE)
        filled_e2 = _UNKNOWN * (signal_e2 + self._values_e[component] ** 2)
        noise_e2 = np.diag(np.where(self._present, white_e2, filled_e2))
        return np.linalg.inv(signal_e2 * self._shape + noise_e2)

    def ringing_e(self, pattern_e: Floats, sigmas: float) -> Floats:
        """What to take from the values, given a first guess of a: nothing if it is no ringing."""
        # Too few samples around it leave the equations singular, and the fault to other screening.
        with suppress(np.linalg.LinAlgError):
            if not self._is_step(pattern_e, sigmas):
                return self._ringing_e(pattern_e, sigmas)
        return np.zeros_like(self._values_e)

    def _is_step(self, pattern_e: Floats, sigmas: float) -> bool:
        """Whether the components change their level, where a transient would come back."""
        if self._suspect.start == 0:  # There is no level before it.
            return False
        after = np.arange(len(self._present)) > self._suspect.start
        pull = self._weights @ after
        stiffness = np.maximum(pull @ after, 1e-12)
        level_free = self._weights - pull[:, :, None] * (pull / stiffness[:, None])[:, None, :]
        ringing_e = self._common_motion(level_free, pattern_e)
        steps = np.sum(pull * (self._values_e - ringing_e), axis=1) / np.sqrt(stiffness)
        peaks = abs(ringing_e).max(axis=1) * np.sqrt(stiffness)
        return bool(np.linalg.norm(steps) > max(sigmas, _STEP_SHARE * np.linalg.norm(peaks)))

    def _ringing_e(self, pattern_e: Floats, sigmas: float) -> Floats:
        ringing_e = self._common_motion(self._weights, pattern_e)
        for c, own_e in enumerate(ringing_e):
            weights, values_e = self._weights[c], self._values_e[c]
            pull = weights @ (values_e - own_e)
            rows, gain = _worthwhile(weights, pull, self._suspect)
            if gain > sigmas**2 and self._is_no_mountain(c, values_e - own_e, sigmas):
                own_e[rows] += _solve(weights[rows, rows], pull[rows])
            if len(holes := np.flatnonzero(~self._present)):  # They were filled from the ringing.
                pull = weights[holes] @ (values_e - own_e)
                own_e[holes] += np.linalg.solve(weights[np.ix_(holes, holes)], pull)
        return ringing_e

    def _is_no_mountain(self, component: int, values_e: Floats, sigmas: float) -> bool:
        """Whether the values stand out even from a far rougher signal."""
        weights = self._weigh(component, _ROUGHER * self._signal_e2[component])
        return _worthwhile(weights, weights @ values_e, self._suspect)[1] > sigmas**2

    def _common_motion(self, weights: Floats, pattern_e: Floats) -> Floats:
        pulls = np.einsum("cij,cj->ci", weights, self._values_e)
        waveform = np.zeros(len(self._present))
        for _ in range(_ROUNDS):
            normal, right = np.tensordot(pattern_e**2, weights, 1), pattern_e @ pulls
            rows, gain = _worthwhile(normal, right, self._suspect)
            waveform[:] = 0
            if not gain:
                break
            waveform[rows] = _solve(normal[rows, rows], right[rows])
            pattern_e = pulls @ waveform / (weights @ waveform @ waveform)
        return np.outer(pattern_e, waveform)


def _worthwhile(normal: Floats, right: Floats, suspect: slice) -> tuple[slice, float]:
    """The suspect rows whose unknowns lower the chi-square the most above their price, and by what.

    One Cholesky factor gives the gain of every leading block: back for the start, then onwards.
    """
    start, stop, gain = suspect.start, suspect.stop, 0.0
    for direction in (-1, 1):
        rows = np.arange(start, stop)[::direction]
        if not len(rows):
            break
        root = np.linalg.cholesky(_steadied(normal[np.ix_(rows, rows)]))
        each = solve_triangular(root, right[rows], lower=True, check_finite=False) ** 2
        gains = np.cumsum([0.0, *(each - _PRICE)])
        count, gain = int(gains.argmax()), float(gains.max())
        start, stop = (stop - count, stop) if direction < 0 else (start, start + count)
    return slice(start, stop), gain


def _solve(normal: Floats, right: Floats) -> Floats:
    return np.asarray(cho_solve(cho_factor(_steadied(normal)), right))


def _steadied(normal: Floats) -> Floats:
    """With a floor that rounding cannot take below zero, as it can where rows are not present."""
    return np.asarray(normal + 1e-12 * abs(normal).max() * np.eye(len(normal)))
