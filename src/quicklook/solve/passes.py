"""Field, weights and prior depend on each other, so they are improved in turn.

A pass is a rough solve, and new weights and a new prior from what it gave. Only when these have
settled is the field solved in full.
"""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.observables.residuals import subtract_model
from quicklook.solve import direct, sparse
from quicklook.solve.errors.calibration import Simulation, measured_over_blocks
from quicklook.solve.groups import Channel, selected
from quicklook.solve.iteration import NotConvergedError
from quicklook.solve.noise.leverage import Absorbed
from quicklook.solve.normals import unknowns
from quicklook.solve.priors.regularisation import Regularisation, held_orders
from quicklook.solve.priors.scales import effect, estimate_scales
from quicklook.solve.problem import Problem
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Estimate

_ROUGH_TOLERANCE = 0.15
"""In formal errors. What is left of the field then adds under 1% to the residuals' power."""
_ROUGH_ITERATIONS = 30
"""Weights that need more are far off, and are better mended first."""
_MOST_PASSES = 8
_STANDING = 0.015
"""Weights that are off by this share move the field by 0.04 of its errors, and are kept."""
_SETTLED = 0.05
"""After a change of the weights by this share, the next would be below `_STANDING`."""
_PRIOR_SETTLED = 0.1
"""In formal errors: it raises the true ones by 0.5%."""
_SETTLED_WITH_GAPS = 0.3
"""For the weights, when the errors are those of the gaps and the noise hardly matters."""
_NEW_PROBE = 2.0
"""In the weights' logarithm. The blocks' excess of promise is mostly a matter of the track."""
_STILL_PRECONDITION = 0.3
"""A change of the weights' logarithm that costs the old blocks about one iteration."""
_STILL_WITH_GAPS = 1.0
"""There the blocks miss the true track by far more than that."""
_STILL_VARIANCES = 0.1
"""A change that puts the old blocks' errors off by 5%, before the calibration."""


