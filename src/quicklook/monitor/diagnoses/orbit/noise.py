"""An orbit whose positions scatter by metres, as a receiver's own navigation solution does."""

import math
from collections.abc import Iterator

import numpy as np

from quicklook.data.arcs import Arcs
from quicklook.monitor.case import Case
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.statistics.energy import MAD_TO_SIGMA
from quicklook.preprocess.runs import stretches

_ORDER = 8
"""Differences of this order leave under a decimetre of a low orbit's own motion, up to..."""
_LONGEST_STEP_S = 120.0
_BLOCK = 32
"""Differences to a median, which a few outliers then cannot raise."""


class OrbitNoise(Diagnosis):
    kind = "orbit_noise"
    handling = "The orbit gets little weight, but the gradients are reduced at its positions."
    action = "Use a precise orbit product."
    figure = "noise-in-time"
    neighbours_s = recurs_s = 6 * HOUR_S
    reach_s = HOUR_S
    mimics = (
        *("attitude", "manoeuvre", "orbit_jump", "energy_drift", "scale", "time_offset"),
        *("shaking", "stuck", "noise", "step", "coupling"),
    )
    explains = ("outliers", "trace", "harmonics", "transients", "orbit_outliers", "orbit_steps")

    def find(self, case: Case) -> Iterator[Alarm]:
        limit_m = case.settings.orbit_noise_m
        for arcs in case.findings.arcs:
            if arcs.step_s > _LONGEST_STEP_S or not (blocks := list(_scatter(arcs))):
                continue
            first, last, sigma_m = np.array(blocks).T
            for rows in stretches(sigma_m > limit_m):
                size_m = float(np.median(sigma_m[rows]))
                message = f"The orbit's positions scatter by {size_m:.3g} m."
                span = first[rows.start], last[rows.stop - 1]
                is_open = span[1] > case.findings.span_gps_s[1] - HOUR_S
                yield self.alarm("sst", span, message, (size_m, limit_m, "m"), is_open)


def _scatter(arcs: Arcs) -> Iterator[tuple[float, float, float]]:
    """Each block's span and sigma. White noise has C(2k, k) times its variance in differences."""
    radius_m = np.sqrt(np.einsum("ij,ij->i", arcs.position_itrs_m, arcs.position_itrs_m))
    gain = math.comb(2 * _ORDER, _ORDER) ** 0.5
    for rows in arcs.slices():
        if (count := (rows.stop - rows.start - _ORDER) // _BLOCK) > 0:
            change_m = np.diff(radius_m[rows], _ORDER)[: count * _BLOCK].reshape(count, _BLOCK)
            t = arcs.t_gps_s[rows][: count * _BLOCK + 1 : _BLOCK]
            sigma_m = MAD_TO_SIGMA * np.median(abs(change_m), axis=1) / gain
            yield from zip(t[:-1].tolist(), t[1:].tolist(), sigma_m.tolist(), strict=True)
