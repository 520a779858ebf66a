"""Direct tides: the pull of the Sun and the Moon, less their pull on the Earth's centre.

For a body at b, and d = b - r:

    a = GM (d / |d|^3 - b / |b|^3)        T = GM (3 d d' / |d|^5 - I / |d|^3)
"""

import numpy as np

from quicklook.arrays import Floats
from quicklook.earth.bodies import GM_M3_S2
from quicklook.harmonics.tensors import AXES, EOTVOS_PER_S2


def direct_tide(bodies_m: Floats, position_m: Floats) -> tuple[Floats, Floats]:
    """Acceleration (n, 3) in m/s2 and tensor (n, 6) in E, in the axes of the arguments."""
    body = np.ascontiguousarray(bodies_m.T)  # [axis, body, point]
    d = body - position_m.T[:, None]
    b2, d2 = np.sum(body * body, axis=0), np.sum(d * d, axis=0)
    at_centre, here = (GM_M3_S2[:, None] / (square * np.sqrt(square)) for square in (b2, d2))
    first, second = np.array(AXES).T
    tensor = 3 * here / d2 * d[first] * d[second]
    tensor[:3] -= here
    return np.sum(here * d - at_centre * body, axis=1).T, EOTVOS_PER_S2 * tensor.sum(axis=1).T
