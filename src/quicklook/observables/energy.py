"""The energy balance of an orbit: y = T + a constant, in m2/s2 (Wermuth 2008, 2.2).

It holds only the force along the track. It is reduced even where the acceleration is observed,
since a manoeuvre or a wrong accelerometer shows in it best.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from quicklook.arrays import Bools, Floats, Ints
from quicklook.data.arcs import SHORTEST_ARC, Arcs
from quicklook.data.series import OrbitSeries
from quicklook.earth.frames import squares
from quicklook.earth.normal import normal_potential_m2_s2
from quicklook.earth.orientation import EarthOrientation
from quicklook.harmonics.ladder import Quantity
from quicklook.observables.orbit import thinned_arcs, velocity_psd
from quicklook.observables.protocol import Observable, Transfer
from quicklook.preprocess.kinematic import BRIDGED
from quicklook.preprocess.polynomials import differentiate
from quicklook.preprocess.runs import steady_runs, stretches
from quicklook.preprocess.screening.jumps import fill_holes, find_faults
from quicklook.preprocess.tile import TileData

_SMALLEST_JUMP_M2_S2 = 1.0
"""That is 0.13 mm/s: what a good orbit is uncertain by."""
_LONGEST_SPIKE = 2
_SPEED_M_S = 7700.0


class EnergyBalance(Observable):
    name = "energy"
    quantity: Quantity = "potential"
    components: tuple[str, ...] = ("energy",)
    floor_asd = 5e-3
    transfers: Mapping[str, Transfer] = {
        "energy": Transfer("potential", lambda l, k: np.ones(l.shape))
    }

    def reduce(self, tile: TileData) -> Iterator[Arcs]:
        if (orbit := tile.orbit) is None:
            return
        points, order = tile.settings.derivative_points, tile.settings.derivative_order
        given, used = _own_velocities(orbit), np.zeros(len(orbit), bool)
        lost = points // 2 if given is None else 0
        for run in steady_runs(orbit.t_gps_s):
            whole, inner = orbit[run.rows], slice(lost, len(run.slots) - lost)
            if len(whole) - 2 * lost < SHORTEST_ARC:
                continue
            if given is None:
                velocity = differentiate(whole.t_gps_s, whole.position_itrs_m, 1, points, order)
            else:
                velocity = given[run.rows]
            t, work = whole.t_gps_s[inner], tile.forces.work_m2_s2(whole.t_gps_s[inner])
            energy = jacobi_m2_s2(t, whole.position_itrs_m[inner], velocity, tile.orientation)
            energy -= tile.orbit_track.work_m2_s2(t) + work
            linked, sound = _screen(tile, whole[inner], energy, lost)
            # Without the constant of 3e7 m2/s2, which the filter's ripple would turn into signal.
            values = np.stack([energy - energy[sound.argmax()], work])
            in_arc = np.zeros(len(t), bool)
            for arc, rows in thinned_arcs(self, tile, whole[inner], run.step_s, values, linked):
                balance, share = arc.values[:, :1] - arc.values[0, 0], arc.values[:, 1]
                yield replace(arc, values=balance, accelerometer_work_m2_s2=share - share[0])
                in_arc[rows] = True
            used[run.rows] = np.pad(sound & in_arc, lost, mode="edge")
        tile.count_used(orbit.stream, orbit.t_gps_s[used & (orbit.flag != BRIDGED)])

    def observed(self, arcs: Arcs, use: Collection[str], parts: Sequence[Arcs]) -> list[str]:
        """Not where another observable holds the same orbit."""
        taken = any(a.source == arcs.source and a.observable != self.name for a in parts)
        return list(arcs.names) if "sst" in use and not taken else []

    def matrix(self, arcs: Arcs, columns: Ints, rows: slice) -> Floats:
        return np.ones((1, 1, 1))

    def first_psd(self, arcs: Arcs, frequency_hz: Floats) -> Floats:
        """The speed times the velocity's noise, and a random walk from forces that are missed."""
        walk = 1 + (2e-4 / frequency_hz) ** 2
        return np.asarray(_SPEED_M_S**2 * velocity_psd(arcs, frequency_hz) * walk)

    def subtract(self, arcs: Arcs, itrs: Floats) -> Floats:
        return np.asarray(arcs.values - itrs[:, None])


def jacobi_m2_s2(
    t_gps_s: Floats,
    position_itrs_m: Floats,
    velocity_itrs_m_s: Floats,
    orientation: EarthOrientation,
) -> Floats:
    """v^2/2 - (spin x r)^2/2 - U, the Earth-fixed energy balance (Wermuth 2008, 2.33).

    It is the disturbing potential plus a constant plus the work of all other forces. The spin
    vector is the true one: polar motion matters at 0.3 m2/s2.
    """
    spun = np.cross(orientation.spin_itrs_rad_s(t_gps_s), position_itrs_m)
    kinetic = (squares(velocity_itrs_m_s) - squares(spun)) / 2
    return np.asarray(kinetic - normal_potential_m2_s2(position_itrs_m))


def _own_velocities(orbit: OrbitSeries) -> Floats | None:
    """Those that the orbit brings, if it does at most of its epochs."""
    velocity = orbit.velocity_itrs_m_s
    has = velocity is not None and np.isfinite(velocity[:, 0]).sum() > len(orbit) / 2
    return velocity if has else None


def _screen(tile: TileData, orbit: OrbitSeries, energy: Floats, reach: int) -> tuple[Bools, Bools]:
    """Bridge the spikes in `energy`; return where it is unbroken, and where it is sound.

    A mended position disturbs the velocities within `reach` epochs, which is no new fault.
    """
    t, sound = orbit.t_gps_s, np.isfinite(energy)
    linked, smooth = sound[1:] & sound[:-1], sound.copy()
    limits = tile.settings.outlier_sigmas, _SMALLEST_JUMP_M2_S2, _LONGEST_SPIKE
    for rows in stretches(sound):
        for fault in find_faults(energy[rows], *limits):
            start, stop = rows.start + fault.start, rows.start + fault.stop
            smooth[start:stop] = False
            if orbit.flag[max(start - reach - 1, 0) : stop + reach + 1].any():
                continue
            sound[start:stop] = False
            if fault.is_step or start == rows.start or stop == rows.stop:
                linked[max(start - 1, 0) : stop] = False
            tile.events.append(fault.event(orbit.stream, "energy", t[rows]))
    fill_holes(energy, smooth)
    return linked, sound
