"""An accelerometer with the wrong sign leaves minus twice its work in the energy balance."""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.monitor.diagnoses.alarms import alarm
from quicklook.monitor.diagnoses.energy import EnergyArc
from quicklook.monitor.schema import Alarm
from quicklook.preprocess.residuals import detrend

_FACTOR = -1.2
"""Between no work at all (-1) and the wrong sign (-2), of which the solution takes up a part."""
_LOWEST_FACTOR = -3.0
"""Beyond this, something larger than the work merely keeps step with it."""
_SIGMAS = 6.0
_FEWEST_ARCS = 4
_FEWEST_MINUTES = 60


def accelerometer_sign(arcs: Sequence[EnergyArc]) -> Iterator[Alarm]:
    arcs = [arc for arc in arcs if len(arc.t_gps_s) >= _FEWEST_MINUTES and arc.work_m2_s2.any()]
    if len(arcs) < _FEWEST_ARCS:
        return
    pairs = [detrend(np.column_stack([arc.work_m2_s2, arc.residual_m2_s2])).T for arc in arcs]
    power, cross = np.array([pair @ pair[0] for pair in pairs]).T
    factor = cross.sum() / power.sum()
    by_arc = np.linalg.norm(cross - factor * power) / power.sum()
    # With few arcs their scatter can be small by chance; ten minutes are taken as one sample.
    left = np.concatenate([residual - factor * work for work, residual in pairs])
    sigma = max(by_arc, np.sqrt(10 * left.var() / power.sum()))
    if _LOWEST_FACTOR < factor < min(_FACTOR, -_SIGMAS * sigma):
        message = (
            f"The energy balance holds {factor:.1f} times the accelerometer's work, so its sign"
            " seems wrong: see reduction.accelerometer."
        )
        span = arcs[0].t_gps_s[0], arcs[-1].t_gps_s[-1]
        yield alarm("accelerometer_sign", "sst", span, message, (factor, _FACTOR, ""), True)
