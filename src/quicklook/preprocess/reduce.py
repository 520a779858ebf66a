"""One tile from raw epochs to arcs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import Arcs, Event, Reduced, Tally, join
from quicklook.data.series import STREAMS, GradientSeries, OrbitSeries, Series, Stream
from quicklook.data.tiles import MARGIN_S
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.earth.orientation import EarthOrientation
from quicklook.earth.tides.combined import Tides
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.window import Precision
from quicklook.preprocess import gradients
from quicklook.preprocess.accelerometer import SurfaceForces
from quicklook.preprocess.kinematic import screen_positions
from quicklook.preprocess.orbits import OrbitReducer
from quicklook.preprocess.residuals import subtract_model
from quicklook.preprocess.runs import steady_runs, stretches
from quicklook.preprocess.settings import ReductionSettings
from quicklook.preprocess.track import Track
from quicklook.threads import parallel_map

Interval = tuple[float, float]
Source = Callable[[Stream, float, float], Series | None]
"""Gives a stream's epochs between two times: sorted, distinct, and the end left out."""

_ACCELEROMETER_SIGN = {"on": 1.0, "reversed": -1.0, "off": 0.0}
_RADIUS_RANGE_M = (6.4e6, 1e7)


@dataclass(frozen=True)
class Reducer:
    """The reduction, with the models that it subtracts."""

    reference: GravityModel
    """Tide-free, in the constants of the normal field."""
    orientation: EarthOrientation
    tides: Tides
    settings: ReductionSettings
    precision: Precision = "single"

    def reduce(self, source: Source, spans: Sequence[Interval]) -> list[Reduced]:
        """Reduce each span on its own, in parallel."""
        tiles = parallel_map(lambda span: _Tile(self, source, span).reduce(), spans)
        everything = [arcs for tile in tiles for arcs in tile.arcs]
        left = iter(subtract_model(everything, self.reference - NORMAL_FIELD, self.precision))
        return [replace(tile, arcs=[next(left) for _ in tile.arcs]) for tile in tiles]


class _Tile:
    """The bookkeeping of one tile's reduction."""

    def __init__(self, reducer: Reducer, source: Source, span: Interval) -> None:
        self._reducer, self._span = reducer, span
        read = {s: source(s, span[0] - MARGIN_S, span[1] + MARGIN_S) for s in STREAMS}
        self._raw = {stream: series for stream, series in read.items() if series}
        self._arcs: list[Arcs] = []
        self._events: list[Event] = []
        self._used: dict[Stream, int] = {}
        self._spare: dict[Stream, int] = {}
        """Usable epochs that wait for an orbit, or belong to the orbit that is not observed."""

    def reduce(self) -> Reduced:
        settings, orientation = self._reducer.settings, self._reducer.orientation
        orbits, tracks = self._clean_orbits()
        track = self._track(None)
        if orbits:
            track = tracks[_longer(orbits, favour=0.9)]
        placed = self._reduce_gradients(track)
        wanted = _longer(orbits, favour=0.5) if settings.orbit == "auto" else settings.orbit
        if wanted in orbits:
            forces = SurfaceForces(placed, track, _ACCELEROMETER_SIGN[settings.accelerometer])
            reducer = OrbitReducer(tracks[wanted], forces, orientation, self._span, settings)
            self._take(orbits[wanted], *reducer.arcs(orbits[wanted]))
            self._spare[wanted] = 0
        tallies, coverage = {}, {}
        for stream, series in self._raw.items():
            t, used = series.t_gps_s[self._inside(series.t_gps_s)], self._used.get(stream, 0)
            tallies[stream] = Tally(len(t), used, len(t) - used - self._spare[stream])
            coverage[stream] = [
                (float(t[run.rows][0]), float(t[run.rows][-1]), run.step_s)
                for run in steady_runs(t)
            ]
        events = [e for e in self._events if self._span[0] <= e.start_gps_s < self._span[1]]
        return Reduced(join(self._arcs), events, tallies, coverage)

    def _clean_orbits(self) -> tuple[dict[Stream, OrbitSeries], dict[Stream, Track]]:
        orbits: dict[Stream, OrbitSeries] = {}
        tracks: dict[Stream, Track] = {}
        for stream, orbit in self._raw.items():
            if not isinstance(orbit, OrbitSeries):
                continue
            radius = np.linalg.norm(orbit.position_itrs_m, axis=1)
            good = (orbit.flag == 0) & (radius > _RADIUS_RANGE_M[0]) & (radius < _RADIUS_RANGE_M[1])
            self._note_unusable(orbit, good)
            orbit = orbit[good]
            guide, sigmas = tracks.get("reduced-dynamic"), self._reducer.settings.outlier_sigmas
            sound, found = screen_positions(orbit, guide, self._reducer.orientation, sigmas)
            self._events += found
            orbits[stream] = orbit = orbit[sound]
            tracks[stream] = self._track(orbit)
            self._spare[stream] = self._count(orbit.t_gps_s)
        return orbits, tracks

    def _reduce_gradients(self, track: Track) -> gradients.Placed | None:
        series = self._raw.get("sgg")
        if not isinstance(series, GradientSeries):
            return None
        good = gradients.usable(series)
        if not good.all():
            self._note_unusable(series, good)
            series = series[good]
        placed = gradients.place(series, track, self._reducer.orientation)
        self._spare["sgg"] = self._count(series.t_gps_s) - self._count(placed.series.t_gps_s)
        made = gradients.gradient_arcs(placed, track, self._span, self._reducer.settings)
        self._take(placed.series, *made)
        return placed

    def _track(self, orbit: OrbitSeries | None) -> Track:
        t = orbit.t_gps_s if orbit else np.empty(0)
        position = orbit.position_itrs_m if orbit else np.empty((0, 3))
        return Track(t, position, self._reducer.orientation, self._reducer.tides)

    def _take(self, series: Series, arcs: list[Arcs], events: list[Event], used: Bools) -> None:
        self._arcs += arcs
        self._events += events
        self._used[series.stream] = int(used[self._inside(series.t_gps_s)].sum())

    def _note_unusable(self, series: Series, good: Bools) -> None:
        inside = self._inside(series.t_gps_s)
        for rows in stretches(~good[inside]):
            t = series.t_gps_s[inside][rows].tolist()
            self._events.append(Event("unusable", series.stream, "", t[0], t[-1], len(t)))

    def _inside(self, t_gps_s: Floats) -> slice:
        return slice(*np.searchsorted(t_gps_s, self._span))

    def _count(self, t_gps_s: Floats) -> int:
        return len(t_gps_s[self._inside(t_gps_s)])


def _longer(orbits: dict[Stream, OrbitSeries], favour: float) -> Stream:
    """The reduced-dynamic orbit, unless it covers under `favour` of the kinematic one's time."""
    covered_s = {
        stream: sum(run.step_s * len(run.slots) for run in steady_runs(orbit.t_gps_s))
        for stream, orbit in orbits.items()
    }
    enough = covered_s.get("reduced-dynamic", -1.0) >= favour * covered_s.get("kinematic", 0.0)
    return "reduced-dynamic" if enough else "kinematic"
