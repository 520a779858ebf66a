"""All the chosen tides as one force field.

Every effect but the direct tides is a change of the Earth's coefficients. These are summed on
nodes 15 minutes apart, a day at once, so that an epoch costs one synthesis however many there are.
"""

from functools import lru_cache, partial

import numpy as np
from numpy.typing import ArrayLike

from quicklook.arrays import Floats
from quicklook.earth.nodes import as_epochs, by_day, interpolate, node_epochs, stencils
from quicklook.earth.normal import GM_M3_S2, RADIUS_M
from quicklook.earth.orientation import EarthOrientation
from quicklook.earth.tides import solid
from quicklook.earth.tides.aod import Dealiasing
from quicklook.earth.tides.direct import direct_tide
from quicklook.earth.tides.forcing import Effect, Forcing
from quicklook.earth.tides.ocean import OceanTide
from quicklook.earth.tides.ocean_pole import OCEAN_POLE_DEGREE, ocean_pole_tide
from quicklook.earth.tides.pole import pole_tide
from quicklook.earth.tides.settings import TideName, TideSettings
from quicklook.earth.time import DAY_S
from quicklook.harmonics.varying import VaryingField

_NODES_PER_DAY = 96
_REVOLUTION_S = 5400.0
_SAMPLES_PER_WAVE = 6


class Tides:
    """The sum of the tides. Removing it leaves a tide-free field. Thread-safe.

    Of the direct, solid and pole tides, those that `settings` asks for are applied, and all if it
    names none. The ocean and the de-aliasing are applied if given, the ocean pole tide if named.
    """

    def __init__(
        self,
        settings: TideSettings,
        orientation: EarthOrientation,
        ocean: OceanTide | None = None,
        aod: Dealiasing | None = None,
    ) -> None:
        effects: dict[TideName, list[Effect]] = {
            "direct": [],
            "solid": [
                solid.step_1,
                *([solid.step_2] if settings.solid_frequency_dependence else []),
            ],
            "pole": [partial(pole_tide, convention=settings.mean_pole)],
        }
        wanted = effects if settings.apply is None else settings.apply
        effects = {name: parts for name, parts in effects.items() if name in wanted}
        degrees = [4, *(model.max_degree for model in (ocean, aod) if model)]
        if ocean:
            effects["ocean"] = [ocean]
        if aod:
            effects["aod"] = [aod]
        if "ocean_pole" in wanted:
            effects["ocean_pole"] = [partial(ocean_pole_tide, convention=settings.mean_pole)]
            degrees.append(OCEAN_POLE_DEGREE)
        self.names: tuple[TideName, ...] = tuple(effects)
        self.max_degree = max(degrees)
        self._effects = [part for parts in effects.values() for part in parts]
        self._orientation, self._aod = orientation, aod
        self._day = lru_cache(maxsize=4)(self._nodes_of_day)

    @property
    def step_s(self) -> float:
        """The sampling along a low orbit that 8-point Lagrange interpolation needs."""
        wave_s = _REVOLUTION_S / self.max_degree
        return max(
            (s for s in (10.0, 15.0, 20.0, 30.0, 60.0, 120.0) if s * _SAMPLES_PER_WAVE <= wave_s),
            default=5.0,
        )

    def evaluate(self, t_gps_s: ArrayLike, position_itrs_m: Floats) -> tuple[Floats, Floats]:
        """Acceleration (n, 3) in m/s2 and tensor (n, 6) in E, in the ITRS."""
        t, position = as_epochs(t_gps_s), np.ascontiguousarray(position_itrs_m, dtype=float)
        if position.shape != (len(t), 3):
            raise ValueError("tides need one position for each epoch")
        acceleration, tensor = np.zeros((len(t), 3)), np.zeros((len(t), 6))
        for day, rows in by_day(t) if self.names else ():
            bodies, field = self._day(day)
            first, weights = stencils(t[rows] - day * DAY_S, _NODES_PER_DAY)
            if self._effects:
                acceleration[rows], tensor[rows] = field.at(first, weights, position[rows])
            if "direct" in self.names:
                now = interpolate(bodies, t[rows] - day * DAY_S, False).reshape(-1, 2, 3)
                pull, gradient = direct_tide(now, position[rows])
                acceleration[rows] += pull
                tensor[rows] += gradient
        return acceleration, tensor

    def caveats(self, start_gps_s: float, end_gps_s: float) -> list[str]:
        """What a report should say about the models over a span."""
        return self._aod.caveats(start_gps_s, end_gps_s) if self._aod else []

    def _nodes_of_day(self, day: int) -> tuple[Floats, VaryingField]:
        forcing = Forcing.at(node_epochs(day, _NODES_PER_DAY), self._orientation)
        size = self.max_degree + 1
        total = np.zeros((len(forcing.t_gps_s), size, size), dtype=complex)
        for effect in self._effects:
            change = effect(forcing)
            total[:, : change.shape[1], : change.shape[2]] += change
        bodies = np.ascontiguousarray(forcing.bodies_itrs_m.reshape(-1, 6))
        return bodies, VaryingField(total, GM_M3_S2, RADIUS_M)
