"""Choose the usable gradiometer epochs, and place them on the orbit."""

from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.series import GradientSeries
from quicklook.earth.frames import quaternion_matrix
from quicklook.earth.orientation import EarthOrientation
from quicklook.preprocess.runs import selection
from quicklook.preprocess.track import Track
from quicklook.threads import fast_kernel

_QUATERNION_TOLERANCE = 0.05
"""Of its length: wide enough for any rounding, and a fill value is far outside."""
LARGEST_E = 1e9
"""Anything larger is a fill value."""


@dataclass(frozen=True)
class Placed:
    """Usable gradiometer epochs for which the orbit is known."""

    series: GradientSeries
    position_itrs_m: Floats
    itrs_to_grf: Floats


def usable(series: GradientSeries) -> Bools:
    """Epochs with no flag, an attitude, and each component that the series has at all."""
    length = np.sqrt(np.einsum("ij,ij->i", series.quaternion, series.quaternion))
    good: Bools = (series.flag == 0) & (abs(length - 1) < _QUATERNION_TOLERANCE)
    finite = abs(series.gradient_grf_e) < LARGEST_E
    if finite.all():
        return good
    # A component that is mostly missing counts as not measured, or it would take the rest with it.
    measured = finite.sum(axis=0) > finite.any(axis=1).sum() / 2
    return np.asarray(good & finite[:, measured].all(axis=1) & measured.any())


def place(series: GradientSeries, track: Track, orientation: EarthOrientation) -> Placed:
    """Give usable epochs their position and their attitude against the Earth."""
    position, known = track.position_itrs_m(series.t_gps_s)
    rows = selection(known)
    series, position = series[rows], position[rows]
    grf_to_gcrs = quaternion_matrix(series.quaternion)
    return Placed(series, position, _inverse(orientation.gcrs_to_itrs(series.t_gps_s), grf_to_gcrs))


@fast_kernel
def _inverse(second: Floats, first: Floats) -> Floats:
    """The inverse of the rotation `first` followed by `second`."""
    result = np.empty_like(first)
    for i in range(len(first)):
        a, b = second[i], first[i]
        for j in range(3):
            for k in range(3):
                result[i, k, j] = a[j, 0] * b[0, k] + a[j, 1] * b[1, k] + a[j, 2] * b[2, k]
    return result
