"""Run all diagnoses, and let each cause raise one kind of alarm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from quicklook.data.arcs import Arcs
from quicklook.monitor.diagnoses.accelerometer import accelerometer_sign
from quicklook.monitor.diagnoses.alarms import apart_from, clear_of, merged, screened
from quicklook.monitor.diagnoses.attitude import attitude
from quicklook.monitor.diagnoses.drift import energy_drift
from quicklook.monitor.diagnoses.energy import energy_arcs
from quicklook.monitor.diagnoses.gaps import Loss, gaps, lost_packets, unusable
from quicklook.monitor.diagnoses.levels import noise_levels
from quicklook.monitor.diagnoses.manoeuvres import manoeuvres
from quicklook.monitor.diagnoses.noise import noise
from quicklook.monitor.diagnoses.orbit_jumps import orbit_jumps
from quicklook.monitor.diagnoses.outliers import outliers_and_steps
from quicklook.monitor.diagnoses.scale import scale_errors
from quicklook.monitor.diagnoses.segments import cut_segments
from quicklook.monitor.diagnoses.solution import solution_alarms, still_in_window
from quicklook.monitor.diagnoses.time_offset import time_offsets
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.threads import parallel_map

_BURN_MARGIN_S = 120.0


@dataclass(frozen=True)
class Circumstances:
    """What the pipeline knows besides the data."""

    caveats: Sequence[str] = ()
    lost: Sequence[Loss] = ()
    earlier: Sequence[Alarm] = ()
    """The alarms of the last report."""
    since_gps_s: float = -math.inf
    """The end of the last report's data."""


def diagnose(findings: Findings, around: Circumstances, settings: AlarmSettings) -> list[Alarm]:
    """Every event in the window, in order of time."""
    alarms = []
    for arcs, residuals in zip(findings.arcs, findings.solution.residuals, strict=True):
        if arcs.quantity == "tensor":
            alarms += _gradients(findings, arcs, residuals, settings)
    causes = [one for one in alarms if one.kind in ("noise", "scale", "time_offset")]
    alarms += [
        *outliers_and_steps(findings, causes),
        *_orbit(findings, settings),
        *gaps(findings, settings),
        *lost_packets(findings, around.lost),
        *unusable(findings),
        *solution_alarms(findings, around.since_gps_s, around.caveats, settings),
        *still_in_window(around.earlier, findings),
    ]
    return merged(alarms, settings.most_events)


def _gradients(
    findings: Findings, arcs: Arcs, residuals: Arcs, settings: AlarmSettings
) -> list[Alarm]:
    events = [event for event in screened(findings, "spike", "step") if event.source == "sgg"]
    levels = noise_levels(residuals, [event for event in events if event.kind == "spike"])
    bursts, traces = noise(levels, settings) if levels else ([], [])
    alarms = [*bursts, *attitude(arcs, settings)]
    if segments := cut_segments(arcs, residuals, findings.reference):
        first, last = arcs.t_gps_s[[0, -1]]
        steps = [e for e in events if e.kind == "step" and first < e.end_gps_s < last]
        jobs = [
            partial(scale_errors, segments, steps, findings.solution.instrument, bursts, settings),
            partial(time_offsets, segments, steps, _energies(findings), settings),
        ]
        scales, offsets = parallel_map(lambda job: job(), jobs)
        alarms, traces = alarms + scales + offsets, apart_from(traces, scales)
    alarms += traces
    # Nothing stays open in arcs that another kind, such as a new sampling, has followed.
    if any(a.quantity == "tensor" and a.t_gps_s[-1] > arcs.t_gps_s[-1] for a in findings.arcs):
        return [one.model_copy(update={"open": False}) for one in alarms]
    return alarms


def _orbit(findings: Findings, settings: AlarmSettings) -> list[Alarm]:
    alarms = list(orbit_jumps(findings, settings))
    for arcs in _energies(findings):
        energy = energy_arcs(arcs)
        burns = list(manoeuvres(energy, settings))
        alarms += [*burns, *energy_drift(energy, burns, settings), *accelerometer_sign(energy)]
    burns = [one for one in alarms if one.kind == "manoeuvre"]
    jumps = [one for one in alarms if one.kind in ("orbit_jump", "outliers")]
    lasting = [one for one in alarms if one.kind in ("energy_drift", "accelerometer_sign")]
    return burns + clear_of(jumps, burns, _BURN_MARGIN_S) + lasting


def _energies(findings: Findings) -> list[Arcs]:
    return [arcs for arcs in findings.solution.residuals if arcs.quantity == "potential"]
