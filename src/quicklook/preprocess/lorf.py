"""The local orbital frame of an arc."""

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.frames import to_lorf


def itrs_to_lorf(position_itrs_m: Floats, normal_itrs: Floats) -> Floats:
    """The rotation into the local orbital frame: along track, orbit normal, radial."""
    return to_lorf(position_itrs_m, np.cross(normal_itrs, position_itrs_m))
