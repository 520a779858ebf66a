"""Estimate the weights of one observable from its residuals.

The residuals are whitened with the present model, and what is left of their colour corrects it:

    S_new(f) = S_old(f) x (power of the whitened residuals) / (share that the adjustment left)

That is variance-component estimation with one component for each band of frequencies.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import fft

from quicklook.arrays import Bools, Floats, Ints
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.noise.periodogram import taper
from quicklook.solve.noise.weights import Weights
from quicklook.threads import parallel_map

Leverage = Callable[[Floats], Floats]
"""For edges in Hz, the share of each band's noise that went into the coefficients."""

_SEGMENT_S = 1800.0
_SHORTEST_SEGMENT = 60
_HARMONICS = 30
_PEAK_SIGMAS = 4.5
_SETTLED = 0.15
_ROUNDS = 4
_FAR_BETTER = 5.0


def estimate_weights(
    weights: Weights, residuals: Floats, leverage: Leverage, floor_asd: float
) -> Weights:
    """Weights that fit the residuals. A model that was far off takes a few rounds."""
    first = weights
    for _ in range(_ROUNDS):
        old, white = weights, _whitened(weights, residuals)
        robust = _robust_weights(old, white)
        power = _power(old, white, robust)
        noise = _smooth_part(old, power, leverage, floor_asd)
        if old.noise.peak_variance.any():
            power = _power(old, _whitened(old, residuals, keep_peaks=True), robust)
        weights = old.changed(
            replace(noise, peak_variance=_peaks(old, power, noise, floor_asd)), robust
        )
        if difference(old, weights) < _SETTLED:
            break
    at_hz = np.geomspace(0.01, 0.5, 20) / weights.step_s
    if np.median(first.noise.at(at_hz) / weights.noise.at(at_hz)) > _FAR_BETTER:
        # The field was solved only to the old noise level, so loud stretches may be its own error.
        return weights.changed(replace(weights.noise, peak_variance=np.zeros(0)), first.robust)
    return weights


def reweigh(weights: Weights, residuals: Floats) -> Weights:
    """The same noise model, with the robust weights that the residuals call for against it."""
    robust = _robust_weights(weights, _whitened(weights, residuals), usual=1.0)
    return weights.changed(weights.noise, robust)


def difference(old: Weights, new: Weights) -> float:
    """The RMS relative change of the weights, over log frequency and over time."""
    frequency_hz = np.geomspace(4 / max(old.width, 16), 0.5, 200) / old.step_s
    spectral = np.log(new.response(frequency_hz) / old.response(frequency_hz))
    temporal = np.log(new.robust[::16] / old.robust[::16])
    return float(np.sqrt(np.mean(spectral**2) + np.mean(temporal**2)))


def _whitened(weights: Weights, residuals: Floats, keep_peaks: bool = False) -> list[Floats]:
    indices = range(len(weights.batches))
    return parallel_map(lambda index: weights.whitened(index, residuals, keep_peaks), indices)


def _robust_weights(weights: Weights, white: list[Floats], usual: float = 0.0) -> Floats:
    """Per half hour, one over its variance, where that is clearly above `usual`.

    By default that is the median, but never less than the noise model's own.
    """
    series = np.empty(len(weights.robust))
    for batch, rows in zip(weights.batches, white, strict=True):
        batch.scatter(rows, series)
    size = max(_SEGMENT_S / weights.step_s, _SHORTEST_SEGMENT)
    counts = np.concatenate(
        [
            np.diff(np.linspace(0, n, max(round(n / size), 1) + 1).astype(int))
            for n in weights.lengths
        ]
    )
    variance = np.add.reduceat(series**2, np.cumsum(counts) - counts) / counts
    order = np.argsort(variance)
    median = variance[order[np.searchsorted(np.cumsum(counts[order]), counts.sum() / 2)]]
    excess = np.maximum(variance / (usual or max(median, 1.0)) - 1, 0)
    # A ramp, not a threshold, so that nearly equal data get nearly equal weights.
    trust = np.clip(excess / np.sqrt(2 / counts) / 3 - 1, 0, 1)
    return np.repeat(np.maximum(1 / (1 + trust * excess), 1e-20), counts).astype(np.float32)


def _points(weights: Weights) -> int:
    return 2 * weights.width


