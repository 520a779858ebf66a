"""Calibrate the formal errors by simulation.

The blocks know an ideal track and independent, stationary noise. Here random errors of every kind
(noise, the signal above the solved degree, the error of the prior) go through the true operator,
and the mean square of what comes out, over the blocks' variance, is smoothed into a factor.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d

from quicklook.arrays import Complexes, Floats
from quicklook.solve import direct
from quicklook.solve.errors.omitted import isotropic_psd
from quicklook.solve.groups import Channel
from quicklook.solve.iteration import NotConvergedError
from quicklook.solve.normals import random_coefficients, unknowns
from quicklook.solve.priors.regularisation import contribution, first_free_order
from quicklook.solve.problem import Problem
from quicklook.threads import parallel_map, thread_count

SHARE_POINTS = 4000
"""From 0 to Nyquist: several to each cycle per revolution."""

_SAMPLES = 10000
"""Coefficients to draw in all, and twice as many with omitted signal: 1% on the mean factor."""
_MOST_DRAWS = 12
"""They give the error at one place to 20%."""
_DRAWS_FOR_A_MAP = 8
"""They give the error at one place to 25%, and each costs a third of the solution itself."""
_FEW_DRAWS = 4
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
_DENSE_DESIGN = 1e7
"""Observations times unknowns. Up to here exact errors take less time than the draws."""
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


class Simulation:
    """Random errors through the true operator. Seeds are fixed, so equal data get equal errors.

    `noise_shares` says how much of a channel's noise model is true noise, if not all, and
    `omitted` is the variance by degree of the signal that is not solved for.
    """

    def __init__(
        self,
        problem: Problem,
        noise_shares: Mapping[Channel, Floats],
        omitted: Floats | None,
        limit: int,
    ) -> None:
        self.problem, self.omitted, self._limit = problem, omitted, limit
        self._shares = {c: noise_shares.get(c, np.ones(2)) for c in problem.channels}
        self._tolerance = _TOLERANCE_WITH_GAPS if problem.has_open_gaps else _TOLERANCE
        self.is_as_weighted = omitted is None and not noise_shares
        """Whether the inverse of the normal matrix is the errors' covariance."""
        self._seeds, self._syntheses = np.random.default_rng(0), []
        if omitted is None:
            return
        # Noise and omitted signal together are as strong as the residuals.
        self._syntheses = [g.synthesis_to(len(omitted) - 1, "rough") for g in problem.groups]
        for channel in problem.channels:
            frequency_hz = np.linspace(0, 0.5, SHARE_POINTS) / channel.weights.step_s
            signal = isotropic_psd(channel.direction, omitted, problem.torus.geometry, frequency_hz)
            signal /= channel.weights.noise.at(frequency_hz)
            self._shares[channel] = np.maximum(noise_shares.get(channel, 1) - signal, 0)

    def draws(self, count: int) -> list[Draw]:
        """So many new ones. Whole solves keep the cores busier than the parts of one do."""
        self.problem.prepare()
        seeds, odd = self._seeds.spawn(count), count % thread_count()
        return [*map(self._draw, seeds[:odd]), *parallel_map(self._draw, seeds[odd:])]

    def _draw(self, random: np.random.Generator) -> Draw:
        observations, prior = self.problem.observations, self.problem.prior
        weighted = observations.draw(self._shares, random)
        if self.omitted is not None:
            field = random_coefficients(np.outer(self.omitted, np.ones(len(self.omitted))), random)
            signals = observations.weigh(
                [synthesis.forward(field) for synthesis in self._syntheses]
            )
            weighted = [a + b for a, b in zip(weighted, signals, strict=True)]
        variance = (prior.inverse_variance > 0) / np.maximum(prior.inverse_variance, 1e-100)
        of_prior = random_coefficients(variance, random)
        right_side = observations.back(weighted, rough=True) + prior.inverse_variance * of_prior
        right_side += sum(normals.draw(random) for normals in prior.fixed)
        outcome = self.problem.invert(right_side, self._tolerance, self._limit)
        if not outcome.step <= self._tolerance:
            raise NotConvergedError
        return Draw(outcome.x, of_prior)


def calibrate(simulation: Simulation, variance: Floats) -> tuple[Floats, int, Complexes | None]:
    """The first three fields of a `Calibration` of `variance`."""
    problem = simulation.problem
    factor, draws, errors = _simulated(simulation, variance)
    if simulation.is_as_weighted and _is_small(problem):
        exact = direct.mean_variance(direct.solve_direct(problem)[1], problem.max_degree)
        factor = np.divide(exact, variance, out=np.ones_like(exact), where=variance > 0)
    return factor, draws, errors


def _is_small(problem: Problem) -> bool:
    """Whether the dense matrix is cheap, and the blocks are far from it."""
    observed = sum(group.observed.size for group in problem.groups)
    elements = observed * unknowns(problem.max_degree).sum()
    return bool(elements <= _DENSE_DESIGN and problem.is_sparse and not problem.prior.fixed)


def _simulated(simulation: Simulation, variance: Floats) -> tuple[Floats, int, Complexes | None]:
    problem = simulation.problem
    count = unknowns(problem.max_degree)
    wanted = round(_SAMPLES * (1 + (simulation.omitted is not None)) / count.sum())
    most = min(_MOST_DRAWS, max(_EPOCHS // len(problem.groups[0].arcs), _FEW_DRAWS))
    striped = problem.has_open_gaps and problem.aliasing.is_severe
    if problem.has_open_gaps and _DRAWS_FOR_A_MAP * count.sum() > _SAMPLES:
        most = min(most, _DRAWS_FOR_A_MAP)
    draws = simulation.draws(int(np.clip(wanted, _FEW_DRAWS if striped else 1, most)))
    factor = _factor(problem, draws, variance)
    # Stripes between the tracks that the blocks do not know of show in true draws alone.
    unlike = np.average(factor, weights=count * variance) > _LIKE_THE_BLOCKS
    if not (problem.is_sparse and (striped or unlike)):
        return factor, len(draws), None
    draws += simulation.draws(max(min(most, _DRAWS_FOR_A_MAP) - len(draws), 0))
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
