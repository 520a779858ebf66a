"""Screen an orbit of bare positions for outliers and jumps, before it is differentiated."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import SHORTEST_ARC, Event
from quicklook.data.series import OrbitSeries, Stream
from quicklook.earth.normal import normal_gravity_m_s2, normal_potential_m2_s2
from quicklook.earth.orientation import EarthOrientation
from quicklook.preprocess.runs import pieces, steady_runs
from quicklook.preprocess.screening import Fault, find_faults
from quicklook.preprocess.track import Track

ONE_CAUSE_S = 200.0
"""Faults of an orbit that are no further apart are taken together."""

_UNKNOWN_JERK_M_S3 = 1.5e-6
_SMALLEST_M = 0.03
_LONGEST_OUTLIER = 3


def screen_positions(
    orbit: OrbitSeries, guide: Track | None, orientation: EarthOrientation, sigmas: float
) -> tuple[Bools, list[Event]]:
    """Which epochs are sound, and the faults. An epoch is dropped at each jump, to end the arc.

    With a reduced-dynamic orbit as `guide`, the difference to it is screened (Wermuth 2008, 3.1.1).
    Without one, the orbit is held against the energy integral and the equation of motion.
    """
    sound, events = np.ones(len(orbit), bool), []
    for run in steady_runs(orbit.t_gps_s):
        t, position = orbit.t_gps_s[run.rows], orbit.position_itrs_m[run.rows]
        if len(t) < SHORTEST_ARC:
            sound[run.rows] = False
            continue
        offsets = np.full_like(position, np.nan)
        if guide is not None:
            offsets = position - guide.position_itrs_m(t)[0]
        if unguided := not np.isfinite(offsets).all():
            along = energy_offset_m(t, position, orientation)
            offsets = np.column_stack([motion_offsets_m(t, position, orientation), along])
        largest: dict[int, Fault] = {}
        squares_m2: dict[int, float] = defaultdict(float)
        for column, series in enumerate(offsets.T):
            for fault in find_faults(series, sigmas, _SMALLEST_M, _LONGEST_OUTLIER):
                sound[run.rows][fault.start : max(fault.stop, fault.start + 1)] = False
                seen = largest.setdefault(fault.start, fault)
                largest[fault.start] = max(seen, fault, key=lambda f: abs(f.size))
                squares_m2[fault.start] += fault.size**2 * (column < 3)
        for at, fault in sorted(largest.items()):
            length_m = max(squares_m2[at] ** 0.5, abs(fault.size))
            events.append(replace(fault, size=length_m).event(orbit.stream, "position", t))
        if unguided:
            events += _kinks(
                orbit.stream, t, offsets[:, :3], [largest[at] for at in sorted(largest)]
            )
    return sound, events


def _kinks(source: Stream, t: Floats, offsets_m: Floats, faults: list[Fault]) -> Iterator[Event]:
    """Steps of the velocity, where the faults are the corners of a manoeuvre and not jumps."""
    starts_gps_s = t[[fault.start for fault in faults]]
    for rows in pieces(np.diff(starts_gps_s) <= ONE_CAUSE_S) if faults else []:
        group = faults[rows]
        before, after = group[0].start - 3, max(fault.stop for fault in group) + 1
        if before < 2 or after + 4 > len(t):
            continue
        # The velocity on either side, carried to the middle with that side's acceleration.
        middle_gps_s, sides = (t[before] + t[after + 1]) / 2, []
        for near in (slice(before - 2, before + 2), slice(after, after + 4)):
            sides.append(np.polyfit(t[near] - middle_gps_s, offsets_m[near], 2)[1])
        change_m_s = float(np.linalg.norm(sides[1] - sides[0]))
        # Over a longer way, noise and the unknown part of gravity add more.
        count, step_s = after - before, t[1] - t[0]
        noise_m = count * (max(fault.threshold for fault in group) - _SMALLEST_M)
        doubt_m = max(noise_m, *(abs(fault.size) for fault in group))
        least_m_s = max(doubt_m / step_s, (count * step_s) ** 2 * _UNKNOWN_JERK_M_S3)
        if change_m_s > least_m_s:
            span_gps_s = float(t[group[0].start]), float(t[after - 1])
            yield Event("step", source, "velocity", *span_gps_s, change_m_s, float(least_m_s))


def energy_offset_m(t: Floats, position_itrs_m: Floats, orientation: EarthOrientation) -> Floats:
    """Gruber's test: the distance flown less what the energy integral allows, summed.

    The reference speed is sqrt(2 (E + U)), with E the median energy (Gruber 2005, Newton's
    Bulletin 3, equations 5 to 7). A position error along the track shows at its own size.
    """
    spun = np.cross(orientation.spin_itrs_rad_s(t), position_itrs_m)
    potential = normal_potential_m2_s2(position_itrs_m) + np.sum(spun**2, axis=1) / 2
    between = (potential[1:] + potential[:-1]) / 2
    chord, step = np.linalg.norm(np.diff(position_itrs_m, axis=0), axis=1), np.diff(t)
    energy = np.median((chord / step) ** 2 / 2 - between)
    speed = np.sqrt(2 * np.maximum(energy + between, 0))
    return np.insert(np.cumsum(chord - speed * step), 0, 0)


def motion_offsets_m(t: Floats, position_itrs_m: Floats, orientation: EarthOrientation) -> Floats:
    """The inertial position less the normal field's pull summed twice, by Numerov's rule.

    This sees the radial and cross-track errors that leave the energy almost unchanged.
    """
    to_itrs = orientation.gcrs_to_itrs(t)
    position = np.einsum("nji,nj->ni", to_itrs, position_itrs_m)
    pull = np.einsum("nji,nj->ni", to_itrs, normal_gravity_m_s2(position_itrs_m))
    step = np.diff(t)[:, None]
    expected = (pull[:-2] + 10 * pull[1:-1] + pull[2:]) * (step[1:] + step[:-1]) / 24
    surplus = np.diff(np.diff(position, axis=0) / step, axis=0) - expected
    drift = np.cumsum(np.pad(surplus, ((1, 0), (0, 0))), axis=0)
    return np.cumsum(np.pad(drift * step, ((1, 0), (0, 0))), axis=0)
