"""An accelerometer with the wrong sign leaves minus twice its work in the energy balance."""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.statistics.energy import EnergyArc
from quicklook.observables.residuals import detrend

_FACTOR = -1.2
"""Between no work at all (-1) and the wrong sign (-2), of which the solution takes up a part."""
_LOWEST_FACTOR = -3.0
"""Beyond this, something larger than the work merely keeps step with it."""
_SIGMAS = 6.0
"""The error comes from the scatter of a few arcs, and so has long tails."""
_FEWEST_ARCS = 4
_FEWEST_MINUTES = 60
"""Of an arc: its own polynomial takes nearly all the work out of a shorter one."""


class AccelerometerSign(Diagnosis):
    kind = "accelerometer_sign"
    handling = "The accelerometer is used with the sign that is set, which biases the low degrees."
    action = "Change reduction.accelerometer."
    figure = "noise-in-time"
    explains = ("energy_drift",)

    def find(self, case: Case) -> Iterator[Alarm]:
        for energy in case.energies:
            arcs = [a for a in energy if len(a.t_gps_s) >= _FEWEST_MINUTES and a.work_m2_s2.any()]
            if len(arcs) < _FEWEST_ARCS:
                continue
            factor, sigma = _work_factor(arcs)
            if _LOWEST_FACTOR < factor < min(_FACTOR, -_SIGMAS * sigma):
                message = (
                    f"The energy balance holds {factor:.1f} times the accelerometer's work, so its"
                    " sign seems wrong: see reduction.accelerometer."
                )
                span = arcs[0].t_gps_s[0], arcs[-1].t_gps_s[-1]
                yield self.alarm("sst", span, message, (factor, _FACTOR, ""), True)


def _work_factor(arcs: Sequence[EnergyArc]) -> tuple[float, float]:
    """The regression of the residuals on the work, and its standard error."""
    pairs = [detrend(np.column_stack([arc.work_m2_s2, arc.residual_m2_s2])).T for arc in arcs]
    power, cross = np.array([pair @ pair[0] for pair in pairs]).T
    factor = cross.sum() / power.sum()
    by_arc = np.linalg.norm(cross - factor * power) / power.sum()
    # With few arcs their scatter can be small by chance; ten minutes are taken as one sample.
    left = np.concatenate([residual - factor * work for work, residual in pairs])
    return factor, max(by_arc, np.sqrt(10 * left.var() / power.sum()))
