"""The second derivative of an orbit: y = R grad T in the local orbital frame, in m/s2 (Abt 2004).

Position noise e enters as e'' - (grad grad U) e. By Hill's equations that is about (w^2 + n^2) e at
the frequency w, with n the mean motion, so whitening the values integrates them twice again. What
is local in the positions, as a hole or a jump is, is thus local in the whitened series too.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from quicklook.arrays import Bools, Floats, Ints
from quicklook.data.arcs import SHORTEST_ARC, Arcs
from quicklook.data.series import OrbitSeries
from quicklook.earth.frames import rotate
from quicklook.earth.normal import normal_gravity_m_s2
from quicklook.earth.orientation import EarthOrientation
from quicklook.harmonics.ladder import Quantity
from quicklook.harmonics.tensors import rotate_tensor
from quicklook.observables.orbit import thinned_arcs, velocity_psd
from quicklook.observables.protocol import Observable, Transfer
from quicklook.preprocess.kinematic import BRIDGED
from quicklook.preprocess.lorf import itrs_to_lorf
from quicklook.preprocess.polynomials import differentiate
from quicklook.preprocess.runs import steady_runs
from quicklook.preprocess.tile import TileData

_USUAL_M2 = 0.02**2
"""The variance of a position that comes with none."""
_BRIDGED_WEIGHT = 0.01


class OrbitAcceleration(Observable):
    name = "acceleration"
    quantity: Quantity = "gravity"
    components: tuple[str, ...] = ("along", "cross", "radial")
    floor_asd = 2e-8
    transfers: Mapping[str, Transfer] = {
        "along": Transfer("gravity", lambda l, k: k, phase=1j),
        "cross": Transfer("gravity", lambda l, k: np.ones(l.shape), across=True),
        "radial": Transfer("gravity", lambda l, k: -(l + 1)),
    }

    def reduce(self, tile: TileData) -> Iterator[Arcs]:
        orbit, settings, track = tile.orbit, tile.settings, tile.orbit_track
        if orbit is None or not _is_wanted(settings.orbit_observable, orbit):
            return
        polynomial = settings.derivative_points, settings.derivative_order
        lost = settings.derivative_points // 2
        for run in steady_runs(orbit.t_gps_s):
            whole = orbit[run.rows]
            if len(inner := whole[lost:-lost]) < SHORTEST_ARC:
                continue
            rest = disturbing_acceleration_itrs_m_s2(
                whole.t_gps_s, whole.position_itrs_m, tile.orientation, *polynomial
            )
            t, surface = inner.t_gps_s, tile.forces.mean_itrs_m_s2(inner.t_gps_s, run.step_s)
            rest -= track.tide_acceleration_itrs_m_s2(t) + surface
            rotation = itrs_to_lorf(inner.position_itrs_m, track.normal_itrs(t))
            values = np.vstack([rotate(rotation, v).T for v in (rest, surface)])
            linked = _unbroken(tile, inner, lost)
            for arc, _ in thinned_arcs(self, tile, inner, run.step_s, values, linked):
                at = np.searchsorted(t, arc.t_gps_s)
                axes = rotation[at] @ tile.forces.axes_itrs(arc.t_gps_s).transpose(0, 2, 1)
                regressors = {"surface force": arc.values[:, 3:], "accelerometer axes": axes}
                yield replace(
                    arc,
                    values=arc.values[:, :3].copy(),
                    rotation=rotation[at].astype(np.float32),
                    regressors={name: one.astype(np.float32) for name, one in regressors.items()},
                    variance=_variance_m2(inner, rotation, arc.thinned_by)[at].astype(np.float32),
                )

    def observed(self, arcs: Arcs, use: Collection[str], parts: Sequence[Arcs]) -> list[str]:
        return list(arcs.names) if "sst" in use else []

    def matrix(self, arcs: Arcs, columns: Ints, rows: slice) -> Floats:
        assert arcs.rotation is not None
        return arcs.rotation[rows, columns]

    def first_psd(self, arcs: Arcs, frequency_hz: Floats) -> Floats:
        return velocity_psd(arcs, frequency_hz) * (2 * np.pi) ** 2 * (frequency_hz**2 + 3e-4**2)

    def subtract(self, arcs: Arcs, itrs: Floats) -> Floats:
        assert arcs.rotation is not None
        return np.asarray(arcs.values - np.einsum("nij,nj->ni", arcs.rotation, itrs))


def disturbing_acceleration_itrs_m_s2(
    t_gps_s: Floats,
    position_itrs_m: Floats,
    orientation: EarthOrientation,
    points: int,
    order: int | None,
) -> Floats:
    """The inertial second derivative of the orbit less normal gravity (Abt 2004).

    As `differentiate`, it leaves out ``points // 2`` epochs at each end.
    """
    to_itrs, inner = orientation.gcrs_to_itrs(t_gps_s), slice(points // 2, -(points // 2))
    position_gcrs_m = rotate(to_itrs, position_itrs_m, back=True)
    inertial = differentiate(t_gps_s, position_gcrs_m, 2, points, order)
    total = rotate(to_itrs[inner], inertial)
    return np.asarray(total - normal_gravity_m_s2(position_itrs_m[inner]))


def _is_wanted(setting: str, orbit: OrbitSeries) -> bool:
    """Differentiating a reduced-dynamic orbit twice only brings out the model it was made with."""
    return setting == "acceleration" or (setting == "auto" and orbit.orbit == "kinematic")


def _unbroken(tile: TileData, orbit: OrbitSeries, reach: int) -> Bools:
    """Which neighbours no fault of the energy balance parts: a burn is no gravity."""
    linked = np.ones(len(orbit) - 1, bool)
    for event in tile.events:
        # A spike in a kinematic orbit is a bad position, which the robust weights deal with.
        is_force = event.kind == "step" or orbit.orbit != "kinematic"
        if event.source == orbit.stream and event.component in ("energy", "velocity") and is_force:
            start, stop = np.searchsorted(orbit.t_gps_s, (event.start_gps_s, event.end_gps_s))
            linked[max(start - reach, 0) : stop + reach] = False
    return linked


def _variance_m2(orbit: OrbitSeries, to_lorf: Floats, count: int) -> Floats:
    """Along each axis, of one position among `count` neighbours of which some may be bridged."""
    variance = np.full((len(orbit), 3), _USUAL_M2)
    if orbit.covariance_itrs_m2 is not None:
        stated = rotate_tensor(to_lorf, orbit.covariance_itrs_m2)[:, :3]
        if (known := np.all(stated > 0, axis=1)).any():
            variance = np.where(known[:, None], stated, np.median(stated[known], axis=0))
    measured = uniform_filter1d(np.where(orbit.flag == BRIDGED, _BRIDGED_WEIGHT, 1.0), count)
    return np.asarray(uniform_filter1d(variance, count, axis=0) / measured[:, None])
