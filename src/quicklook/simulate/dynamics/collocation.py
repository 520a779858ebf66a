"""Gauss-Legendre collocation of r'' = normal gravity(r) + f(t), and the orbit between its nodes.

Within each fixed step the acceleration is the polynomial through eight Gauss nodes, which gives a
symplectic method of order 16 that needs no starting procedure (Hairer, Lubich and Wanner,
Geometric Numerical Integration, section II.1.3). The further force f is given at the nodes.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from quicklook.arrays import Floats
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.threads import fast_kernel, kernel

STAGES = 8
_ROOTS, _DOUBLED_WEIGHTS = np.polynomial.legendre.leggauss(STAGES)
NODES = (1 + _ROOTS) / 2
"""As fractions of a step."""
WEIGHTS = _DOUBLED_WEIGHTS / 2


def _integrated_basis(times: int) -> Floats:
    """Each node's Lagrange polynomial, integrated from the step's start, in powers of x - 1/2."""
    table = np.zeros((STAGES + 2, STAGES))
    for j, root in enumerate(_ROOTS / 2):
        basis = Polynomial.fromroots(np.delete(_ROOTS / 2, j))
        table[: STAGES + times, j] = (basis / basis(root)).integ(times, lbnd=-0.5).coef
    return table


_ONCE, _TWICE = _integrated_basis(1), _integrated_basis(2)
_TO_NODES = np.vander(NODES - 0.5, STAGES + 2, increasing=True) @ _TWICE
_ZONALS = NORMAL_FIELD.c[:, 0] * np.sqrt(2 * np.arange(NORMAL_FIELD.max_degree + 1) + 1)


@dataclass(frozen=True, eq=False)
class Trajectory:
    """An orbit in the GCRS, as one polynomial per step."""

    start_gps_s: float
    step_s: float
    states: Floats
    """(steps + 1, 6): position and velocity where each step begins, and where the last ends."""
    acceleration_m_s2: Floats
    """(steps, STAGES, 3), at the nodes."""

    def state_gcrs(self, t_gps_s: Floats) -> tuple[Floats, Floats]:
        """Positions in m and velocities in m/s."""
        steps = (t_gps_s - self.start_gps_s) / self.step_s
        return _evaluate(self.states, self.acceleration_m_s2, self.step_s, steps)


def integrate(
    start_gps_s: float, step_s: float, state: Floats, pole_gcrs: Floats, force_m_s2: Floats
) -> tuple[Trajectory, Floats]:
    """The orbit from `state` and its positions at the nodes, all in the GCRS.

    The Earth's figure axis, the force and the positions have one row per node, step after step.
    """
    pole, force = (
        np.ascontiguousarray(rows).reshape(-1, STAGES, 3) for rows in (pole_gcrs, force_m_s2)
    )
    states, acceleration, position = _integrate(
        state, step_s, pole, force, _ZONALS, NORMAL_FIELD.gm_m3_s2, NORMAL_FIELD.radius_m
    )
    return Trajectory(start_gps_s, step_s, states, acceleration), position.reshape(-1, 3)


@kernel
def _integrate(
    state: Floats, h: float, pole: Floats, force: Floats, zonals: Floats, gm: float, radius: float
) -> tuple[Floats, Floats, Floats]:
    states = np.empty((len(force) + 1, 6))
    acceleration, position = np.empty(force.shape), np.empty(force.shape)
    gravity = np.zeros((STAGES, 3))
    for k in range(6):
        states[0, k] = state[k]
    for n in range(len(force)):
        # Each sweep gains a factor of (h du/dt)^2 / 12 or more on the step before's gravity.
        for _ in range(4 if n else 5):
            for i in range(STAGES):
                for k in range(3):
                    bend = 0.0
                    for j in range(STAGES):
                        bend += _TO_NODES[i, j] * (gravity[j, k] + force[n, j, k])
                    position[n, i, k] = states[n, k] + h * (NODES[i] * states[n, 3 + k] + h * bend)
            _zonal_gravity(position[n], pole[n], zonals, gm, radius, gravity)
        for k in range(3):
            kick = bend = 0.0
            for j in range(STAGES):
                acceleration[n, j, k] = gravity[j, k] + force[n, j, k]
                kick += WEIGHTS[j] * acceleration[n, j, k]
                bend += WEIGHTS[j] * (1 - NODES[j]) * acceleration[n, j, k]
            states[n + 1, k] = states[n, k] + h * (states[n, 3 + k] + h * bend)
            states[n + 1, 3 + k] = states[n, 3 + k] + h * kick
    return states, acceleration, position


@fast_kernel
def _zonal_gravity(
    position: Floats, pole: Floats, zonals: Floats, gm: float, radius: float, gravity: Floats
) -> None:
    """g = GM/r^2 sum C_l (R/r)^l (P'_l pole - P'_(l+1) r/r), with unnormalised C_l and P_l."""
    for i in range(STAGES):
        x, y, z = position[i, 0], position[i, 1], position[i, 2]
        inverse = 1 / np.sqrt(x * x + y * y + z * z)
        sine = (x * pole[i, 0] + y * pole[i, 1] + z * pole[i, 2]) * inverse
        scale, p, slope, outward, northward = gm * inverse**2, 1.0, 0.0, 0.0, 0.0
        for l in range(len(zonals)):
            next_slope = sine * slope + (l + 1) * p
            northward += zonals[l] * scale * slope
            outward -= zonals[l] * scale * next_slope
            p = sine * p + (sine * sine - 1) / (l + 1) * slope
            slope, scale = next_slope, scale * radius * inverse
        for k in range(3):
            gravity[i, k] = outward * position[i, k] * inverse + northward * pole[i, k]


@fast_kernel
def _evaluate(
    states: Floats, acceleration: Floats, h: float, steps: Floats
) -> tuple[Floats, Floats]:
    position, velocity = np.empty((len(steps), 3)), np.empty((len(steps), 3))
    once, twice = np.empty(STAGES), np.empty(STAGES)
    for i in range(len(steps)):
        n = min(max(int(steps[i]), 0), len(acceleration) - 1)
        x = steps[i] - n
        for j in range(STAGES):
            once[j] = twice[j] = 0.0
        for power in range(STAGES + 1, -1, -1):
            for j in range(STAGES):
                once[j] = once[j] * (x - 0.5) + _ONCE[power, j]
                twice[j] = twice[j] * (x - 0.5) + _TWICE[power, j]
        for k in range(3):
            kick = bend = 0.0
            for j in range(STAGES):
                kick += once[j] * acceleration[n, j, k]
                bend += twice[j] * acceleration[n, j, k]
            position[i, k] = states[n, k] + h * (x * states[n, 3 + k] + h * bend)
            velocity[i, k] = states[n, 3 + k] + h * kick
    return position, velocity
