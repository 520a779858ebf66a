"""Arcs of like length as the rows of a matrix, so that filters run on many at once."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from quicklook.arrays import Bools, Floats, Ints
from quicklook.threads import kernel

_SAMPLES = 1 << 18
"""Enough to outweigh the calls, and few enough that a batch and its spectrum stay in cache."""


@dataclass(frozen=True)
class Batch:
    """Some arcs, each padded with zeros to `width`."""

    arcs: Ints
    starts: Ints
    lengths: Ints
    width: int

    @property
    def inside(self) -> Bools:
        """Which places hold samples."""
        return np.arange(self.width) < self.lengths[:, None]

    def window(self, tapered: float) -> Floats:
        """Tukey's window for each arc, and zero beyond it; Hann's if half is `tapered` each end."""
        return np.stack([_tukey(n, self.width, tapered) for n in self.lengths.tolist()])

    def gather(self, series: Floats, dtype: DTypeLike = float, levelled: bool = False) -> Floats:
        """Each `levelled` row starts from zero, so that a bias costs no digits."""
        rows = np.empty((len(self.arcs), self.width), dtype)
        _gather(series, self.starts, self.lengths, levelled, rows)
        return rows

    def scatter(self, rows: Floats, series: Floats) -> None:
        _scatter(rows, self.starts, self.lengths, series)


def batches(lengths: Ints) -> list[Batch]:
    """All arcs, the longest first."""
    starts, order = np.cumsum(lengths) - lengths, np.argsort(-lengths, kind="stable")
    made = []
    while len(order):
        width = fft.next_fast_len(int(lengths[order[0]]), real=True)
        arcs, order = np.split(order, [max(_SAMPLES // width, 1)])
        made.append(Batch(arcs, starts[arcs], lengths[arcs], width))
    return made


@lru_cache(maxsize=256)
def _tukey(length: int, width: int, tapered: float) -> Floats:
    place = (np.arange(width, dtype=np.float32) + 0.5) / length
    ramp = np.clip(np.minimum(place, 1 - place) / tapered, 0, 1)
    return np.asarray(np.sin(np.pi / 2 * ramp) ** 2)


@kernel
def _gather(series: Floats, starts: Ints, lengths: Ints, levelled: bool, rows: Floats) -> None:
    for arc in range(len(rows)):
        row, own = rows[arc], series[starts[arc] : starts[arc] + lengths[arc]]
        level = own[0] * levelled
        for i in range(len(own)):
            row[i] = own[i] - level
        for i in range(len(own), len(row)):
            row[i] = 0


@kernel
def _scatter(rows: Floats, starts: Ints, lengths: Ints, series: Floats) -> None:
    for arc in range(len(rows)):
        row, own = rows[arc], series[starts[arc] : starts[arc] + lengths[arc]]
        for i in range(len(own)):
            own[i] = row[i]
