"""Calibrate the formal errors by simulation.

The blocks know an ideal track and independent, stationary noise. Here random errors of every kind
(noise, the signal above the solved degree, the error of the prior) go through the true operator,
and the mean square of what comes out, over the blocks' variance, is smoothed into a factor.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from quicklook.arrays import Complexes, Floats
from quicklook.solve.errors.omitted import isotropic_psd
from quicklook.solve.groups import Channel
from quicklook.solve.iteration import NotConvergedError
from quicklook.solve.normals import random_coefficients, unknowns
from quicklook.solve.problem import Problem
from quicklook.solve.regularisation import contribution, first_free_order

SHARE_POINTS = 4000
"""From 0 to Nyquist: several to each cycle per revolution."""

_SAMPLES = 10000
"""Coefficients to draw in all, and twice as many with omitted signal: 1% on the mean factor."""
_MOST_DRAWS = 12
"""They give the error at one place to 20%."""
_DRAWS_FOR_A_MAP = 8
"""They give the error at one place to 25%, and each costs a third of the solution itself."""
_FEW_DRAWS = 3
"""On a sparse track few low degrees carry the geoid's error, and one draw gives it only to 10%."""
_EPOCHS = 3_000_000
"""In all draws. Much data for a low degree is a dense track, whose factor varies little."""
_SAMPLES_PER_FACTOR = 900
"""Gives each factor to 5%, and so each error to 2.5%."""
_TOLERANCE = 0.04
"""In formal errors. What is left then is 0.2% of the variance."""
_TOLERANCE_WITH_GAPS = 0.03
"""The largest errors lie in the gaps between tracks, and converge last."""
_NEW_DATA = 0.08
"""The share of new data that calls for a new calibration; it moves the errors by about 4%."""
_LIKE_THE_BLOCKS = 1.3
"""A factor on the geoid's variance up to which the blocks have the pattern of the errors."""
_PROBE_DEGREES = 6.0
"""One draw is smoothed over so many degrees, as a Gaussian's width."""


@dataclass(frozen=True)
class Calibration:
    """The true variance over the blocks', as [l, m], and the data that it was found for."""

    factor: Floats
    draws: int
    errors: Complexes | None
    """The draws themselves, [draw, l, m], if the blocks cannot stand in for them."""
    setup: str
    data_s: float
    end_gps_s: float

    def holds_for(self, setup: str, data_s: float, end_gps_s: float) -> bool:
        """Whether little enough has changed to use it again."""
        moved_s = max(abs(data_s - self.data_s), abs(end_gps_s - self.end_gps_s))
        return setup == self.setup and moved_s <= _NEW_DATA * self.data_s


class Draw(NamedTuple):
    """A simulated solution's error, and the error of the prior that went into it."""

    error: Complexes
    of_prior: Complexes


def simulate_errors(
    problem: Problem, noise_shares: Mapping[Channel, Floats], omitted: Floats | None, limit: int
) -> Iterator[Draw]:
    """Draws without end. The seeds are fixed, so equal data get equal errors.

    `noise_shares` says how much of a channel's noise model is true noise, if not all.
    """
    prior, (random, own) = problem.prior, np.random.default_rng(0).spawn(2)
    variance = (prior.inverse_variance > 0) / np.maximum(prior.inverse_variance, 1e-100)
    tolerance = _TOLERANCE_WITH_GAPS if problem.has_open_gaps else _TOLERANCE
    for weighted in _weighted_errors(problem, noise_shares, omitted, random):
        of_prior = random_coefficients(variance, own)
        right_side = problem.observations.back(weighted) + prior.inverse_variance * of_prior
        right_side += sum(normals.draw(random) for normals in prior.fixed)
        outcome = problem.invert(right_side, tolerance, limit)
        if not outcome.step <= tolerance:
            raise NotConvergedError
        yield Draw(outcome.x, of_prior)


