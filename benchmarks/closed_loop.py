"""Simulate, reduce and solve in memory, and hold the result against the truth."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quicklook.config.load import Config
from quicklook.data.arcs import join
from quicklook.data.tiles import TILE_S
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.spectra import geoid_rms_m
from quicklook.pipeline.background import Background
from quicklook.pipeline.prior import expected_error
from quicklook.simulate.run import simulate
from quicklook.simulate.scenario import Scenario
from quicklook.solve.adjustment import adjust
from quicklook.solve.degree import colombo_degree
from quicklook.solve.normals import unknowns
from quicklook.solve.priors.regularisation import free_unknowns
from quicklook.solve.settings import SolverSettings
from quicklook.solve.solution import Solution

ERROR_FREE = {
    "precision": "double",
    "gradiometer": {"noise": "none", "step": 5},
    "reduced_dynamic": {"velocity_noise_m_s": 0},
    "accelerometer": {"noise_m_s2": 0, "bias_m_s2": [0, 0, 0]},
}


def flown(**scenario):
    """The simulation of a scenario that is given as keywords."""
    return simulate(Scenario.model_validate(scenario))


@dataclass
class Result:
    solution: Solution
    truth: GravityModel
    """Less the reference."""

    @cached_property
    def error(self):
        """C - iS."""
        estimate = self.solution.estimate
        truth = self.truth.to_degree(estimate.max_degree)
        return (estimate.x - truth.complex_coefficients) * (unknowns(estimate.max_degree) > 0)

    @cached_property
    def outside_gap(self):
        """How many unknowns each [l, m] holds, and none in the polar-gap orders."""
        return free_unknowns(self.solution.geometry.polar_gap_rad, len(self.error) - 1)

    @property
    def geoid_m(self):
        """The true error within 83 degrees of latitude."""
        return geoid_rms_m(NORMAL_FIELD.with_coefficients(self.error))

    @property
    def geoid_outside_gap_m(self):
        """The true error, cumulative, without the polar-gap orders."""
        return NORMAL_FIELD.radius_m * np.linalg.norm(self.error[self.outside_gap > 0])

    @property
    def ratio(self):
        """The RMS of true over reported error, outside the polar-gap orders."""
        return self.in_errors(self.error)

    def in_errors(self, difference):
        used = self.outside_gap > 0
        squares = abs(difference[used]) ** 2 / self.solution.estimate.variance[used]
        return math.sqrt(squares.sum() / self.outside_gap.sum())


class Loop:
    """A simulation, reduced against the normal field or a reference, with the tides flown."""

    def __init__(self, simulation, **reduction):
        self.simulation, scenario = simulation, simulation.scenario
        solver = {"precision": scenario.precision}
        config = Config(tides=scenario.tides, reduction=reduction, solver=solver)
        reducer = Background(config).reducer(scenario.orbit.start)
        self.reference = reducer.reference
        first = int(scenario.orbit.start // TILE_S)
        last = int((scenario.orbit.start + scenario.orbit.duration_s) // TILE_S)
        self._series = {stream: simulation.series(stream) for stream in scenario.samplings}
        spans = [(i * TILE_S, (i + 1) * TILE_S) for i in range(first, last + 1)]
        self.tiles = reducer.reduce(self._read, spans)

    def arcs(self, days=None):
        tiles = self.tiles[: days and round(days * 86400 / TILE_S)]
        return join([arcs for tile in tiles for arcs in tile.arcs])

    def solve(self, days=None, start=None, **settings):
        """Without a `max_degree`, to half the number of revolutions, which is quick."""
        arcs = self.arcs(days)
        flown_s = max(len(part) * part.step_s for part in arcs)
        half = colombo_degree(flown_s * self.simulation.scenario.orbit.frequency_hz)
        settings.setdefault("max_degree", min(half, SolverSettings().max_degree))
        settings = SolverSettings(precision=self.simulation.scenario.precision, **settings)
        expected = expected_error(self.reference, settings.max_degree)
        solution = adjust(arcs, settings, expected, start)
        return Result(solution, self.simulation.truth - self.reference)

    def _read(self, stream, start_gps_s, end_gps_s):
        if (series := self._series.get(stream)) is None:
            return None
        return series[slice(*np.searchsorted(series.t_gps_s, [start_gps_s, end_gps_s]))]
