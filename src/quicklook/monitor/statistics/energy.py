"""Residuals of the energy balance, as means over a minute."""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.earth.normal import GM_M3_S2

_BLOCK_S = 60.0
MAD_TO_SIGMA = 1.4826


@dataclass(frozen=True)
class EnergyArc:
    t_gps_s: Floats
    residual_m2_s2: Floats
    work_m2_s2: Floats
    """What the accelerometer contributed."""
    speed_m_s: float
    """Turns a change of energy into one of speed."""


def energy_arcs(arcs: Arcs) -> list[EnergyArc]:
    assert arcs.accelerometer_work_m2_s2 is not None
    size, found = max(round(_BLOCK_S / arcs.step_s), 1), []
    series = np.stack([arcs.t_gps_s, arcs.values[:, 0], arcs.accelerometer_work_m2_s2])
    for rows in arcs.slices():
        if (count := (rows.stop - rows.start) // size) >= 2:
            t, left, work = series[:, rows][:, : count * size].reshape(3, count, size).mean(axis=2)
            speed_m_s = np.sqrt(GM_M3_S2 / np.linalg.norm(arcs.position_itrs_m[rows.start]))
            found.append(EnergyArc(t, left, work, float(speed_m_s)))
    return found


def robust_sigma(values: Floats) -> float:
    """The standard deviation about zero, from the median size."""
    return float(MAD_TO_SIGMA * np.median(abs(values)))