def calibrate(
    problem: Problem, source: Iterator[Draw], variance: Floats, with_omitted: bool
) -> tuple[Floats, int, Complexes | None]:
    """The first three fields of a `Calibration` of `variance`."""
    count = unknowns(problem.max_degree)
    wanted = round(_SAMPLES * (1 + with_omitted) / count.sum())
    most = min(_MOST_DRAWS, max(_EPOCHS // len(problem.groups[0].arcs), _FEW_DRAWS))
    fewest = _FEW_DRAWS if problem.has_open_gaps else 1
    if problem.has_open_gaps and _DRAWS_FOR_A_MAP * count.sum() > _SAMPLES:
        most = min(most, _DRAWS_FOR_A_MAP)
    draws = list(islice(source, int(np.clip(wanted, fewest, most))))
    factor = _factor(problem, draws, variance)
    # Stripes between the tracks that the blocks do not know of show in true draws alone.
    if not problem.is_sparse or np.average(factor, weights=count * variance) < _LIKE_THE_BLOCKS:
        return factor, len(draws), None
    draws += islice(source, max(min(most, _DRAWS_FOR_A_MAP) - len(draws), 0))
    errors = np.array([draw.error for draw in draws], np.complex64)
    return _factor(problem, draws, variance), len(draws), errors


def measured_over_blocks(problem: Problem, draw: Draw) -> Floats:
    """By degree, the share that the data truly determine over the share that the blocks promise.

    The prior's error is the sum of two independent parts: what the solution found, and what it
    left. Their ratio is accurate even where one of them is nearly all.
    """
    weight, count = problem.prior.inverse_variance, unknowns(problem.max_degree)
    found, left, promised, held = (
        gaussian_filter1d(np.sum(values * (weight > 0), axis=1), _PROBE_DEGREES) + 1e-30
        for values in (
            weight * abs(draw.of_prior - draw.error) ** 2,
            weight * abs(draw.error) ** 2,
            count * (1 - problem.blocks.contribution),
            count,
        )
    )
    return np.asarray(np.minimum(found / (found + left) * held / promised, 1))


def _factor(problem: Problem, draws: Sequence[Draw], variance: Floats) -> Floats:
    count, prior = unknowns(problem.max_degree), problem.prior
    squares = sum(abs(draw.error) ** 2 for draw in draws) / np.where(count > 0, variance, 1)
    # Where the prior decides, the error is the prior's own draw, whose chance size is known.
    by_chance = sum(prior.inverse_variance * abs(draw.of_prior) ** 2 - count for draw in draws)
    expected = len(draws) * count + contribution(prior, variance) ** 2 * by_chance
    width = np.sqrt(_SAMPLES_PER_FACTOR / (8 * np.pi * len(draws)))
    free = first_free_order(problem.torus.geometry.polar_gap_rad, problem.max_degree)
    factor = np.ones_like(count)
    for orders in (slice(0, free), slice(free, None)):
        sums, counts = (
            gaussian_filter(values[:, orders], width, mode="constant")
            for values in (squares, expected)
        )
        factor[:, orders] = np.where(count[:, orders] > 0, sums / np.maximum(counts, 1e-30), 1)
    return factor


def _weighted_errors(
    problem: Problem,
    noise_shares: Mapping[Channel, Floats],
    omitted: Floats | None,
    random: np.random.Generator,
) -> Iterator[list[Floats]]:
    """P times noise and omitted signal for each group, together as strong as the residuals."""
    geometry = problem.torus.geometry
    shares = {channel: noise_shares.get(channel, np.ones(2)) for channel in problem.channels}
    if omitted is not None:
        syntheses = [group.synthesis_to(len(omitted) - 1) for group in problem.groups]
        for channel in problem.channels:
            frequency_hz = np.linspace(0, 0.5, SHARE_POINTS) / channel.weights.step_s
            signal = isotropic_psd(channel.direction, omitted, geometry, frequency_hz)
            signal /= channel.weights.noise.at(frequency_hz)
            shares[channel] = np.maximum(noise_shares.get(channel, 1) - signal, 0)
    while True:
        weighted = problem.observations.draw(shares, random)
        if omitted is not None:
            field = random_coefficients(np.outer(omitted, np.ones(len(omitted))), random)
            signals = problem.observations.weigh(
                [synthesis.forward(field) for synthesis in syntheses]
            )
            weighted = [a + b for a, b in zip(weighted, signals, strict=True)]
        yield weighted
