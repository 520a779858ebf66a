"""The state from which an orbit starts, tuned so that its ground track repeats."""

import math
from functools import partial

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.normal import NORMAL_FIELD, normal_gravity_m_s2
from quicklook.earth.orientation import EarthOrientation
from quicklook.harmonics.clenshaw import clenshaw
from quicklook.harmonics.model import GravityModel
from quicklook.simulate.dynamics.collocation import Trajectory
from quicklook.simulate.dynamics.propagate import FollowingGrid, Propagator
from quicklook.simulate.dynamics.surface import residual_drag_m_s2
from quicklook.simulate.orbit_plan import J2, OrbitSection

_J3 = -2.5327e-6
_TRIAL_DEGREE = 70
_TRIAL_STEP_S = 120.0
_MOST_TRIALS = 5
_CLOSE_ENOUGH = 0.05
"""Of the track spacing. The correction from the last trial is still applied."""


def launch_state(
    orbit: OrbitSection, disturbing: GravityModel, orientation: EarthOrientation, t_gps_s: float
) -> Floats:
    """Position and velocity in the GCRS, at the ascending node.

    Resonances with the field move the track by about its own spacing, so a repeat orbit is tuned
    by trial flights over the cycle, or over the run if that is shorter.
    """
    state = partial(_node_state, orbit, disturbing, orientation.gcrs_to_itrs([t_gps_s])[0])
    radius_m = orbit.radius_m
    revolutions = min(orbit.repeat[0], int(orbit.duration_s * orbit.frequency_hz))
    has_node = math.sin(orbit.inclination_rad) > 0.02
    if orbit.altitude_m is not None or revolutions < 30 or not has_node:
        return state(radius_m)
    coarse = disturbing.to_degree(min(disturbing.max_degree, _TRIAL_DEGREE))
    drag = partial(residual_drag_m_s2, orbit)
    trial = Propagator(_TRIAL_STEP_S, orientation, FollowingGrid(coarse, "single"), drag)
    duration_s = revolutions / orbit.frequency_hz
    for _ in range(_MOST_TRIALS):
        flown = trial.fly(t_gps_s, state(radius_m), duration_s)
        miss_rad = _eastward_miss_rad(orbit, flown, orientation, revolutions)
        # The period grows as r^(3/2), and the Earth turns on under a slower orbit.
        radius_m *= 1 + miss_rad / (1.5 * -orbit.node_rate_rad_s * duration_s)
        if abs(miss_rad) < _CLOSE_ENOUGH * math.tau / orbit.repeat[0]:
            break
    return state(radius_m)


def orbit_axes(inclination_rad: float, node_rad: Floats) -> tuple[Floats, Floats]:
    """Unit vectors, (..., 3), to the ascending node and to a quarter of a revolution later."""
    cos, sin, zero = np.cos(node_rad), np.sin(node_rad), np.zeros_like(node_rad)
    cos_i, sin_i = math.cos(inclination_rad), math.sin(inclination_rad)
    return np.stack([cos, sin, zero], -1), np.stack([-sin * cos_i, cos * cos_i, zero + sin_i], -1)


def _node_state(
    orbit: OrbitSection, disturbing: GravityModel, to_itrs: Floats, radius_m: float
) -> Floats:
    """The state at u = 0 on r = mean (1 - e sin u) + d cos 2u, with d = J2 R^2 sin^2 i / (4 mean).

    The speed follows from the radial equation of motion, v^2 / r = g + r''. The disturbing
    potential at the point is added to the kinetic energy, so that it leaves the mean radius alone.
    """
    ratio, i = NORMAL_FIELD.radius_m / radius_m, orbit.inclination_rad
    frozen = -_J3 / (2 * J2) * ratio * math.sin(i)
    eccentricity = frozen if orbit.eccentricity is None else orbit.eccentricity
    swing_m = J2 * ratio**2 * radius_m * math.sin(i) ** 2 / 4
    osculating_i = i + 3 / 8 * J2 * ratio**2 * math.sin(2 * i)
    up, ahead = orbit_axes(osculating_i, np.radians(orbit.node_longitude_deg))
    position = (radius_m + swing_m) * up[None]
    gravity = -normal_gravity_m_s2(position)[0] @ up
    speed = math.sqrt(
        (radius_m + swing_m) * gravity * (1 - 4 * swing_m / radius_m - eccentricity**2)
        + 2 * clenshaw(disturbing, position, "potential")[0]
    )
    velocity = speed * (ahead - eccentricity * up)
    return np.concatenate([position[0] @ to_itrs, velocity @ to_itrs])


def _eastward_miss_rad(
    orbit: OrbitSection, flown: Trajectory, orientation: EarthOrientation, revolutions: int
) -> float:
    """How far east of its place in the repeat pattern the node is crossed after `revolutions`."""
    t_gps_s = np.array([flown.start_gps_s + revolutions / orbit.frequency_hz])
    to_itrs = orientation.gcrs_to_itrs(t_gps_s)[0]
    position, velocity = (to_itrs @ vector[0] for vector in flown.state_gcrs(t_gps_s))
    normal = np.cross(position, velocity)
    node_rad = math.atan2(normal[0], -normal[1])
    to_node, ahead = orbit_axes(math.acos(normal[2] / math.hypot(*normal)), np.array(node_rad))
    u_rad = math.tau * revolutions + math.atan2(position @ ahead, position @ to_node)
    planned_rad = math.radians(orbit.node_longitude_deg) - u_rad * orbit.repeat[1] / orbit.repeat[0]
    return math.remainder(node_rad - planned_rad, math.tau)
