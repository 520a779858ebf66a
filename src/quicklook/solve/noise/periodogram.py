"""Spectra and cross-spectra of series that come in arcs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from quicklook.arrays import Floats, Ints
from quicklook.solve.noise.batches import Batch, batches
from quicklook.threads import parallel_map

_TAPERED = 0.1
"""Of an arc, at each end."""
_SHORTEST_SHARE = 0.2
_LOUD = 2.0


def taper(batch: Batch) -> Floats:
    return batch.window(_TAPERED)


@dataclass(frozen=True)
class Periodogram:
    """One-sided densities, averaged over arcs, as [series, frequency]."""

    frequency_hz: Floats
    psd: Floats
    cross: Floats
    """The real part of the cross-spectrum with the last series."""
    averages: float
    """How many independent values each is the mean of."""


def periodogram(series: Sequence[Floats], lengths: Ints, step_s: float) -> Periodogram:
    """The spectra of the `series` in typical arcs; those twice as loud are left out.

    First differences are transformed, so that biases and red noise do not leak.
    """
    all_batches = batches(lengths)
    points = all_batches[0].width

    def of_batch(batch: Batch) -> Floats:
        window = taper(replace(batch, lengths=batch.lengths - 1))
        rows = np.zeros((len(series), *window.shape), np.float32)
        for steps, one in zip(rows, series, strict=True):
            values = batch.gather(one)
            np.subtract(values[:, 1:], values[:, :-1], out=steps[:, :-1])
        rows -= np.sum(rows * window, axis=2, keepdims=True) / window.sum(axis=1, keepdims=True)
        spectra = fft.rfft(rows * window, points) / np.linalg.norm(window, axis=1, keepdims=True)
        return np.stack([abs(spectra) ** 2, (spectra * spectra[-1].conj()).real])

    of_arcs = np.concatenate(parallel_map(of_batch, all_batches), axis=2)[..., 2:]
    length = np.concatenate([batch.lengths for batch in all_batches])
    typical = length >= _SHORTEST_SHARE * np.sum(length**2.0) / length.sum()
    loudness = of_arcs[0, :, :, of_arcs.shape[3] // 2 :].mean(axis=2)
    quiet = np.all(loudness <= _LOUD * np.median(loudness[:, typical], axis=1)[:, None], axis=0)
    weight = length * (typical & quiet if (typical & quiet).any() else typical)
    cycles = fft.rfftfreq(points)[2:]
    mean = np.einsum("ksaf,a->ksf", of_arcs, (weight / weight.sum()).astype(np.float32))
    psd, cross = mean * 2 * step_s / (2 * np.sin(np.pi * cycles)) ** 2
    return Periodogram(cycles / step_s, psd, cross, float(weight.sum() / points))
