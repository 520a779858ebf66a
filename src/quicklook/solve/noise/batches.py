"""Arcs of like length as the rows of a matrix, so that filters run on many at once."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from quicklook.arrays import Bools, Floats, Ints

_SAMPLES = 1 << 16
"""A batch and its spectrum then fit the second-level cache."""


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
        lengths, row = np.unique(self.lengths, return_inverse=True)
        place = (np.arange(self.width) + 0.5) / lengths[:, None]
        ramp = np.clip(np.minimum(place, 1 - place) / tapered, 0, 1)
        return np.asarray(np.sin(np.pi / 2 * ramp) ** 2)[row]

    def gather(self, series: Floats) -> Floats:
        rows = np.empty((len(self.arcs), self.width))
        for row, start, length in zip(rows, self.starts, self.lengths, strict=True):
            row[:length], row[length:] = series[start : start + length], 0
        return rows

    def scatter(self, rows: Floats, series: Floats) -> None:
        for row, start, length in zip(rows, self.starts, self.lengths, strict=True):
            series[start : start + length] = row[:length]


def batches(lengths: Ints) -> list[Batch]:
    """All arcs, the longest first."""
    starts, order = np.cumsum(lengths) - lengths, np.argsort(-lengths, kind="stable")
    made = []
    while len(order):
        width = fft.next_fast_len(int(lengths[order[0]]), real=True)
        arcs, order = np.split(order, [max(_SAMPLES // width, 1)])
        made.append(Batch(arcs, starts[arcs], lengths[arcs], width))
    return made
