"""What the two observables of an orbit share."""

from collections.abc import Iterator

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import SHORTEST_ARC, Arcs
from quicklook.data.series import OrbitSeries
from quicklook.observables.protocol import Observable
from quicklook.preprocess.decimation import ORBIT_STEP_S, decimate, thinning
from quicklook.preprocess.runs import pieces
from quicklook.preprocess.tile import TileData

_SHORTEST_CUT_S = 600.0
"""An arc is not cut for the accelerometer's sake this near to its ends: too little is left."""


def velocity_psd(arcs: Arcs, frequency_hz: Floats) -> Floats:
    """Of positions good to 2 cm at 10 s; of a reduced-dynamic orbit good to 0.1 mm/s."""
    if arcs.source == "kinematic":
        return 0.07**2 * (2 * np.pi * frequency_hz) ** 2 + 1e-4**2
    return np.full_like(frequency_hz, 5e-4**2)


def thinned_arcs(
    observable: Observable,
    tile: TileData,
    orbit: OrbitSeries,
    step_s: float,
    values: Floats,
    linked: Bools,
) -> Iterator[tuple[Arcs, slice]]:
    """`values`, (series, n), as arcs within the tile, each with the rows that it is made from.

    An arc ends where its epochs are not `linked`, and where the accelerometer starts or stops.
    """
    t, factor, linked = orbit.t_gps_s, thinning(step_s, ORBIT_STEP_S), linked.copy()
    first, last = max(t[0], tile.span_gps_s[0]), min(t[-1], tile.span_gps_s[1])
    for edge in tile.forces.edges_gps_s:
        if first + _SHORTEST_CUT_S < edge < last - _SHORTEST_CUT_S:
            linked[np.searchsorted(t, edge) - 1] = False
    for piece in pieces(linked):
        wanted = slice(*np.searchsorted(t[piece], tile.span_gps_s))
        kept, thinned = decimate(values[:, piece], factor, wanted)
        if len(thinned) >= SHORTEST_ARC:
            arc = Arcs(
                observable=observable.name,
                quantity=observable.quantity,
                components=observable.components,
                source=orbit.stream,
                step_s=step_s * factor,
                thinned_by=factor,
                lengths=np.array([len(thinned)]),
                t_gps_s=t[piece][kept],
                values=thinned,
                position_itrs_m=orbit.position_itrs_m[piece][kept],
                normal_itrs=tile.orbit_track.normal_itrs(t[piece][kept]),
            )
            yield arc, piece
