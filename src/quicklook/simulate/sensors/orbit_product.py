"""From the true orbit to an orbit product: its noise, jumps and outliers."""

from dataclasses import replace

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import OrbitKind, OrbitSeries
from quicklook.earth.frames import to_lorf
from quicklook.simulate.dynamics.aurora import under_ovals
from quicklook.simulate.dynamics.propagate import rotated
from quicklook.simulate.fault_kinds import ORBIT_AXES
from quicklook.simulate.faults import Fault
from quicklook.simulate.flight import Flight
from quicklook.simulate.randomness import ColouredNoise, random_stream
from quicklook.simulate.scenario import Scenario

_ROWS, _COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]
"""Of xx yy zz xy xz yz in a matrix."""


class OrbitProduct:
    """A reduced-dynamic or a kinematic orbit, read stretch after stretch."""

    def __init__(self, flight: Flight, scenario: Scenario, kind: OrbitKind) -> None:
        self._flight, self._dynamic = flight, scenario.reduced_dynamic
        self._kinematic = kinematic = scenario.kinematic
        self._random = random_stream(scenario.seed, kind)
        self._white = random_stream(scenario.seed, kind, "white")
        asd_m = kinematic.correlated_asd_m
        self._axes = [ColouredNoise(self._random, asd_m, kinematic.step_s) for _ in "xyz"]

    def read(self, true: OrbitSeries, faults: list[Fault]) -> OrbitSeries:
        """The product over the next stretch."""
        position, velocity, covariance = true.position_itrs_m, true.velocity_itrs_m_s, None
        if velocity is None:
            noise, covariance = self._kinematic_noise(position)
            position = position + noise
        else:
            position = self._random.normal(position, self._dynamic.position_noise_m)
            velocity = self._random.normal(velocity, self._dynamic.velocity_noise_m_s)
        for fault in faults:
            if fault.kind in ("orbit_jump", "orbit_outlier"):
                rows = fault.rows(true.t_gps_s)
                position[rows] += self._displacement_itrs_m(fault, true.t_gps_s[rows])
        return replace(
            true,
            flag=true.flag.copy(),
            position_itrs_m=position,
            velocity_itrs_m_s=velocity,
            covariance_itrs_m2=covariance,
        )

    def _kinematic_noise(self, position_itrs_m: Floats) -> tuple[Floats, Floats | None]:
        """Noise that is alike along all axes, stretched upwards and under the ovals.

        With the factors f of the ovals and r of the vertical, and the unit vector e that points
        up, its covariance is sigma^2 f^2 (I + (r^2 - 1) e e').
        """
        section = self._kinematic
        noise = np.stack([axis.take(len(position_itrs_m)) for axis in self._axes], axis=-1)
        noise += section.white_noise_m * self._white.standard_normal(noise.shape)
        up = position_itrs_m / np.linalg.norm(position_itrs_m, axis=1, keepdims=True)
        noise += (section.radial_factor - 1) * np.sum(noise * up, axis=1, keepdims=True) * up
        factor = 1 + (section.oval_factor - 1) * under_ovals(position_itrs_m)[:, None]
        if not section.covariances:
            return factor * noise, None
        shape = np.equal(_ROWS, _COLUMNS) + (section.radial_factor**2 - 1) * (
            up[:, _ROWS] * up[:, _COLUMNS]
        )
        variance_m2 = section.position_noise_m**2 + section.white_noise_m**2
        return factor * noise, variance_m2 * factor**2 * shape

    def _displacement_itrs_m(self, fault: Fault, t_gps_s: Floats) -> Floats:
        axes = to_lorf(*self._flight.path.state_gcrs(t_gps_s))
        to_itrs = self._flight.orientation.gcrs_to_itrs(t_gps_s)
        shift_m = fault.amount * rotated(to_itrs, axes[:, ORBIT_AXES.index(fault.component)])
        if decay_s := fault.options.get("decay"):
            shift_m *= np.exp((fault.start_gps_s - t_gps_s) / decay_s)[:, None]
        return shift_m
