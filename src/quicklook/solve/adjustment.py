"""One adjustment, from arcs to a field with errors.

Field and weights depend on each other, so they are improved in turn: a rough solve, new weights
from its residuals, and so on until the weights settle. Only then is the field solved in full.
"""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.preprocess.residuals import subtract_model
from quicklook.solve import direct
from quicklook.solve.degree import choose_degree
from quicklook.solve.errors.calibration import Calibration, calibrate
from quicklook.solve.errors.lerch import lerch_factor
from quicklook.solve.errors.omitted import find_omitted
from quicklook.solve.groups import selected
from quicklook.solve.noise.gradiometer import InstrumentNoise, instrument_noise
from quicklook.solve.noise.leverage import Absorbed
from quicklook.solve.normals import BlockNormals, Normals, Resized
from quicklook.solve.observations import Observations
from quicklook.solve.problem import Problem
from quicklook.solve.regularisation import (
    Regularisation,
    RegularisedOrders,
    contribution,
    estimate_scale,
    orders_to_hold,
)
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Estimate, Solution
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.grid import Torus
from quicklook.threads import serial_blas

_ROUGH_TOLERANCE = 0.15
_ROUGH_ITERATIONS = 20
_MOST_PASSES = 8
_SETTLED = 0.015
"""Any looser, and the field depends on the weights that the last cycle left."""


@serial_blas()
def adjust(
    parts: Sequence[Arcs],
    settings: SolverSettings,
    regularisation: Regularisation | None = None,
    start: Estimate | None = None,
    folded: BlockNormals | None = None,
    fixed: Sequence[Normals] = (),
) -> Solution | None:
    """Solve for the field that the arcs hold; None if they are too few for any degree.

    `folded` holds the data that has left the window, and `fixed` other sources of any degree.
    """
    chosen = selected(parts, settings.use)
    if not chosen:
        return None
    geometry = Geometry.of(chosen[0][0])
    degree, notes = choose_degree([arcs for arcs, _ in chosen], geometry, settings)
    degree = folded.max_degree if folded else degree
    if degree < 2:
        return None
    start = start or Estimate()
    observations = Observations(parts, settings, degree, geometry.orbit_hz, start.noise)
    regularisation = regularisation or Regularisation.kaula(degree)
    known = [Resized(normals, degree) for normals in (folded, *fixed) if normals]
    adjustment = _Adjustment(
        parts, observations, Torus(geometry, degree), settings, regularisation, start, known
    )
    return adjustment.run(notes)


