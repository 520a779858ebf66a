"""A calibration: the spacecraft is shaken for hours, and every gradient is far louder."""

from collections.abc import Iterator

from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.wording import duration
from quicklook.preprocess.screening.shaking import find_shakings

_STILL_SHAKING_S = 600.0
"""A shaking that ends so near the end of the data has not been seen to end."""


class Shaking(Diagnosis):
    kind = "shaking"
    severity = "warning"
    handling = "These gradients get no weight, and the instrument's parameters start anew after it."
    action = "Compare with the calibration plan. If none was due, check the thrusters."
    figure = "noise-in-time"
    recurs_s = 6 * HOUR_S
    reach_s = 900.0
    mimics = ("manoeuvre",)
    explains = (
        *("noise", "trace", "step", "outliers", "transients"),
        *("attitude", "energy_drift", "parameter_change"),
    )

    def find(self, case: Case) -> Iterator[Alarm]:
        for one in case.gradients:
            for start_gps_s, end_gps_s in find_shakings(one.arcs):
                message = f"The spacecraft is shaken for {duration(end_gps_s - start_gps_s)},"
                message += " as in a calibration: all gradients are far louder than usual."
                is_open = one.is_latest and end_gps_s > one.arcs.t_gps_s[-1] - _STILL_SHAKING_S
                yield self.alarm("sgg", (start_gps_s, end_gps_s), message, None, is_open)