def _power(weights: Weights, white: list[Floats], robust: Floats) -> Floats:
    """The mean periodogram of the weighted, whitened arcs: one for unit white noise."""

    def of_batch(index: int) -> tuple[Floats, float]:
        batch = weights.batches[index]
        window = taper(batch)
        spectra = fft.rfft(white[index] * window * np.sqrt(batch.gather(robust)), _points(weights))
        return np.sum(spectra.real**2 + spectra.imag**2, axis=0), float(np.sum(window**2))

    powers, norms = zip(*parallel_map(of_batch, range(len(white))), strict=True)
    return np.asarray(np.sum(powers, axis=0) / sum(norms))


def _band_edges(weights: Weights) -> Ints:
    """Bands of 6% in frequency, wider where the data are too few for that."""
    points = _points(weights)
    per_degree_of_freedom = points / (2 * len(weights.robust))
    edges = [2]
    while edges[-1] <= points // 2:
        width = np.clip(0.5 * edges[-1], 60 * per_degree_of_freedom, 600 * per_degree_of_freedom)
        edges.append(edges[-1] + int(max(width, 0.06 * edges[-1], 2)))
    return np.array([*edges[: max(len(edges) - 2, 1)], points // 2 + 1])


def _smooth_part(
    weights: Weights, power: Floats, leverage: Leverage, floor_asd: float
) -> NoiseModel:
    points, edges = _points(weights), _band_edges(weights)
    frequency_hz = fft.rfftfreq(points, weights.step_s)
    kept = np.maximum(weights.kept(points), 1e-3)
    left = np.maximum(1 - leverage((edges - 0.5) / (points * weights.step_s)), 0.2)

    def by_band(values: Floats) -> Floats:
        return np.asarray(np.add.reduceat(values, edges[:-1]) / np.add.reduceat(kept, edges[:-1]))

    old_psd = 2 * weights.step_s / weights.whitener.gain(points)
    nodes = np.exp(by_band(kept * np.log(np.maximum(frequency_hz, frequency_hz[1]))))
    psd = np.maximum(np.exp(by_band(kept * np.log(old_psd))) * by_band(power) / left, floor_asd**2)
    if len(nodes) > 2:
        # Red noise goes on rising below the first band, down to one cycle an arc.
        slope = np.clip(np.log(psd[2] / psd[0]) / np.log(nodes[2] / nodes[0]), -3, 0)
        lowest_hz = min(frequency_hz[2], nodes[0] / 1.5)
        psd = np.insert(psd, 0, psd[0] * (lowest_hz / nodes[0]) ** slope)
        nodes = np.insert(nodes, 0, lowest_hz)
    return NoiseModel(nodes, psd)


def _peaks(weights: Weights, power: Floats, smooth: NoiseModel, floor_asd: float) -> Floats:
    """The variance of each orbit harmonic that stands above the spectrum between the harmonics."""
    points, lengths = _points(weights), weights.lengths
    length = float(np.sum(lengths**2.0) / lengths.sum())
    cycles = weights.orbit_hz * weights.step_s
    if length * cycles < 2:
        return np.zeros(0)
    harmonic_hz = np.arange(1, min(_HARMONICS, int(0.4 / cycles)) + 1) * weights.orbit_hz
    frequency_hz = fft.rfftfreq(points, weights.step_s)
    psd = power * 2 * weights.step_s / weights.whitener.gain(points)
    below, on, above = (
        np.interp(harmonic_hz + side * weights.orbit_hz / 2, frequency_hz, psd)
        for side in (-1, 0, 1)
    )
    background = np.sqrt(below * above)
    # Never the higher of the two, or a weak peak would come and go from one pass to the next.
    lowered = np.minimum(smooth.at(harmonic_hz), background)
    background = np.where(_known(weights, len(on)), lowered, background)
    scatter = np.sqrt(1.5 * length / lengths.sum())
    background = np.maximum(background, floor_asd**2)
    sigmas = np.log(np.maximum(on / background, 1)) / scatter
    trust = np.clip(sigmas - _PEAK_SIGMAS + 1, 0, 1)
    return np.asarray(trust * np.maximum(on - background, 0) / (length * weights.step_s))


def _known(weights: Weights, count: int) -> Bools:
    """Peaks that the model has already; the smooth part is then free of them."""
    return np.pad(weights.noise.peak_variance, (0, count))[:count] > 0