class Passes:
    """The state of an adjustment while it is being solved."""

    def __init__(
        self,
        parts: Sequence[Arcs],
        problem: Problem,
        settings: SolverSettings,
        regularisation: Regularisation,
        start: Estimate,
    ) -> None:
        self.problem, self.iterations = problem, 0
        self.notes: list[str] = []
        self.x = start.resized(problem.max_degree)
        self.scales = self.next_scales = start.scales(problem.max_degree)
        """Of the prior by degree: those in force, and the newest estimate."""
        self.noise_shares: dict[Channel, Floats] = {}
        """For each channel whose weights have a floor, the share of true noise in them."""
        self._parts, self._settings, self._regularisation = parts, settings, regularisation
        self._held = held_orders(settings.regularise)
        self._warm, self._guessing = start.max_degree == problem.max_degree, not start.noise
        self._stale = 0.0
        """How far weights and prior have moved since the blocks were built."""
        self._efficiency: Floats | None = None
        self._residual_arcs: list[Arcs] | None = None

    @property
    def prior_variance(self) -> Floats:
        """Of one coefficient, by degree."""
        return self.scales * self._regularisation.variance[: len(self.scales)]

    def run(self) -> tuple[float, Floats]:
        """Returns the step that is left, and the formal variances."""
        settings, problem = self._settings, self.problem
        residuals, step = problem.observations.residuals(self.x), np.inf
        if settings.estimate_noise:
            self._lay_floor()
            # With open gaps, new tracks disagree with the last field however good they are.
            self._warm &= not (self.noise_shares or problem.has_open_gaps)
            if self._warm:
                problem.observations.reweigh(residuals)
                if problem.is_sparse:  # then the blocks have been built already
                    self._stale = _STILL_VARIANCES
        settled = True
        for index in range(_MOST_PASSES if settings.estimate_noise else 0):
            if self._warm and index == 0:  # the last cycle's weights will most likely stand
                step = self._iterate(residuals, settings.tolerance)
                residuals = self.residuals()
            else:
                step = self._iterate(residuals, _ROUGH_TOLERANCE)
                residuals = problem.observations.residuals(self.x)
            adopted, settled = self._update(residuals, step <= _ROUGH_TOLERANCE)
            step = np.inf if adopted else step
            if settled:
                break
        if not settled:
            self.notes.append(
                f"The weights were still changing after {_MOST_PASSES} passes, so the field may be"
                " a little worse than its errors say."
            )
        # With open gaps the blocks are dear, and a new calibration corrects them anyway.
        if not (settings.calibrate and problem.has_open_gaps):
            self._renew_blocks(_STILL_VARIANCES if settings.calibrate else 0)
        if settings.method == "direct":
            (self.x, covariance), self._residual_arcs = direct.solve_direct(problem), None
            return 0.0, direct.mean_variance(covariance, problem.max_degree)
        if step > settings.tolerance:
            step = self._iterate(residuals, settings.tolerance, settings.max_iterations)
        if step > settings.tolerance and settings.estimate_noise and problem.has_open_gaps:
            step = self._solve_with_less_trust()
        return step, problem.blocks.variance

    def residual_arcs(self) -> list[Arcs]:
        """All arcs less the field, with the components that are not observed."""
        if self._residual_arcs is None:
            field = NORMAL_FIELD.with_coefficients(self.x)
            self._residual_arcs = subtract_model(self._parts, field, self._settings.precision)
        return self._residual_arcs

    def absorbed(self) -> list[Absorbed]:
        """What the solution takes up of each channel's noise."""
        problem = self.problem
        absorbed = problem.absorbed
        if not problem.has_open_gaps:
            return absorbed
        determined = float(np.sum(unknowns(problem.max_degree) * self._measured()))
        return sparse.saturated(absorbed, determined, problem.torus.geometry.orbit_hz)

    def _iterate(
        self, residuals: Sequence[Floats], tolerance: float, limit: int = _ROUGH_ITERATIONS
    ) -> float:
        method, limit = self._settings.method, min(limit, self._settings.max_iterations)
        self.x, iterations, step = self.problem.solve(method, self.x, residuals, tolerance, limit)
        self.iterations, self._residual_arcs = self.iterations + iterations, None
        return step

    def _solve_with_less_trust(self) -> float:
        """A field that is a little worse is better than none."""
        problem, settings = self.problem, self._settings
        count = unknowns(problem.max_degree)
        share = np.sum(count * (1 - self._measured()), axis=1) / np.maximum(count.sum(axis=1), 1)
        floor = sparse.open_signal(self.prior_variance, share, guessing=True)[: len(share)]
        self.noise_shares |= sparse.lay_floor(problem.channels, problem.torus.geometry, floor)
        self.notes.append(
            f"On this sparse track the solve needed more than {settings.max_iterations} iterations,"
            " so the long waves were given less weight. Raise solver.max_iterations to avoid that."
        )
        problem.refresh()
        residuals = problem.observations.residuals(self.x)
        return self._iterate(residuals, settings.tolerance, settings.max_iterations)

    def residuals(self) -> list[Floats]:
        """As the problem's, but by way of `residual_arcs`, which are needed in the end anyway."""
        chosen = selected(self.residual_arcs(), self._settings.use)
        return [np.stack([arcs.component(name) for name in names]) for arcs, names in chosen]

    def _update(self, residuals: Sequence[Floats], solved: bool) -> tuple[bool, bool]:
        """Estimate weights and prior. Returns whether they were adopted, and have settled."""
        problem, floored = self.problem, bool(self.noise_shares)
        if problem.has_open_gaps and self._efficiency is None and solved:
            self._probe()
        self._guessing = False
        change = problem.observations.propose_weights(
            residuals, self.absorbed(), problem.prior.product(self.x)
        )
        measured = self._measured()
        if solved:  # half-way, the gaps between the tracks hold any amount of power
            self.next_scales = estimate_scales(problem.prior, self.scales, self.x, measured)
        ratio = self.next_scales / self.scales
        moved = effect(problem.prior, ratio, self.x, 1 - measured)
        standing, settled = (
            (_SETTLED_WITH_GAPS,) * 2 if problem.has_open_gaps else (_STANDING, _SETTLED)
        )
        if not floored and change < standing and moved < _PRIOR_SETTLED:
            return False, True
        unfinished = np.isinf(change) or not solved  # infinite until the parameters have entered
        before = self._log_weights() if floored else None
        problem.observations.adopt_weights()
        self.scales, gap_rad = self.next_scales, problem.torus.geometry.polar_gap_rad
        problem.prior = self._regularisation.prior(
            problem.max_degree, self._held, gap_rad, self.scales, problem.prior.fixed
        )
        self._lay_floor()
        if before is not None:  # the change that was proposed is mostly the loss of the floor
            change = float(np.sqrt(np.mean((self._log_weights() - before) ** 2, axis=1).max()))
        self._stale += max(change, 2 * moved)
        self._efficiency = None if change > _NEW_PROBE else self._efficiency
        self._renew_blocks(_STILL_WITH_GAPS if problem.has_open_gaps else _STILL_PRECONDITION)
        return True, not unfinished and change < settled and moved < _PRIOR_SETTLED

    def _measured(self) -> Floats:
        """The share of each coefficient that the data determine."""
        efficiency = 1 if self._efficiency is None else self._efficiency[:, None]
        return np.asarray((1 - self.problem.blocks.contribution) * efficiency)

    def _probe(self) -> None:
        """The blocks promise more than a sparse track holds, which would shrink the prior."""
        problem = self.problem
        with suppress(NotConvergedError):  # the calibration will meet it too, and say so
            (draw,) = Simulation(problem, {}, None, self._settings.max_iterations).draws(1)
            self._efficiency = measured_over_blocks(problem, draw)

    def _lay_floor(self) -> None:
        problem = self.problem
        if problem.is_sparse and self._held == "all":
            share = sparse.prior_share(
                problem.torus,
                problem.observables,
                problem.prior,
                problem.aliasing,
                problem.revolutions,
            )
            floor = sparse.open_signal(self.prior_variance, share, self._guessing)
            self.noise_shares = sparse.lay_floor(problem.channels, problem.torus.geometry, floor)

    def _log_weights(self) -> Floats:
        """[channel, frequency], over the lines of the solved degrees."""
        problem = self.problem
        at_hz = np.geomspace(1, problem.max_degree) * problem.torus.geometry.orbit_hz
        return np.log([response(at_hz) for _, response in problem.observables])

    def _renew_blocks(self, allowed: float) -> None:
        if self._stale > allowed:
            self.problem.refresh()
            self._stale = 0.0
