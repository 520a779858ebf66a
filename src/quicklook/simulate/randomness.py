"""Seeded random streams, noise of a given spectrum, and smooth random functions."""

import hashlib
from collections.abc import Callable

import numpy as np
import scipy.fft
from scipy.ndimage import map_coordinates

from quicklook.arrays import Floats

_FADE_S = 43200.0


def random_stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator that depends on the seed and its purpose alone, not on any other's use."""
    digest = hashlib.sha256(repr(purpose).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16])])


class ColouredNoise:
    """Endless Gaussian noise whose one-sided amplitude density is ``asd(frequency_hz)``.

    Each piece is one FFT of at least `resolve_s`, in which a line has the variance
    asd^2 N / (2 step). The piece before fades into it over half a day, with weights whose squares
    sum to 1, so that neither the noise's level nor its slow wander jumps.
    """

    def __init__(
        self,
        random: np.random.Generator,
        asd: Callable[[Floats], Floats],
        step_s: float,
        resolve_s: float = 0.0,
    ) -> None:
        self._random, self._asd, self._step_s = random, asd, step_s
        self._fade, self._least = int(_FADE_S / step_s), int(resolve_s / step_s)
        self._ahead: Floats = np.empty(0)

    def take(self, count: int) -> Floats:
        """The next `count` samples."""
        length = count + self._fade
        # A transform longer than the piece keeps the piece from ending where it began.
        size = scipy.fft.next_fast_len(max(length + length // 8, self._least), real=True)
        frequency_hz = scipy.fft.rfftfreq(size, self._step_s)
        lines = self._random.standard_normal(2 * len(frequency_hz)).view(complex)
        lines *= self._asd(frequency_hz) * np.sqrt(size / (4 * self._step_s))
        noise: Floats = scipy.fft.irfft(lines, size, overwrite_x=True)[:length]
        angle = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, len(self._ahead))) ** 2
        noise[: len(angle)] = np.sin(angle) * noise[: len(angle)] + np.cos(angle) * self._ahead
        self._ahead = noise[count:].copy()
        return noise[:count]


class SmoothNoise:
    """Gaussian functions of time with unit variance, which can be read at any times of a span.

    Each is a quintic B-spline whose coefficients, `knot_s` apart, are white. Its amplitude density
    goes as sinc^6(f knot_s): it has halved at 0.26 / knot_s, and next to nothing is left at three
    times that.
    """

    _MARGIN = 4
    """Knots on either side of the span; a quintic reaches three."""
    _RMS = (15724248 / 39916800) ** 0.5
    """The root of the integral of the squared spline, which is the 11th-degree one at its peak."""

    def __init__(
        self, random: np.random.Generator, span_s: tuple[float, float], knot_s: float, count: int
    ) -> None:
        self._start_s, self._knot_s = span_s[0] - self._MARGIN * knot_s, knot_s
        knots = int((span_s[1] - span_s[0]) / knot_s) + 2 * self._MARGIN + 1
        self._coefficients = (random.standard_normal((knots, count)) / self._RMS).T.copy()

    def at(self, t_s: Floats) -> Floats:
        """The values, (n, count)."""
        places = ((t_s - self._start_s) / self._knot_s)[None]
        splines = [map_coordinates(c, places, order=5, prefilter=False) for c in self._coefficients]
        return np.stack(splines, axis=-1)
