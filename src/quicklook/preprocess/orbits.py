"""An orbit to arcs of the energy balance and, when asked, of its acceleration."""

from dataclasses import dataclass, replace

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import SHORTEST_ARC, Arcs, Event
from quicklook.data.series import OrbitSeries
from quicklook.earth.orientation import EarthOrientation
from quicklook.harmonics.ladder import Quantity
from quicklook.preprocess.accelerometer import SurfaceForces
from quicklook.preprocess.decimation import ORBIT_STEP_S, decimate, thinning
from quicklook.preprocess.observables import (
    disturbing_acceleration_itrs_m_s2,
    itrs_to_lorf,
    jacobi_m2_s2,
)
from quicklook.preprocess.polynomials import differentiate
from quicklook.preprocess.runs import pieces, steady_runs, stretches
from quicklook.preprocess.screening import fill_holes, find_faults
from quicklook.preprocess.settings import ReductionSettings
from quicklook.preprocess.track import Track

_SMALLEST_JUMP_M2_S2 = 1.0
_LONGEST_SPIKE = 2
_SHORTEST_CUT_S = 600.0
"""An arc is not cut for the accelerometer's sake this near to its ends."""


def _has_velocities(orbit: OrbitSeries) -> bool:
    """Whether the orbit brings its own velocities, at most of its epochs."""
    velocity = orbit.velocity_itrs_m_s
    return velocity is not None and bool(np.isfinite(velocity[:, 0]).sum() > len(orbit) / 2)


@dataclass(frozen=True)
class OrbitReducer:
    """What the reduction of one tile's orbit draws on."""

    track: Track
    forces: SurfaceForces
    orientation: EarthOrientation
    span_gps_s: tuple[float, float]
    settings: ReductionSettings

    def arcs(self, orbit: OrbitSeries) -> tuple[list[Arcs], list[Event], Bools]:
        """The arcs within the span, the faults found, and which epochs were used."""
        arcs, events, used = [], [], np.zeros(len(orbit), bool)
        points, order = self.settings.derivative_points, self.settings.derivative_order
        given = orbit.velocity_itrs_m_s if _has_velocities(orbit) else None
        by_acceleration = self.settings.orbit_observable == "acceleration"
        for run in steady_runs(orbit.t_gps_s):
            whole, lost = orbit[run.rows], points // 2 if by_acceleration or given is None else 0
            inner = slice(lost, len(whole) - lost)
            if len(whole) - 2 * lost < SHORTEST_ARC:
                continue
            t, position = whole.t_gps_s, whole.position_itrs_m
            if given is None:
                velocity = differentiate(t, position, 1, points, order)
            else:
                velocity = given[run.rows][inner]
            work = self.forces.work_m2_s2(t[inner])
            energy = jacobi_m2_s2(t[inner], position[inner], velocity, self.orientation)
            energy -= self.track.work_m2_s2(t[inner]) + work
            linked, sound, found = self._screen(whole[inner], energy, by_acceleration)
            events += found
            series: dict[Quantity, Floats] = {"potential": np.stack([energy, work])}
            if by_acceleration:
                series["gravity"] = self._acceleration(whole, inner, run.step_s)
            for piece in pieces(linked):
                made = [
                    self._arc(quantity, whole[inner][piece], values[:, piece], run.step_s)
                    for quantity, values in series.items()
                ]
                arcs += [arc for arc in made if arc is not None]
                sound[piece] &= made[0] is not None
            used[run.rows] = np.pad(sound, lost, mode="edge")
        return arcs, events, used

    def _screen(
        self, orbit: OrbitSeries, energy: Floats, cut_at_spikes: bool
    ) -> tuple[Bools, Bools, list[Event]]:
        """Bridge the spikes in `energy`; return where it is unbroken and sound, and the faults."""
        t, sound = orbit.t_gps_s, np.isfinite(energy)
        linked, events = sound[1:] & sound[:-1], []
        limits = self.settings.outlier_sigmas, _SMALLEST_JUMP_M2_S2, _LONGEST_SPIKE
        for rows in stretches(sound):
            for fault in find_faults(energy[rows], *limits):
                start, stop = rows.start + fault.start, rows.start + fault.stop
                sound[start:stop] = False
                if fault.is_step or cut_at_spikes or start == rows.start or stop == rows.stop:
                    linked[max(start - 1, 0) : stop] = False
                events.append(fault.event(orbit.stream, "energy", t[rows]))
        fill_holes(energy, sound)
        first, last = max(t[0], self.span_gps_s[0]), min(t[-1], self.span_gps_s[1])
        for edge in self.forces.edges_gps_s:
            if first + _SHORTEST_CUT_S < edge < last - _SHORTEST_CUT_S:
                linked[np.searchsorted(t, edge) - 1] = False
        return linked, sound, events

    def _acceleration(self, orbit: OrbitSeries, inner: slice, step_s: float) -> Floats:
        """What the static disturbing field leaves unexplained, (3, n), in the LORF."""
        polynomial = self.settings.derivative_points, self.settings.derivative_order
        t, position = orbit.t_gps_s, orbit.position_itrs_m
        rest = disturbing_acceleration_itrs_m_s2(t, position, self.orientation, *polynomial)
        t, position = t[inner], position[inner]
        rest -= self.track.tide_acceleration_itrs_m_s2(t) + self.forces.mean_itrs_m_s2(t, step_s)
        rotation = itrs_to_lorf(position, self.track.normal_itrs(t))
        return np.asarray(np.einsum("nij,nj->in", rotation, rest))

    def _arc(
        self, quantity: Quantity, orbit: OrbitSeries, values: Floats, step_s: float
    ) -> Arcs | None:
        factor = thinning(step_s, ORBIT_STEP_S)
        wanted = slice(*np.searchsorted(orbit.t_gps_s, self.span_gps_s))
        kept, thinned = decimate(values - values[:, :1], factor, wanted)
        if len(thinned) < SHORTEST_ARC:
            return None
        t, position = orbit.t_gps_s[kept], orbit.position_itrs_m[kept]
        normal, lengths = self.track.normal_itrs(t), np.array([len(t)])
        arc = Arcs(
            quantity, orbit.stream, step_s * factor, factor, lengths, t, thinned, position, normal
        )
        if quantity == "gravity":
            return replace(arc, rotation=itrs_to_lorf(position, normal).astype(np.float32))
        return replace(arc, values=thinned[:, :1], accelerometer_work_m2_s2=thinned[:, 1])