class _Adjustment:
    def __init__(
        self,
        parts: Sequence[Arcs],
        observations: Observations,
        torus: Torus,
        settings: SolverSettings,
        regularisation: Regularisation,
        start: Estimate,
        fixed: Sequence[Normals],
    ) -> None:
        self._settings, self._regularisation, self._start = settings, regularisation, start
        self._held: RegularisedOrders = (
            "polar-gap" if settings.regularise == "auto" else settings.regularise
        )
        self._scale, self._iterations = start.prior_scale, 0
        gap_rad, degree = torus.geometry.polar_gap_rad, torus.max_degree
        self._prior = partial(regularisation.prior, degree, gap_rad=gap_rad, fixed=fixed)
        self._problem = Problem(observations, torus, self._prior(self._held, scale=self._scale))
        self._x = start.resized(degree)
        self._parts = parts
        self._residual_arcs: list[Arcs] | None = None

    def run(self, notes: list[str]) -> Solution:
        settings, problem = self._settings, self._problem
        step, variance = self._solve()
        converged = bool(step <= settings.tolerance)
        left = self._left()
        instrument = self._instrument(left)
        calibration = self._calibration(variance, instrument) if converged else None
        estimate = Estimate(
            self._x,
            variance * (calibration.factor if calibration else 1),
            problem.observations.noise,
            self._scale,
            calibration,
        )
        return Solution(
            estimate=estimate,
            iterations=self._iterations,
            converged=converged,
            step=step,
            geometry=problem.torus.geometry,
            regularised=self._held,
            contribution=contribution(problem.prior, variance),
            observations=problem.observations,
            residuals=left,
            instrument=instrument,
            lerch_factor=self._lerch(calibration) if settings.lerch and converged else None,
            notes=notes,
        )

    def _solve(self) -> tuple[float, Floats]:
        """Improve field and weights in turn. Returns the step that is left, and the variances."""
        settings, problem = self._settings, self._problem
        residuals, step = problem.observations.residuals(self._x), np.inf
        warm = self._start.max_degree == problem.max_degree
        if warm and settings.estimate_noise:
            problem.observations.reweigh(residuals)
        self._choose_orders()
        for index in range(_MOST_PASSES if settings.estimate_noise else 0):
            if warm and index == 0:  # the last cycle's weights will most likely stand
                step = self._iterate(residuals, settings.tolerance)
                residuals = self._residuals_of_arcs()
            else:
                step = self._iterate(residuals, _ROUGH_TOLERANCE)
                residuals = problem.observations.residuals(self._x)
            if not self._update_weights(residuals):
                break
            step = np.inf
            self._choose_orders()
        if settings.method == "direct":
            (self._x, covariance), self._residual_arcs = direct.solve_direct(problem), None
            return 0.0, direct.mean_variance(covariance, problem.max_degree)
        if step > settings.tolerance:
            step = self._iterate(residuals, settings.tolerance, settings.max_iterations)
        return step, problem.blocks.variance

    def _iterate(
        self, residuals: Sequence[Floats], tolerance: float, limit: int = _ROUGH_ITERATIONS
    ) -> float:
        method, limit = self._settings.method, min(limit, self._settings.max_iterations)
        self._x, iterations, step = self._problem.solve(
            method, self._x, residuals, tolerance, limit
        )
        self._iterations, self._residual_arcs = self._iterations + iterations, None
        return step

    def _left(self) -> list[Arcs]:
        """All arcs less the field, with the components that are not observed."""
        if self._residual_arcs is None:
            field = NORMAL_FIELD.with_coefficients(self._x)
            self._residual_arcs = subtract_model(self._parts, field, self._settings.precision)
        return self._residual_arcs

    def _residuals_of_arcs(self) -> list[Floats]:
        """As the problem's, but by way of `_left`, which is needed in the end anyway."""
        chosen = selected(self._left(), self._settings.use)
        return [np.stack([arcs.component(name) for name in names]) for arcs, names in chosen]

    def _update_weights(self, residuals: Sequence[Floats]) -> bool:
        """Take up new weights if they differ enough to matter, and say so."""
        problem = self._problem
        change = problem.observations.propose_weights(self._x, residuals, problem.absorbed)
        scale = estimate_scale(problem.prior, self._scale, self._x, problem.blocks.variance)
        if max(change, abs(np.log(scale / self._scale)) / 2) < _SETTLED:
            return False
        problem.observations.adopt_weights()
        self._scale, problem.prior = scale, self._prior(self._held, scale=scale)
        problem.refresh()
        return True

    def _choose_orders(self) -> None:
        problem = self._problem
        held = orders_to_hold(
            self._settings.regularise,
            problem.torus,
            problem.observables,
            problem.aliasing,
            self._regularisation.variance,
            problem.prior.fixed,
        )
        if held != self._held:
            self._held, problem.prior = held, self._prior(held, scale=self._scale)
            problem.refresh()

    def _instrument(self, residuals: Sequence[Arcs]) -> InstrumentNoise | None:
        gradients = next((arcs for arcs in residuals if arcs.quantity == "tensor"), None)
        if gradients is None:
            return None
        lines: Mapping[str, Absorbed] = {
            channel.name: own
            for channel, own in zip(self._problem.channels, self._problem.absorbed, strict=True)
            if channel.key.startswith(gradients.kind) and channel.name in gradients.names
        }
        return instrument_noise(gradients, lines)

    def _calibration(self, variance: Floats, noise: InstrumentNoise | None) -> Calibration | None:
        problem, settings = self._problem, self._settings
        if not settings.calibrate:
            return None
        arcs, exact = problem.groups[0].arcs, settings.method == "direct"
        setup = (problem.max_degree, problem.aliasing.revolutions, self._held, exact)
        data = (
            f"{setup} {[c.key for c in problem.channels]}",
            len(arcs) * arcs.step_s,
            float(arcs.t_gps_s[-1]),
        )
        if self._start.calibration and self._start.calibration.holds_for(*data):
            return self._start.calibration
        omitted = find_omitted(problem, self._x, noise)
        if exact and omitted is None:
            return None
        return Calibration(calibrate(problem, omitted, variance, settings.max_iterations), *data)

    def _lerch(self, calibration: Calibration | None) -> float | None:
        factor = calibration.factor if calibration else 1.0
        return lerch_factor(self._problem, self._x, factor, self._settings.max_iterations)
