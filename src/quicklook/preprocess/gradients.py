"""Gradients to arcs: subtract the normal field, screen at the full rate, thin, remove the tides.

The model is rotated into the gradiometer's frame, never the measurement out of it: that would mix
the weak xy and yz into the rest.
"""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import SHORTEST_ARC, Arcs, Event
from quicklook.data.series import GradientSeries
from quicklook.earth.frames import quaternion_matrix
from quicklook.earth.normal import normal_tensor_e
from quicklook.earth.orientation import EarthOrientation
from quicklook.harmonics.tensors import rotate_tensor
from quicklook.preprocess.decimation import GRADIENT_STEP_S, decimate, thinning
from quicklook.preprocess.gradient_screening import screen_gradients
from quicklook.preprocess.runs import pieces, steady_runs
from quicklook.preprocess.settings import ReductionSettings
from quicklook.preprocess.track import Track
from quicklook.threads import fast_kernel

_QUATERNION_TOLERANCE = 0.05
_LARGEST_E = 1e9


@dataclass(frozen=True)
class Placed:
    """Usable gradiometer epochs for which the orbit is known."""

    series: GradientSeries
    position_itrs_m: Floats
    itrs_to_grf: Floats


def usable(series: GradientSeries) -> Bools:
    """Epochs with no flag, an attitude, and each component that the series has at all."""
    length = np.sqrt(np.einsum("ij,ij->i", series.quaternion, series.quaternion))
    good: Bools = (series.flag == 0) & (abs(length - 1) < _QUATERNION_TOLERANCE)
    finite = abs(series.gradient_grf_e) < _LARGEST_E
    if finite.all():
        return good
    # A component that is mostly missing counts as not measured, or it would take the rest with it.
    measured = finite.sum(axis=0) > finite.any(axis=1).sum() / 2
    return np.asarray(good & finite[:, measured].all(axis=1) & measured.any())


def place(series: GradientSeries, track: Track, orientation: EarthOrientation) -> Placed:
    """Give usable epochs their position and their attitude against the Earth."""
    position, known = track.position_itrs_m(series.t_gps_s)
    if not known.all():
        series, position = series[known], position[known]
    grf_to_gcrs = quaternion_matrix(series.quaternion)
    return Placed(series, position, _inverse(orientation.gcrs_to_itrs(series.t_gps_s), grf_to_gcrs))


def gradient_arcs(
    placed: Placed, track: Track, span_gps_s: tuple[float, float], settings: ReductionSettings
) -> tuple[list[Arcs], list[Event], Bools]:
    """The arcs within the span, the faults found, and which placed epochs were used."""
    series = placed.series
    normal_e = rotate_tensor(placed.itrs_to_grf, normal_tensor_e(placed.position_itrs_m))
    disturbing = np.subtract(series.gradient_grf_e.T, normal_e.T, order="C")
    disturbing[~np.all(abs(disturbing) < _LARGEST_E, axis=1)] = np.nan
    arcs, events, used = [], [], np.zeros(len(series), bool)
    for run in steady_runs(series.t_gps_s, settings.bridge):
        if len(run.slots) < SHORTEST_ARC:
            continue
        t = np.interp(np.arange(run.slots[-1] + 1), run.slots, series.t_gps_s[run.rows])
        values, good, linked, found = screen_gradients(t, disturbing[:, run.rows], run, settings)
        events += found
        factor = thinning(run.step_s, GRADIENT_STEP_S)
        in_arc = np.zeros(len(t), bool)
        for piece in pieces(linked):
            wanted = slice(*np.searchsorted(t[piece], span_gps_s))
            kept, thinned = decimate(values[:, piece], factor, wanted)
            if len(thinned) >= SHORTEST_ARC:
                arcs.append(_arc(placed, track, t[piece][kept], thinned, run.step_s, factor))
                in_arc[piece] = True
        used[run.rows] = (in_arc & good)[run.slots]
    return arcs, events, used


def _arc(
    placed: Placed, track: Track, t: Floats, values: Floats, step_s: float, factor: int
) -> Arcs:
    measured_t = placed.series.t_gps_s
    row = np.minimum(np.searchsorted(measured_t, t), len(measured_t) - 1)
    rotation, position = placed.itrs_to_grf[row], placed.position_itrs_m[row]
    bridged = np.flatnonzero(measured_t[row] != t)
    if len(bridged):
        after = row[bridged]
        back = (measured_t[after] - t[bridged]) / (measured_t[after] - measured_t[after - 1])
        turn = placed.itrs_to_grf[after - 1] - placed.itrs_to_grf[after]
        rotation[bridged] += back[:, None, None] * turn
        position[bridged] = track.position_itrs_m(t[bridged])[0]
    tide_e = rotate_tensor(rotation, track.tide_tensor_itrs_e(t))
    if placed.series.tides_removed is not None:
        tide_e[placed.series.tides_removed[row]] = 0
    return Arcs(
        quantity="tensor",
        source="sgg",
        step_s=step_s * factor,
        thinned_by=factor,
        lengths=np.array([len(t)]),
        t_gps_s=t,
        values=values - tide_e,
        position_itrs_m=position,
        normal_itrs=track.normal_itrs(t),
        rotation=rotation.astype(np.float32),
    )


@fast_kernel
def _inverse(second: Floats, first: Floats) -> Floats:
    """The inverse of the rotation `first` followed by `second`."""
    result = np.empty_like(first)
    for i in range(len(first)):
        a, b = second[i], first[i]
        for j in range(3):
            for k in range(3):
                result[i, k, j] = a[j, 0] * b[0, k] + a[j, 1] * b[1, k] + a[j, 2] * b[2, k]
    return result
