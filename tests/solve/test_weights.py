import numpy as np
import pytest
from scipy import linalg

from quicklook.solve.noise.model import NoiseModel, default_noise
from quicklook.solve.noise.periodogram import periodogram
from quicklook.solve.noise.weights import Weights
from quicklook.solve.noise.whitening import Whitener

LENGTHS = np.array([700, 40, 333])


def test_the_filter_of_a_markov_process_has_two_taps():
    rho, step_s, f = 0.9, 10.0, np.geomspace(1e-6, 0.05, 3000)
    psd = 2 * step_s / abs(1 - rho * np.exp(-2j * np.pi * f * step_s)) ** 2
    whitener = Whitener(NoiseModel(f, psd), step_s)
    assert whitener.taps == pytest.approx(np.pad([1, -rho], (0, len(whitener.taps) - 2)), abs=1e-4)
    matrix = whitener.whiten(np.eye(400))
    covariance = linalg.toeplitz(rho ** np.arange(400)) / (1 - rho**2)
    assert matrix.T @ covariance @ matrix == pytest.approx(np.eye(400), abs=1e-3)


def test_the_weight_matrix_is_symmetric_and_blind_to_each_arcs_polynomial():
    random = np.random.default_rng(0)
    robust = random.uniform(0.1, 1, LENGTHS.sum()).astype(np.float32)
    weights = Weights(LENGTHS, 5.0, 1 / 5400, default_noise("tensor", False), robust)
    a, b = random.standard_normal((2, LENGTHS.sum()))
    drift = np.concatenate([np.polyval(random.normal(0, 9, 3), np.arange(n) / n) for n in LENGTHS])
    weighted_a, weighted_b = a + drift, b.copy()
    weights.apply_to_batch(0, weighted_a)
    weights.apply_to_batch(0, weighted_b)
    assert weighted_a @ b == pytest.approx(a @ weighted_b, rel=1e-6)


def test_the_response_is_the_weight_of_a_wave():
    lengths, frequency_hz = np.array([900, 900]), np.array([3e-4, 2e-3, 0.04])
    weights = Weights(lengths, 5.0, 1 / 5400, default_noise("tensor", False))
    for f, response in zip(frequency_hz, weights.response(frequency_hz), strict=True):
        phase, total = 2 * np.pi * f * 5.0 * np.arange(1800), 0.0
        for wave in (np.cos(phase), np.sin(phase)):
            weights.apply_to_batch(0, weighted := wave.copy())
            total += wave @ weighted
        assert response == pytest.approx(total, rel=0.05)


def test_white_noise_has_the_density_2_sigma_squared_step():
    lengths = np.full(20, 2000)
    series = 300 + 3 * np.random.default_rng(0).standard_normal((1, lengths.sum()))
    assert periodogram(series, lengths, 5.0).psd[0, 10:].mean() == pytest.approx(90, rel=0.03)
