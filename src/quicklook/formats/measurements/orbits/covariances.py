"""The covariances of an orbit's positions, as (n, 6) in the order xx yy zz xy xz yz."""

import numpy as np

from quicklook.arrays import Floats

_ROW, _COLUMN = [0, 0, 1], [1, 2, 2]
_FILL_M2 = 1e12
"""A standard deviation of 1000 km or more is a fill value."""


def from_correlations(sigma_m: Floats, correlation: Floats) -> Floats:
    """From the standard deviations of x, y and z, and the correlations xy, xz and yz."""
    return np.hstack([sigma_m**2, correlation * sigma_m[:, _ROW] * sigma_m[:, _COLUMN]])


def usable_covariances(covariance_m2: Floats | None) -> Floats | None:
    """NaN where a matrix is not positive definite, as the zeros for "not known" are not.

    A missing covariance beside its variances is 0. None if no epoch is left.
    """
    if covariance_m2 is None:
        return None
    values = np.hstack([covariance_m2[:, :3], np.nan_to_num(covariance_m2[:, 3:])])
    xx, yy, zz, xy, xz, yz = values.T
    with np.errstate(all="ignore"):
        minor = xx * yy - xy**2
        determinant = zz * minor - xx * yz**2 - yy * xz**2 + 2 * xy * xz * yz
    good = (xx > 0) & (minor > 0) & (determinant > 0) & (xx + yy + zz < _FILL_M2)
    return np.where(good[:, None], values, np.nan) if good.any() else None
