"""Faults that leave the gradiometer as it is, and spoil the attitude that is reported for it."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.frames import quaternion_matrix
from quicklook.simulate.dynamics.attitude import quaternions_of, turned
from quicklook.simulate.fault_kinds import ATTITUDE_AXES
from quicklook.simulate.faults import Fault
from quicklook.simulate.randomness import SmoothNoise

_NOISE_KNOT_S = 100.0
"""The noise ends at about 3 mHz. Above that, the gradiometer's own rates give the attitude."""


def reported_attitude(
    t_gps_s: Floats, quaternion: Floats, faults: list[Fault], seed: int
) -> Floats:
    """The attitude from which the gradiometer is turned by the misalignments and the noise."""
    angles_rad = np.zeros((len(t_gps_s), 3))
    for fault in faults:
        rows = fault.rows(t_gps_s)
        if fault.kind == "misalignment":
            angles_rad[rows, ATTITUDE_AXES.index(fault.component)] += fault.amount
        elif fault.kind == "star_tracker":
            noise = SmoothNoise(fault.random(seed), fault.span_gps_s, _NOISE_KNOT_S, 3)
            angles_rad[rows] += fault.amount * noise.at(t_gps_s[rows])
    if not angles_rad.any():
        return quaternion
    axes_gcrs = np.ascontiguousarray(quaternion_matrix(quaternion).transpose(0, 2, 1))
    return quaternions_of(turned(axes_gcrs, -angles_rad))
