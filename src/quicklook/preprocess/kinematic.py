"""Screen an orbit's positions for outliers and jumps, and bridge a kinematic one's holes."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from quicklook.arrays import Floats
from quicklook.data.arcs import SHORTEST_ARC, Event
from quicklook.data.series import OrbitSeries, Stream
from quicklook.earth.frames import rotate, squares
from quicklook.earth.normal import normal_gravity_m_s2, normal_potential_m2_s2
from quicklook.earth.orientation import EarthOrientation
from quicklook.preprocess.polynomials import POINTS, interpolate, running_sum
from quicklook.preprocess.runs import Run, pieces, selection, steady_runs, stretches
from quicklook.preprocess.screening.jumps import Fault, find_faults
from quicklook.preprocess.track import Track

ONE_CAUSE_S = 200.0
"""Faults of an orbit that are no further apart are taken together."""

BRIDGED, JUMPED = 1, 2
"""The flags of a mended orbit: a position that is interpolated, and the first after a jump."""

_UNKNOWN_JERK_M_S3 = 1.5e-6
"""How fast the gravity that the normal field lacks can change along a low orbit."""
_SMALLEST_M = 0.03
"""Less is within what any orbit is good to."""
_LONGEST_OUTLIER = 3
_LONGEST_HOLE_S = 150.0
"""Over this, the unknown gravity bends the orbit by no more than its noise from a polynomial."""
_LARGEST_JUMP_M = 0.5
"""New ambiguities move a kinematic orbit by centimetres. More than this ends the arc."""
_NODE_STEP_S = 30.0
"""Nearer nodes would turn their noise into a wild polynomial over a hole."""
_FLANK = 6
"""Samples on either side of a fault that tell an outlier from a jump."""
_SIDE_S = 20.0
"""The least time from which a velocity is taken, on either side of a fault."""
_UNSEEN = 1.5
"""In thresholds. Each axis is screened by itself, so a jump that is askew can be larger."""


def mend(
    orbit: OrbitSeries, guide: Track | None, orientation: EarthOrientation, sigmas: float
) -> tuple[OrbitSeries, Floats, list[Event]]:
    """The orbit to differentiate, the times of its measured epochs, and what was found.

    Holes and outliers of a kinematic orbit are bridged, and its small jumps flagged, because an
    arc that ends loses the long waves. Any other fault leaves a hole, which ends the arc.
    """
    bridges, parts, events = orbit.orbit == "kinematic", [orbit[:0]], []
    for run in steady_runs(orbit.t_gps_s, _LONGEST_HOLE_S if bridges else 0.0):
        if len(run.slots) < SHORTEST_ARC:
            continue
        even = _on_even_grid(orbit, run)
        t, flag, sound = even.t_gps_s, even.flag, np.ones(len(even), bool)
        for hole in stretches(flag == BRIDGED):
            times = t[hole].tolist()
            events.append(Event("hole", orbit.stream, "position", times[0], times[-1], len(times)))
        _bridge(even, orientation)
        faults, kinks = find_position_faults(even, guide, orientation, sigmas)
        events += kinks
        for fault in faults:
            rows = slice(fault.start, max(fault.stop, fault.start + 1))
            at_hole = (flag[max(rows.start - 1, 0) : rows.stop + 1] == BRIDGED).any()
            inner = rows.start >= POINTS and rows.stop <= len(t) - POINTS
            if not (bridges and inner) or (fault.is_step and fault.size > _LARGEST_JUMP_M):
                sound[rows] = False
            elif fault.is_step:
                flag[rows] = np.where(flag[rows] == BRIDGED, BRIDGED, JUMPED)
            else:
                flag[rows] = BRIDGED
            if not at_hole or fault.size > _LARGEST_JUMP_M:
                events.append(fault.event(orbit.stream, "position", t))
        if bridges and not all(fault.is_step for fault in faults):
            _bridge(even, orientation)
        parts.append(even[selection(sound)])
    mended = _joined(parts)
    return mended, mended.t_gps_s[mended.flag != BRIDGED], events


def _on_even_grid(orbit: OrbitSeries, run: Run) -> OrbitSeries:
    """A copy of the run, with a flagged epoch for each that is missing."""
    slots = np.arange(run.slots[-1] + 1)
    before = np.repeat(np.arange(len(run.slots)), np.diff(run.slots, append=len(slots)))
    even, missing = orbit[run.rows.start + before], run.slots[before] != slots
    even.t_gps_s[missing] = np.interp(slots[missing], run.slots, orbit.t_gps_s[run.rows])
    if even.velocity_itrs_m_s is not None:
        even.velocity_itrs_m_s[missing] = np.nan
    return replace(even, flag=np.where(missing, BRIDGED, 0))


def _joined(parts: list[OrbitSeries]) -> OrbitSeries:
    names = [name for name, value in vars(parts[0]).items() if isinstance(value, np.ndarray)]
    arrays: dict[str, Any] = {n: np.concatenate([vars(part)[n] for part in parts]) for n in names}
    return replace(parts[0], **arrays)


def _bridge(orbit: OrbitSeries, orientation: EarthOrientation) -> None:
    """Fill in the `BRIDGED` positions so that they obey the equation of motion.

    What normal gravity leaves of the motion is smooth, so a short polynomial carries it over.
    """
    t, position, missing = orbit.t_gps_s, orbit.position_itrs_m, orbit.flag == BRIDGED
    known, step_s = np.flatnonzero(~missing), (t[-1] - t[0]) / (len(t) - 1)
    if len(known) < POINTS or not missing.any():
        return
    count = int(np.clip(len(known) * step_s / _NODE_STEP_S, POINTS, len(known)))
    nodes = known[np.rint(np.linspace(0, len(known) - 1, count)).astype(int)]
    position[missing] = interpolate(t[nodes], position[nodes], t[missing])[0]
    offsets, change = motion_offsets_m(t, position, orientation), np.zeros_like(position)
    for hole in stretches(missing):
        after = np.searchsorted(known, hole.start)
        reach = max(hole.stop - hole.start, round(_NODE_STEP_S / step_s), 4)
        near = known[max(after - reach, 0) : after + reach]
        span_s = t[near[-1]] - t[near[0]]
        degree = min(3 if span_s < _LONGEST_HOLE_S else 5, len(near) - 2)
        at_near, at_hole = (
            np.vander((t[r] - t[hole.start]) / span_s, degree + 1) for r in (near, hole)
        )
        change[hole] = at_hole @ np.linalg.lstsq(at_near, offsets[near])[0] - offsets[hole]
    to_itrs = orientation.gcrs_to_itrs(t[missing])
    position[missing] += np.einsum("nij,nj->ni", to_itrs, change[missing])


def find_position_faults(
    orbit: OrbitSeries, guide: Track | None, orientation: EarthOrientation, sigmas: float
) -> tuple[list[Fault], list[Event]]:
    """The outliers and jumps of an evenly sampled orbit, by length, and the kinks of its velocity.

    With a reduced-dynamic orbit as `guide`, the difference to it is screened (Wermuth 2008, 3.1.1).
    Without one, the orbit is held against the energy integral and the equation of motion.
    """
    t, position = orbit.t_gps_s, orbit.position_itrs_m
    offsets = position - (guide.position_itrs_m(t)[0] if guide else np.nan)
    if unguided := not np.isfinite(offsets).all():
        along = energy_offset_m(t, position, orientation)
        offsets = np.vstack([motion_offsets_m(t, position, orientation).T, along]).T
    largest: dict[int, Fault] = {}
    squares_m2: dict[int, float] = defaultdict(float)
    for column, series in enumerate(offsets.T):
        for fault in find_faults(series, sigmas, _SMALLEST_M, _LONGEST_OUTLIER):
            seen = largest.setdefault(fault.start, fault)
            largest[fault.start] = max(seen, fault, key=lambda f: abs(f.size))
            squares_m2[fault.start] += fault.size**2 * (column < 3)
    faults = [largest[at] for at in sorted(largest)]
    kinks = list(_kinks(orbit.stream, t, offsets[:, :3], faults)) if unguided else []
    faults = [replace(f, size=max(squares_m2[f.start] ** 0.5, abs(f.size))) for f in faults]
    near = np.array([b.start - a.stop <= _LONGEST_OUTLIER for a, b in pairwise(faults)], bool)
    groups = [faults[rows] for rows in pieces(near)] if faults else []
    return [one for group in groups for one in _as_outlier(offsets[:, :3], group)], kinks


def _as_outlier(offsets_m: Floats, group: list[Fault]) -> list[Fault]:
    """Neighbouring faults as one stray position, if that explains them all, and better than a jump.

    At coarse sampling, the unknown gravity hides a flank of an outlier, or adds false ones.
    """
    first, stop = group[0].start - _FLANK, max(fault.stop for fault in group) + _FLANK
    count, threshold_m = stop - first, min(fault.threshold for fault in group)
    is_plain = len(group) == 1 and group[0].stop == group[0].start + 1 and not group[0].is_step
    if is_plain or first < 0 or stop > len(offsets_m) or count > 5 * _FLANK:
        return group
    smooth = np.linalg.qr(chebvander(np.linspace(-1, 1, count), count // 2 - 1))[0]
    rough = np.eye(count) - smooth @ smooth.T
    left_m, rows = rough @ offsets_m[first:stop], np.arange(_FLANK - 1, count - _FLANK + 1)
    # What a polynomial leaves of an outlier at each of these rows, and of a jump.
    shapes = np.vstack([rough[rows], np.cumsum(rough, axis=0)[rows]])
    lengths = np.sum(shapes**2, axis=1)
    sizes_m = shapes @ left_m / lengths[:, None]
    best = int(np.argmax(lengths * squares(sizes_m)))
    if best >= len(rows) or abs(left_m - np.outer(shapes[best], sizes_m[best])).max() > threshold_m:
        return group
    at = first + int(rows[best])
    return [Fault(at, at + 1, False, float(np.linalg.norm(sizes_m[best])), threshold_m)]


def _kinks(source: Stream, t: Floats, offsets_m: Floats, faults: list[Fault]) -> Iterator[Event]:
    """Steps of the velocity, where the faults are the corners of a manoeuvre and not jumps."""
    starts_gps_s, step_s = t[[fault.start for fault in faults]], t[1] - t[0]
    side = max(round(_SIDE_S / step_s), 4)
    for rows in pieces(np.diff(starts_gps_s) <= ONE_CAUSE_S) if faults else []:
        group = faults[rows]
        before, after = group[0].start - 3, max(fault.stop for fault in group) + 1
        if before < 2 or after + 4 > len(t):
            continue
        # The velocity on either side, carried to the middle with that side's acceleration.
        middle_gps_s, velocity_m_s, gain_hz = (t[before] + t[after + 1]) / 2, [], 0.0
        for near in (slice(max(before + 2 - side, 0), before + 2), slice(after, after + side)):
            weights_hz = np.linalg.pinv(np.vander(t[near] - middle_gps_s, 3))[1]
            velocity_m_s.append(weights_hz @ (offsets_m[near] - offsets_m[near.start]))
            gain_hz = max(gain_hz, abs(np.cumsum(weights_hz)).max())
        change_m_s = float(np.linalg.norm(velocity_m_s[1] - velocity_m_s[0]))
        least_m_s = max(
            # A side may hold noise, or a jump that is just too small to be found.
            _UNSEEN * gain_hz * max(fault.threshold for fault in group),
            max(abs(fault.size) for fault in group) / step_s,
            ((after - before + side - 4) * step_s) ** 2 * _UNKNOWN_JERK_M_S3,
        )
        if change_m_s > least_m_s:
            span_gps_s = float(t[group[0].start]), float(t[after - 1])
            yield Event("step", source, "velocity", *span_gps_s, change_m_s, float(least_m_s))


def energy_offset_m(t: Floats, position_itrs_m: Floats, orientation: EarthOrientation) -> Floats:
    """Gruber's test: the distance flown less what the energy integral allows, summed.

    The reference speed is sqrt(2 (E + U)), with E the median energy (Gruber 2005, Newton's
    Bulletin 3, equations 5 to 7). A position error along the track shows at its own size.
    """
    spun = np.cross(orientation.spin_itrs_rad_s(t), position_itrs_m)
    potential = normal_potential_m2_s2(position_itrs_m) + squares(spun) / 2
    between = (potential[1:] + potential[:-1]) / 2
    chord, step = np.sqrt(squares(np.diff(position_itrs_m, axis=0))), np.diff(t)
    energy = np.median((chord / step) ** 2 / 2 - between)
    speed = np.sqrt(2 * np.maximum(energy + between, 0))
    return running_sum(chord - speed * step)


def motion_offsets_m(t: Floats, position_itrs_m: Floats, orientation: EarthOrientation) -> Floats:
    """The inertial position less the normal gravity summed twice, by Numerov's rule.

    This sees the radial and cross-track errors that leave the energy almost unchanged.
    """
    to_itrs, step = orientation.gcrs_to_itrs(t), np.diff(t)
    position = rotate(to_itrs, position_itrs_m, back=True).T.copy()
    gravity = rotate(to_itrs, normal_gravity_m_s2(position_itrs_m), back=True).T.copy()
    mean = gravity[:, :-2] + 10 * gravity[:, 1:-1] + gravity[:, 2:]
    surplus = np.diff(np.diff(position) / step) - mean * ((step[1:] + step[:-1]) / 24)
    return running_sum(running_sum(surplus) * step).T
