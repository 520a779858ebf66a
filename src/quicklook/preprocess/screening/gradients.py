"""Screen a run of gradients at the full rate."""

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import Event
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.preprocess.runs import Run, stretches
from quicklook.preprocess.screening.jumps import fill_holes, find_faults
from quicklook.preprocess.screening.transients import remove_transients
from quicklook.preprocess.settings import ReductionSettings


def screen_gradients(
    t: Floats, measured: Floats, run: Run, settings: ReductionSettings
) -> tuple[Floats, Bools, Bools, list[Event]]:
    """The run with holes, transients and spikes bridged, its good samples, and its links."""
    values, present = measured, np.ones(len(t), bool)
    if len(run.slots) < len(t):
        values, present = np.empty((6, len(t))), np.isin(np.arange(len(t)), run.slots)
        values[:, run.slots] = measured
        for row in values:
            fill_holes(row, present)
    good, linked, events = present.copy(), np.ones(len(t) - 1, bool), []
    rang = np.zeros(len(t), bool)
    sizes = settings.outlier_sigmas, settings.smallest_outlier_e
    for transient in remove_transients(values, present, run.step_s, *sizes):
        rows = transient.rows
        good[rows], rang[rows] = False, True
        if rows.start == 0 or rows.stop == len(t):  # Its other side is unknown.
            linked[max(rows.start - 1, 0) : rows.stop] = False
        events.append(transient.event(t))
    trace = values[:3].sum(axis=0)
    longest = int(settings.bridge * 1.001 / run.step_s)
    for index in np.flatnonzero(np.isfinite(values[:, 0])):
        witness = trace if index < 3 and np.isfinite(trace[0]) else None
        terrain = values[2] if index > 2 and np.isfinite(values[2, 0]) else None
        faults = find_faults(values[index], *sizes, longest, witness, terrain)
        # What a transient has left of itself is no second fault.
        faults = [f for f in faults if not rang[max(f.start - 1, 0) : f.stop + 1].any()]
        sound = present | rang
        for fault in faults:
            sound[fault.start : fault.stop] = False
            if fault.is_step:
                linked[fault.start - 1 : fault.stop] = False
            events.append(fault.event("sgg", COMPONENTS[index], t))
        if faults:
            for hole in stretches(~sound):
                if hole.stop - hole.start > longest or hole.start == 0 or hole.stop == len(t):
                    linked[max(hole.start - 1, 0) : hole.stop] = False
            fill_holes(values[index], sound)
            good &= sound
    return values, good, linked, events
