"""The repeat cycle of a ground track: b revolutions in a nodal days, so that L = L0 - u a/b."""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.solve.torus.geometry import Geometry, torus_angles_rad

_LARGEST_PHASE_ERROR_RAD = 0.15
"""RMS at the highest order, from the track's bending and again from the rounding of a/b."""
_SHORTEST_PIECE_RAD = 16 * np.pi
_LONGEST_CYCLE = 20000


@dataclass(frozen=True)
class Cycle:
    """The repeat cycle that some rows of the arcs follow."""

    revolutions: int
    days: int
    rows: slice
    u_rad: Floats
    """Of those rows, counted on through all revolutions."""
    node_at_zero_rad: float


def repeat_cycles(arcs: Arcs, geometry: Geometry, max_degree: int) -> list[Cycle]:
    """The shortest cycle that holds the phase of every order.

    It may be longer than the data, and what is missing is then one more gap. A track that no single
    cycle follows, as when the orbit decays, is cut into pieces.
    """
    u, node = torus_angles_rad(arcs.position_itrs_m, arcs.normal_itrs)
    elapsed_s = arcs.t_gps_s - arcs.t_gps_s[0]
    u = _count_turns(u, geometry.u_rate_rad_s * elapsed_s)
    node = _count_turns(node, geometry.node_rate_rad_s * elapsed_s)
    return _fit(u, node, slice(0, len(u)), _LARGEST_PHASE_ERROR_RAD / max_degree)


def _count_turns(angle_rad: Floats, expected_rad: Floats) -> Floats:
    return np.asarray(np.unwrap(angle_rad - expected_rad) + expected_rad)


def _fit(u: Floats, node: Floats, rows: slice, allowed_rad: float) -> list[Cycle]:
    x, y = u[rows] - u[rows].mean(), node[rows] - node[rows].mean()
    slope = float(x @ y / (x @ x))
    if np.std(y - slope * x) > allowed_rad and np.ptp(x) > 2 * _SHORTEST_PIECE_RAD and len(x) > 99:
        middle = (rows.start + rows.stop) // 2
        halves = slice(rows.start, middle), slice(middle, rows.stop)
        return [cycle for half in halves for cycle in _fit(u, node, half, allowed_rad)]
    revolutions = np.arange(1, _LONGEST_CYCLE)
    days = np.rint(-slope * revolutions)
    error_rad = abs(slope + days / revolutions) * np.std(x)
    best = int(np.argmax(error_rad <= max(allowed_rad, error_rad.min())))
    start_rad = float(np.mean(node[rows] + u[rows] * days[best] / revolutions[best]))
    return [Cycle(int(revolutions[best]), int(days[best]), rows, u[rows], start_rad)]
