"""Roll, pitch and yaw of the gradiometer against the local orbital frame."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.preprocess.lorf import itrs_to_lorf
from quicklook.preprocess.runs import stretches

_STEP_S = 60.0
"""Magnetic torquers need many minutes to turn a spacecraft by degrees."""
_NORMAL_WOBBLE_RAD = 0.02
"""The orbit's normal turns with the Earth, by 0.004 rad a minute. More is the orbit's error."""


class Attitude(Diagnosis):
    kind = "attitude"
    handling = "The solution follows the true attitude."
    action = "Check the attitude control. If the pitch is steady, check the gradients' dates too."
    recurs_s = 2 * HOUR_S
    """Swings come back with each revolution."""
    reach_s = 1800.0
    """The swing begins before the limit is crossed."""
    explains = ("trace", "noise", "harmonics", "energy_drift")

    def find(self, case: Case) -> Iterator[Alarm]:
        settings = case.settings
        limits_deg = settings.roll_deg, settings.pitch_deg, settings.yaw_deg
        for one in case.gradients:
            t_gps_s, angles_deg = _angles_deg(one.arcs)
            for (name, angle_deg), limit_deg in zip(angles_deg.items(), limits_deg, strict=True):
                for rows in stretches(abs(angle_deg) > limit_deg):
                    peak_deg = max(angle_deg[rows].tolist(), key=abs)
                    message = f"The {name} reaches {peak_deg:.1f} degrees;"
                    message += f" its limit is {limit_deg:g}."
                    span = t_gps_s[rows][0], t_gps_s[rows][-1]
                    is_open = one.is_latest and rows.stop == len(t_gps_s)
                    yield self.alarm(name, span, message, (peak_deg, limit_deg, "deg"), is_open)


def _angles_deg(arcs: Arcs) -> tuple[Floats, dict[str, Floats]]:
    """Once a minute, where the orbit's normal can be trusted."""
    assert arcs.rotation is not None
    rows = np.arange(0, len(arcs), max(round(_STEP_S / arcs.step_s), 1))
    turned = np.linalg.norm(np.diff(arcs.normal_itrs[rows], axis=0), axis=1)
    steady = turned < _NORMAL_WOBBLE_RAD * max(arcs.step_s / _STEP_S, 1)
    if steady.any():
        rows = rows[np.append(steady, False) | np.insert(steady, 0, False)]
    to_lorf = itrs_to_lorf(arcs.position_itrs_m[rows], arcs.normal_itrs[rows])
    turn = _aligned(arcs.rotation[rows] @ to_lorf.transpose(0, 2, 1).astype(np.float32))
    return arcs.t_gps_s[rows], {
        "roll": np.degrees(np.arctan2(turn[:, 1, 2], turn[:, 2, 2])),
        "pitch": -np.degrees(np.arcsin(np.clip(turn[:, 0, 2], -1, 1))),
        "yaw": np.degrees(np.arctan2(turn[:, 0, 1], turn[:, 0, 0])),
    }


def _aligned(lorf_to_grf: Floats) -> Floats:
    """With the GRF's axes renamed as they mostly fly: x need not point forward, nor z up."""
    mean = lorf_to_grf.mean(axis=0).T
    _, axes = linear_sum_assignment(abs(mean), maximize=True)
    return np.asarray(lorf_to_grf[:, axes] * np.copysign(1, np.diag(mean[:, axes]))[:, None])
