"""Calibrate the formal errors by simulation.

The blocks know an ideal track and independent, stationary noise. Here random errors of every kind
(noise, the signal above the solved degree, the error of the prior) go through the true operator,
and the mean square of what comes out, over the blocks' variance, is smoothed into a factor.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter

from quicklook.arrays import Floats
from quicklook.solve.errors.omitted import isotropic_psd
from quicklook.solve.iteration import conjugate_gradients
from quicklook.solve.normals import random_coefficients, unknowns
from quicklook.solve.problem import Problem
from quicklook.solve.regularisation import first_free_order

_SAMPLES = 10000
"""Coefficients to draw in all, and twice as many with omitted signal."""
_MOST_DRAWS = 12
_FEW_DRAWS = 3
_EPOCHS = 3_000_000
"""In all draws. Much data for a low degree is a dense track, whose factor varies little."""
_SAMPLES_PER_FACTOR = 900
_TOLERANCE = 0.04
_NEW_DATA = 0.08


@dataclass(frozen=True)
class Calibration:
    """The true variance over the blocks', as [l, m], and the data that it was found for."""

    factor: Floats
    setup: str
    data_s: float
    end_gps_s: float

    def holds_for(self, setup: str, data_s: float, end_gps_s: float) -> bool:
        """Whether little enough has changed to use it again."""
        moved_s = max(abs(data_s - self.data_s), abs(end_gps_s - self.end_gps_s))
        return setup == self.setup and moved_s <= _NEW_DATA * self.data_s


def calibrate(problem: Problem, omitted: Floats | None, variance: Floats, limit: int) -> Floats:
    """The factor on `variance`. The seed is fixed, so equal data get equal errors."""
    random, count = np.random.default_rng(0), unknowns(problem.max_degree)
    wanted = _SAMPLES * (1 if omitted is None else 2)
    affordable = max(_EPOCHS // len(problem.groups[0].arcs), _FEW_DRAWS)
    draws = int(np.clip(round(wanted / count.sum()), 1, min(_MOST_DRAWS, affordable)))
    right_sides = [
        problem.observations.back(weighted) + problem.prior.draw(random)
        for weighted in _weighted_errors(problem, omitted, draws, random)
    ]
    squares = np.zeros_like(count)
    for right_side in right_sides:
        error = conjugate_gradients(
            problem.normal, problem.blocks.solve, right_side, _TOLERANCE, limit
        ).x
        squares += abs(error) ** 2 / np.where(count > 0, variance, 1) / draws
    width = np.sqrt(_SAMPLES_PER_FACTOR / (8 * np.pi * draws))
    free = first_free_order(problem.torus.geometry.polar_gap_rad, problem.max_degree)
    factor = np.ones_like(count)
    for orders in (slice(0, free), slice(free, None)):
        sums, counts = (
            gaussian_filter(values[:, orders], width, mode="constant")
            for values in (squares, count)
        )
        factor[:, orders] = np.where(count[:, orders] > 0, sums / np.maximum(counts, 1e-30), 1)
    return factor


def _weighted_errors(
    problem: Problem, omitted: Floats | None, draws: int, random: np.random.Generator
) -> Iterator[list[Floats]]:
    """P times noise and omitted signal for each group, together as strong as the residuals."""
    geometry = problem.torus.geometry
    shares = {channel: np.ones(2) for channel in problem.channels}
    if omitted is not None:
        syntheses = [group.synthesis_to(len(omitted) - 1) for group in problem.groups]
        for channel in problem.channels:
            frequency_hz = np.linspace(0, 0.5, 1000) / channel.weights.step_s
            signal = isotropic_psd(channel.direction, omitted, geometry, frequency_hz)
            shares[channel] = np.maximum(1 - signal / channel.weights.noise.at(frequency_hz), 0)
    for _ in range(draws):
        weighted = problem.observations.draw(shares, random)
        if omitted is not None:
            field = random_coefficients(np.outer(omitted, np.ones(len(omitted))), random)
            signals = problem.observations.weigh(
                [synthesis.forward(field) for synthesis in syntheses]
            )
            weighted = [a + b for a, b in zip(weighted, signals, strict=True)]
        yield weighted
