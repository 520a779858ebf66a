"""Faults that add a waveform of their own to the gradients: one class for each kind.

Sizes are those of xx. Another component has as much more as it has more noise.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from quicklook.arrays import Floats
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.simulate.fault_kinds import FaultKind
from quicklook.simulate.faults import Fault
from quicklook.simulate.flight import Flight
from quicklook.simulate.randomness import ColouredNoise, SmoothNoise
from quicklook.simulate.sensors.settings import FLAT_BELOW_HZ, GradiometerSection
from quicklook.threads import fast_kernel


@dataclass(frozen=True)
class Setup:
    """What a disturbance is made from."""

    fault: Fault
    random: np.random.Generator
    sensor: GradiometerSection
    flight: Flight

    @property
    def size_e(self) -> Floats:
        """The fault's size in each component."""
        return self.fault.amount * self.sensor.relative_levels


class Disturbance(Protocol):
    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        """Disturb the next stretch of epochs, in place."""


class Harmonics:
    """Re sum over k of size / k^2 (1 + wander z(t)) exp(i (k u + phase)).

    u is the argument of latitude. Each line of each component has its own phase, and its own
    smooth complex noise z of unit variance.
    """

    _GRID_S = 600.0
    """Amplitudes are linear between times this far apart, which errs by 1e-5 of them."""

    def __init__(self, setup: Setup) -> None:
        self._fault, self._flight = setup.fault, setup.flight
        options, (start, end) = setup.fault.options, setup.fault.span_gps_s
        k = np.arange(1, options["highest"] + 1)[:, None]
        phase = np.exp(2j * np.pi * setup.random.random((len(k), 6)))
        self._mean_e = setup.size_e / k**2 * phase
        span = start, end + 2 * self._GRID_S
        self._wander = SmoothNoise(setup.random, span, options["coherence"], 2 * phase.size)

    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        rows = self._fault.rows(t_gps_s)
        if not len(t := t_gps_s[rows]):
            return
        places = (t - self._fault.start_gps_s) / self._GRID_S
        nodes = np.arange(int(places[0]), int(places[-1]) + 2)
        wander = self._wander.at(self._fault.start_gps_s + self._GRID_S * nodes).view(complex)
        wander *= self._fault.options["wander"] / math.sqrt(2)
        lines_e = self._mean_e * (1 + wander.reshape(len(nodes), *self._mean_e.shape))
        u_rad = self._flight.argument_of_latitude_rad(t)
        gradient_e[rows] += _sum_of_lines(
            lines_e.real.copy(), lines_e.imag.copy(), places - nodes[0], u_rad
        )


@fast_kernel
def _sum_of_lines(real: Floats, imaginary: Floats, places: Floats, u_rad: Floats) -> Floats:
    total = np.zeros((len(places), 6))
    for i in range(len(places)):
        first, turn, wave = int(places[i]), np.exp(1j * u_rad[i]), 1.0 + 0j
        for k in range(real.shape[1]):
            wave *= turn
            for node in range(first, first + 2):
                share = wave * (1 - abs(places[i] - node))
                for c in range(6):
                    total[i, c] += real[node, k, c] * share.real
                    total[i, c] -= imaginary[node, k, c] * share.imag
    return total


class PitchRate:
    """An error d of the pitch rate w, which leaves 2 w d in both xx and zz.

    The rate is the integral of a white angular acceleration, so the density goes as 1 / f.
    """

    _SIZE_AT_HZ = 1e-3

    def __init__(self, setup: Setup) -> None:
        self._fault = setup.fault
        self._noise = ColouredNoise(setup.random, self._asd_e, setup.sensor.step_s)

    def _asd_e(self, frequency_hz: Floats) -> Floats:
        return self._fault.amount * self._SIZE_AT_HZ / np.maximum(frequency_hz, FLAT_BELOW_HZ)

    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        rows = self._fault.rows(t_gps_s)
        gradient_e[rows, 0:3:2] += self._noise.take(len(t_gps_s[rows]))[:, None]


class Transient:
    """a exp(-t / decay) cos(2 pi t / period) from the first epoch, with a drawn per component."""

    def __init__(self, setup: Setup) -> None:
        self._fault, self._step_s = setup.fault, setup.sensor.step_s
        self._peak_e = setup.size_e * setup.random.standard_normal(6)

    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        rows, options = self._fault.rows(t_gps_s), self._fault.options
        since_s = t_gps_s[rows] - self._fault.start_gps_s
        since_s -= since_s[:1] % self._step_s
        ring = np.exp(-since_s / options["decay"]) * np.cos(math.tau * since_s / options["period"])
        gradient_e[rows] += ring[:, None] * self._peak_e


class Shaking:
    """Random motion from 50 to 100 mHz in all gradients and two accelerations; then new biases.

    It would move the spacecraft by micrometres, which the orbit leaves out.
    """

    _CENTRE_HZ, _KNOT_S = 0.075, 12.0
    _RAMP_S = 30.0
    _M_S2_PER_E = np.array([0.0, 8e-7, 8e-7])
    """About 1 um/s2 at the default size; the thruster holds the track's direction still."""

    def __init__(self, setup: Setup) -> None:
        self._fault = fault = setup.fault
        self._sizes = np.concatenate([setup.size_e, fault.amount * self._M_S2_PER_E])
        change_e = fault.options["bias_change_e"] * setup.sensor.relative_levels
        self._bias_e = change_e * setup.random.standard_normal(6)
        self._envelopes = SmoothNoise(setup.random, fault.span_gps_s, self._KNOT_S, 18)

    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        rows, (start, end) = self._fault.rows(t_gps_s), self._fault.span_gps_s
        t = t_gps_s[rows]
        ramp = np.minimum(np.minimum(t - start, end - t) / self._RAMP_S, 1.0)
        carrier = ramp * np.exp(2j * np.pi * self._CENTRE_HZ * (t - start))
        motion = self._sizes * (self._envelopes.at(t).view(complex) * carrier[:, None]).real
        gradient_e[rows] += motion[:, :6]
        acceleration_m_s2[rows] += motion[:, 6:]
        gradient_e[rows.stop :] += self._bias_e


class Coupling:
    """(size + drift days) a^power, with a the true acceleration along one axis in um/s2."""

    def __init__(self, setup: Setup) -> None:
        self._fault = setup.fault

    def add(self, t_gps_s: Floats, gradient_e: Floats, acceleration_m_s2: Floats) -> None:
        fault, options, rows = self._fault, self._fault.options, self._fault.rows(t_gps_s)
        factor = fault.amount + options["drift"] * (t_gps_s[rows] - fault.start_gps_s) / 86400
        leak = (1e6 * acceleration_m_s2[rows, "xyz".index(options["axis"])]) ** options["power"]
        gradient_e[rows, COMPONENTS.index(fault.component)] += factor * leak


DISTURBANCES: dict[FaultKind, Callable[[Setup], Disturbance]] = {
    "harmonics": Harmonics,
    "pitch_rate": PitchRate,
    "transient": Transient,
    "shaking": Shaking,
    "coupling": Coupling,
}
"""In the order in which they act: a shaking leaks through a coupling too."""
