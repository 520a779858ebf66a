"""The ideal orbit of the semi-analytical theory (Wermuth 2008, section 4.1)."""

import math
from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.orientation import EarthOrientation
from quicklook.simulate.dynamics.launch import orbit_axes
from quicklook.simulate.dynamics.propagate import rotated
from quicklook.simulate.orbit_plan import OrbitSection


@dataclass(frozen=True)
class CircularOrbit:
    """A Kepler circle whose u and Earth-fixed node advance at exactly constant rates."""

    plan: OrbitSection
    orientation: EarthOrientation

    def state_gcrs(self, t_gps_s: Floats) -> tuple[Floats, Floats]:
        """Positions in m and velocities in m/s."""
        plan, elapsed_s = self.plan, t_gps_s - self.plan.start
        u_rate, node_rate = plan.u_rate_rad_s, plan.node_rate_rad_s
        node_rad = math.radians(plan.node_longitude_deg) + node_rate * elapsed_s
        to_node, ahead = orbit_axes(plan.inclination_rad, node_rad)
        u_rad = u_rate * elapsed_s[:, None]
        cos_m, sin_m = plan.radius_m * np.cos(u_rad), plan.radius_m * np.sin(u_rad)
        position = cos_m * to_node + sin_m * ahead
        turning = self.orientation.spin_itrs_rad_s(t_gps_s) + np.array([0, 0, node_rate])
        velocity = u_rate * (cos_m * ahead - sin_m * to_node) + np.cross(turning, position)
        to_itrs = self.orientation.gcrs_to_itrs(t_gps_s)
        return rotated(to_itrs, position, back=True), rotated(to_itrs, velocity, back=True)
