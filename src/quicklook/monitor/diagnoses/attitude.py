"""Roll, pitch and yaw of the gradiometer against the local orbital frame."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from quicklook.arrays import Floats
from quicklook.data.arcs import Arcs
from quicklook.monitor.diagnoses.alarms import alarm
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.preprocess.observables import itrs_to_lorf
from quicklook.preprocess.runs import stretches

_STEP_S = 60.0


def attitude(arcs: Arcs, settings: AlarmSettings) -> Iterator[Alarm]:
    """The spans in which an angle is beyond its limit."""
    assert arcs.rotation is not None
    sample = slice(None, None, max(round(_STEP_S / arcs.step_s), 1))
    to_lorf = itrs_to_lorf(arcs.position_itrs_m[sample], arcs.normal_itrs[sample])
    turn = _aligned(arcs.rotation[sample] @ to_lorf.transpose(0, 2, 1).astype(np.float32))
    angles = {
        "roll": (np.arctan2(turn[:, 1, 2], turn[:, 2, 2]), settings.roll_deg),
        "pitch": (-np.arcsin(np.clip(turn[:, 0, 2], -1, 1)), settings.pitch_deg),
        "yaw": (np.arctan2(turn[:, 0, 1], turn[:, 0, 0]), settings.yaw_deg),
    }
    t_gps_s = arcs.t_gps_s[sample]
    for name, (angle_rad, limit_deg) in angles.items():
        angle_deg = np.degrees(angle_rad)
        for rows in stretches(abs(angle_deg) > limit_deg):
            peak_deg = max(angle_deg[rows].tolist(), key=abs)
            message = f"The {name} reaches {peak_deg:.1f} degrees; its limit is {limit_deg:g}."
            span, is_open = (t_gps_s[rows][0], t_gps_s[rows][-1]), rows.stop == len(t_gps_s)
            yield alarm("attitude", name, span, message, (peak_deg, limit_deg, "deg"), is_open)


def _aligned(lorf_to_grf: Floats) -> Floats:
    """With the GRF's axes renamed as they mostly fly: x need not point forward, nor z up."""
    mean = lorf_to_grf.mean(axis=0).T
    _, axes = linear_sum_assignment(abs(mean), maximize=True)
    return np.asarray(lorf_to_grf[:, axes] * np.copysign(1, np.diag(mean[:, axes]))[:, None])
