"""One adjustment, from arcs to a field with errors."""

from collections.abc import Mapping, Sequence

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.observables import GRADIENTS
from quicklook.solve import degree as degrees
from quicklook.solve.errors.calibration import Calibration, Simulation, calibrate
from quicklook.solve.errors.ensemble import Ensemble
from quicklook.solve.errors.lerch import lerch_factor
from quicklook.solve.errors.omitted import find_omitted
from quicklook.solve.groups import selected
from quicklook.solve.iteration import NotConvergedError
from quicklook.solve.noise.gradiometer import InstrumentNoise, instrument_noise
from quicklook.solve.noise.leverage import Absorbed
from quicklook.solve.normals import BlockNormals, Normals, Resized, unknowns
from quicklook.solve.observations import Observations
from quicklook.solve.passes import Passes
from quicklook.solve.priors.regularisation import (
    Regularisation,
    contribution,
    first_free_order,
    held_orders,
)
from quicklook.solve.problem import Problem
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Estimate, Solution
from quicklook.solve.sparse import prior_share
from quicklook.solve.torus.geometry import Geometry
from quicklook.solve.torus.grid import Torus
from quicklook.threads import serial_blas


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
    if not (used := [arcs for arcs, _ in selected(parts, settings.use)]):
        return None
    geometry, start = Geometry.of(used[0]), start or Estimate()
    flown, spanned = degrees.revolutions(used, geometry)
    if not flown >= degrees.FEWEST_REVOLUTIONS:
        return None
    degree, notes = settings.max_degree, list[str]()
    held, lowest = held_orders(settings.regularise), degrees.colombo_degree(spanned)
    if folded:
        degree = lowest = folded.max_degree
    elif held != "all" or settings.method in ("fft1d", "fft2d"):
        degree, notes = degrees.unaliased_degree(used, geometry, settings)
        lowest = degree
    regularisation = regularisation or Regularisation.kaula(degree)

    def problem_to(top: int) -> Problem:
        known = [Resized(normals, top) for normals in (folded, *fixed) if normals]
        prior = regularisation.prior(top, held, geometry.polar_gap_rad, start.scales(top), known)
        observations = Observations(parts, settings, top, geometry.orbit_hz, start.noise)
        return Problem(observations, Torus(geometry, top), prior)

    problem = problem_to(degree)
    if lowest < degree and not fixed:
        share = prior_share(
            problem.torus, problem.observables, problem.prior, problem.aliasing, flown
        )
        variance = start.scales(degree) * regularisation.variance[: degree + 1]
        # Never below the last cycle's, whose readers expect the model to grow.
        enough = max(degrees.sufficient_degree(variance, share), lowest, start.max_degree)
        problem = problem if enough >= degree else problem_to(enough)
    return _finish(Passes(parts, problem, settings, regularisation, start), settings, start, notes)


def _finish(
    passes: Passes, settings: SolverSettings, start: Estimate, notes: list[str]
) -> Solution:
    problem, (step, variance) = passes.problem, passes.run()
    converged = bool(step <= settings.tolerance)
    instrument = _instrument(passes, passes.residual_arcs())
    calibration = lerch = None
    if converged and settings.calibrate:
        try:
            calibration = _calibration(passes, settings, start.calibration, variance, instrument)
        except NotConvergedError:
            notes.append(
                _unsettled("The errors are not calibrated, and may be too small", settings)
            )
    factor = calibration.factor if calibration else 1.0
    if converged and settings.lerch:
        try:
            lerch = lerch_factor(problem, passes.x, factor, settings.max_iterations)
        except NotConvergedError:
            notes.append(_unsettled("There is no Lerch factor", settings))
    variance = variance * factor
    share = contribution(problem.prior, variance)
    determined = np.sum(unknowns(problem.max_degree) * (1 - share), axis=1) + 1e-30
    overall = float(np.exp(np.average(np.log(passes.scales), weights=determined)))
    free = first_free_order(problem.torus.geometry.polar_gap_rad, problem.max_degree)
    return Solution(
        estimate=Estimate(
            passes.x, variance, problem.observations.noise, overall, calibration, passes.next_scales
        ),
        iterations=passes.iterations,
        converged=converged,
        step=step,
        geometry=problem.torus.geometry,
        regularised=held_orders(settings.regularise),
        contribution=share,
        prior_variance=passes.prior_variance,
        ensemble=Ensemble(problem.blocks, variance, calibration, free, problem.prior, passes.x),
        observations=problem.observations,
        residuals=passes.residual_arcs(),
        instrument=instrument,
        lerch_factor=lerch,
        notes=[*notes, *passes.notes, *_orbit_notes(problem)],
        parameters=problem.observations.parameters(passes.x, passes.residuals()),
    )


def _orbit_notes(problem: Problem) -> list[str]:
    if all(channel.source != "reduced-dynamic" for channel in problem.channels):
        return []
    return [
        "The long waves come from a reduced-dynamic orbit, which leans on the model that it was"
        " computed with. Send a kinematic orbit for an independent field."
    ]


def _unsettled(consequence: str, settings: SolverSettings) -> str:
    return (
        f"{consequence}: a solve that this needs had not converged after"
        f" {settings.max_iterations} iterations. Raise solver.max_iterations."
    )


def _instrument(passes: Passes, residuals: Sequence[Arcs]) -> InstrumentNoise | None:
    if not (gradients := GRADIENTS.among(residuals)):
        return None
    lines: Mapping[str, Absorbed] = {
        channel.name: own
        for channel, own in zip(passes.problem.channels, passes.absorbed(), strict=True)
        if channel.key.startswith(gradients[0].kind) and channel.name in gradients[0].names
    }
    return instrument_noise(gradients[0], lines)


def _calibration(
    passes: Passes,
    settings: SolverSettings,
    last: Calibration | None,
    variance: Floats,
    noise: InstrumentNoise | None,
) -> Calibration | None:
    problem, exact = passes.problem, settings.method == "direct"
    arcs, held = problem.groups[0].arcs, held_orders(settings.regularise)
    setup = (problem.max_degree, problem.aliasing.revolutions, held, exact)
    data = (
        f"{setup} {[c.key for c in problem.channels]}",
        len(arcs) * arcs.step_s,
        float(arcs.t_gps_s[-1]),
    )
    if last and last.holds_for(*data):
        return last
    if any(channel.weights.noise.peak_variance.any() for channel in problem.channels):
        # Lines are coherent between the components, as signal is, and would pass for it.
        plain = problem.observations.calibrated(passes.residual_arcs(), without_lines=True)
        noise = _instrument(passes, plain)
    undamped = abs(passes.x) ** 2 + unknowns(problem.max_degree) * variance * (held == "all")
    omitted = find_omitted(problem, undamped, noise)
    if exact and omitted is None:
        return None
    simulation = Simulation(problem, passes.noise_shares, omitted, settings.max_iterations)
    return Calibration(*calibrate(simulation, variance), *data)
