"""A component that has stopped following the Earth.

The normal field's gradients change by many Eotvos within a revolution, with the height. Where the
sensor gives a constant, the observation less the normal field is that change with its sign turned.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import maximum_filter1d

from quicklook.earth.normal import normal_tensor_e
from quicklook.harmonics.tensors import COMPONENTS, rotate_tensor
from quicklook.monitor.case import Case, Gradients
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.preprocess.runs import stretches

_STEP_S = 60.0
_BLOCK = 20
"""Samples: about a quarter of a revolution, in which the height changes."""
_LEAST_CHANGE_E = 1.5
"""RMS in a block. The disturbing field and the orbital harmonics stay below it."""
_FOLLOWED = 0.25
"""The share of the normal field's change below which the sensor is taken as stuck."""
_ASTRAY_E = 2 * _LEAST_CHANGE_E
_ASTRAY_BLOCKS = 9
"""A revolution either way, since a wrong place can agree by chance."""
_ACCURATE = [COMPONENTS.index(name) for name in ("xx", "yy", "zz", "xz")]


class Stuck(Diagnosis):
    kind = "stuck"
    handling = "Its residuals are large, so it gets little weight."
    action = "Take the component out of solver.use, and check that accelerometer pair."
    figure = "residuals-in-time"
    neighbours_s = recurs_s = 3 * HOUR_S
    """The test is blind while the height stands still."""
    reach_s = 2 * HOUR_S
    mimics = ("scale", "time_offset", "noise", "coupling", "harmonics", "parameter_change")
    explains = ("step", "trace", "outliers", "transients")

    def find(self, case: Case) -> Iterator[Alarm]:
        for one in case.gradients_by(case.found("shaking"), inside=False):
            yield from self._in(one)

    def _in(self, gradients: Gradients) -> Iterator[Alarm]:
        arcs, stride = gradients.arcs, max(round(_STEP_S / gradients.arcs.step_s), 1)
        assert arcs.rotation is not None
        samples = [np.arange(rows.start, rows.stop, stride) for rows in arcs.slices()]
        rows = np.concatenate([one[: len(one) // _BLOCK * _BLOCK] for one in samples])
        if not len(rows):
            return
        rotation = arcs.rotation[rows].astype(float)
        normal_e = rotate_tensor(rotation, normal_tensor_e(arcs.position_itrs_m[rows]))
        expected_e, measured_e, left_e = (
            values.reshape(-1, _BLOCK, 6).std(axis=1)
            for values in (normal_e, normal_e + arcs.values[rows], arcs.values[rows])
        )
        # If another component moves, but not as expected, the date or the attitude may be wrong.
        astray = (left_e > _ASTRAY_E) & (measured_e >= _FOLLOWED * expected_e)
        astray = maximum_filter1d(astray, _ASTRAY_BLOCKS, axis=0)
        t_gps_s = arcs.t_gps_s[rows].reshape(-1, _BLOCK)
        for name in arcs.names:
            column = COMPONENTS.index(name)
            is_placed = ~astray[:, [other for other in _ACCURATE if other != column]].any(axis=1)
            telling = np.flatnonzero(is_placed & (expected_e[:, column] > _LEAST_CHANGE_E))
            share = measured_e[telling, column] / expected_e[telling, column]
            # The large harmonics of a weak component can cancel most of the change by chance.
            still = (share < _FOLLOWED) & (measured_e[telling, column] < _LEAST_CHANGE_E)
            for part in stretches(still):
                if part.stop - part.start < 2:
                    continue
                message = f"{name} stands still while the Earth's gradient changes."
                # From the last block in which it was seen to move, to the next.
                first = t_gps_s[telling[part.start - 1], -1] if part.start else arcs.t_gps_s[0]
                is_last = part.stop == len(telling)
                span = first, arcs.t_gps_s[-1] if is_last else t_gps_s[telling[part.stop], 0]
                measured = float(np.median(share[part])), _FOLLOWED, "of the change"
                is_open = gradients.is_latest and is_last
                yield self.alarm(name, span, message, measured, is_open)
