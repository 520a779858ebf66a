"""The gradiometer's attitude: the local orbital frame, and a wobble about it."""

from typing import Annotated

import numpy as np
from pydantic import Field

from quicklook.arrays import Floats
from quicklook.settings import Section
from quicklook.threads import fast_kernel

_Amplitude = Annotated[float, Field(ge=0, le=45)]


class AttitudeSection(Section):
    """How far the GRF swings about the LORF; with three zeros it is the LORF exactly."""

    roll_deg: _Amplitude = 1.0
    """Largest turn about the flight direction."""
    pitch_deg: _Amplitude = 0.5
    """Largest turn about the orbit normal."""
    yaw_deg: _Amplitude = 3.5
    """Largest turn about the radius."""

    def angles_rad(self, u_rad: Floats) -> Floats:
        """Roll, pitch and yaw, (n, 3), at the nominal argument of latitude."""
        return _wobble(u_rad, np.radians([self.roll_deg, self.pitch_deg, self.yaw_deg]))


@fast_kernel
def _wobble(u_rad: Floats, amplitude_rad: Floats) -> Floats:
    """Mostly once per revolution, as GOCE's magnetic control gave, and never quite repeating."""
    angles = np.empty((len(u_rad), 3))
    for i, u in enumerate(u_rad):
        for axis in range(3):
            swing = 0.8 * np.sin(u + 2.0 * axis) + 0.2 * np.sin((0.937 + 0.473 * axis) * u + 1.0)
            angles[i, axis] = amplitude_rad[axis] * swing
    return angles


@fast_kernel
def turned(axes: Floats, angles_rad: Floats) -> Floats:
    """Frames, given as (n, 3, 3) rows of axes, after a yaw, then a pitch, then a roll."""
    result = axes.copy()
    for i in range(len(axes)):
        for axis in range(2, -1, -1):
            cos, sin = np.cos(angles_rad[i, axis]), np.sin(angles_rad[i, axis])
            a, b = (axis + 1) % 3, (axis + 2) % 3
            for k in range(3):
                first, second = result[i, a, k], result[i, b, k]
                result[i, a, k] = cos * first + sin * second
                result[i, b, k] = cos * second - sin * first
    return result


@fast_kernel
def quaternions_of(axes_gcrs: Floats) -> Floats:
    """Scalar-last quaternions from frames whose rows are their axes in the GCRS.

    Shepperd's method solves for the largest element first and takes it positive, so the sign
    flips whenever another element becomes the largest, as in a star tracker's output.
    """
    q = np.empty((len(axes_gcrs), 4))
    for n in range(len(axes_gcrs)):
        m = axes_gcrs[n]
        trace = m[0, 0] + m[1, 1] + m[2, 2]
        i = 0 if m[0, 0] > m[1, 1] else 1
        i = i if m[i, i] > m[2, 2] else 2
        j, k = (i + 1) % 3, (i + 2) % 3
        if trace > m[i, i]:
            a, b, c, w = m[j, k] - m[k, j], m[k, i] - m[i, k], m[i, j] - m[j, i], 1 + trace
        else:
            a, b, c = 1 + 2 * m[i, i] - trace, m[i, j] + m[j, i], m[i, k] + m[k, i]
            w = m[j, k] - m[k, j]
        norm = np.sqrt(a * a + b * b + c * c + w * w)
        q[n, i], q[n, j], q[n, k], q[n, 3] = a / norm, b / norm, c / norm, w / norm
    return q
