"""A calibration: the spacecraft is shaken for hours, and every gradient is far louder."""

from collections.abc import Iterator

import numpy as np

from quicklook.data.arcs import Arcs
from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.spans import clusters
from quicklook.monitor.wording import duration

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


def find_shakings(arcs: Arcs) -> list[tuple[float, float]]:
    """Where the fourth differences of all components are twenty times their usual size."""
    count = (len(arcs) - 4) // 32
    if count < 8 or len(arcs.names) < 3:
        return []
    values = np.column_stack([arcs.component(name) for name in arcs.names])
    level = np.median(abs(np.diff(values, 4, axis=0))[: count * 32].reshape(count, 32, -1), axis=1)
    loud = np.flatnonzero((level > 20 * np.quantile(level, 0.1, axis=0)).all(axis=1))
    t = arcs.t_gps_s
    spans = [(t[max(32 * i - 32, 0)], t[min(32 * i + 64, len(t) - 1)]) for i in loud.tolist()]
    groups = (spans[rows] for rows in clusters(spans, 600, len(spans)))
    return [(float(group[0][0]), float(group[-1][1])) for group in groups if len(group) > 8]
