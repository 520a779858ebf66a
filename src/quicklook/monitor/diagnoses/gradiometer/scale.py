"""The scale factor of each component.

If one diagonal component is scaled by 1 + e, the trace is e times its signal, and that signal is
minus the sum of the other two. This needs no model. The other components, and an error common to
the diagonal, show only against the reference or, without one, the solution.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.monitor.case import Case, during
from quicklook.monitor.diagnoses.gradiometer.parameters import estimated, out_of_bounds
from quicklook.monitor.diagnosis import HOUR_S, Diagnosis
from quicklook.monitor.schema import Alarm
from quicklook.monitor.spans import apart_from
from quicklook.monitor.statistics.onsets import (
    Episode,
    after_steps,
    normal_at_e,
    scanned,
    steps_within,
)
from quicklook.monitor.statistics.segments import NO_INFORMATION, Regression, Segments
from quicklook.solve.noise.gradiometer import DIAGONAL, InstrumentNoise

_TRACE_BIAS, _MODEL_BIAS = 0.5, 1.25
"""The limit grows by this many times the unexplained power."""


class Scale(Diagnosis):
    kind = "scale"
    handling = "One factor is estimated for each stretch, so a change within one biases the field."
    action = "Calibrate again."
    figure = "instrument"
    neighbours_s = 2 * HOUR_S
    """A scan dates it no better."""
    recurs_s = 24 * HOUR_S
    reach_s = HOUR_S
    mimics = ("trace",)
    explains = ("harmonics",)

    def find(self, case: Case) -> Iterator[Alarm]:
        limit = case.settings.scale_error
        found = [
            alarm.model_copy(update={"open": alarm.open and gradients.is_latest})
            for gradients, segments in case.segments
            for alarm in self._in(segments, case)
        ]
        for name, episode in out_of_bounds(case, "scale", limit, found):
            found.append(self._alarm(name, episode, limit))
        return iter(found)

    def _in(self, segments: Segments, case: Case) -> list[Alarm]:
        limit, steps = case.settings.scale_error, steps_within(segments, case.screened("step"))
        # Bursts of noise upset the components' shares in the trace, so their time is left out.
        trusted = _trusted(segments, case.found("noise"))
        instrument = case.findings.solution.instrument
        by_trace = _against_trace(segments, instrument, trusted, _sound_errors(segments, case))
        by_model = _against_model(segments)
        found = []
        for name, fit in (by_model | by_trace).items():
            own = [step for step in steps if step.component == name]
            signal_e = normal_at_e(segments, own)[:, COMPONENTS.index(name)]
            dated = after_steps(segments, fit, limit, own, signal_e)
            found += [self._alarm(name, one, limit) for one in dated]
        doubt = (case.leeway - 1) * limit
        for fits, bias, more in ((by_trace, _TRACE_BIAS, 0.0), (by_model, _MODEL_BIAS, doubt)):
            episodes = [
                (name, one)
                for name, fit in fits.items()
                for one in scanned(segments, fit, limit, bias * fit.unexplained + more)
            ]
            known = found if fits is by_trace else list(found)
            # The diagonal's signals are alike, so all answer to the trace. The best fit is it.
            for name, one in sorted(episodes, key=lambda pair: -abs(pair[1].slope) / pair[1].sigma):
                found += apart_from([self._alarm(name, one, limit)], known)
        return found

    def _alarm(self, name: str, episode: Episode, limit: float) -> Alarm:
        span_gps_s, error, sigma, is_open = episode
        message = f"The scale factor of {name} is {1 + error:.4f} +- {sigma:.4f}."
        return self.alarm(name, span_gps_s, message, (error, limit, ""), is_open)


def _sound_errors(segments: Segments, case: Case) -> Floats:
    """(3, segments): the diagonal's scale errors that the adjustment has found within the limit."""
    middle_gps_s = segments.arcs.t_gps_s[segments.rows[:, segments.rows.shape[1] // 2]]
    errors = np.zeros((3, len(middle_gps_s)))
    for one in estimated(case, "scale"):
        if one.component in DIAGONAL and 2 * one.sigma < abs(one.value) < case.settings.scale_error:
            errors[DIAGONAL.index(one.component), during(middle_gps_s, [one])] = one.value
    return errors


def _trusted(segments: Segments, bursts: Sequence[Alarm]) -> Bools:
    """Segments outside the bursts. Noise that lasts for most of the time is the usual noise."""
    first, last = segments.arcs.t_gps_s[segments.rows[:, [0, -1]]].T
    trusted = np.ones(len(first), bool)
    for burst in bursts:
        inside = (last >= burst.start_gps_s) & (first <= burst.end_gps_s)
        if burst.component in DIAGONAL and inside.mean() < 0.8:
            trusted &= ~inside
    return trusted


def _against_trace(
    segments: Segments, instrument: InstrumentNoise | None, trusted: Bools, known: Floats
) -> dict[str, Regression]:
    """The `known` errors of the other two would add to each component's own, so they go first."""
    if not set(DIAGONAL) <= set(segments.arcs.names):
        return {}
    trace, noise_psd, fits = segments.residual[:3].sum(axis=0), np.full(3, 1e-30), {}
    if instrument is not None and instrument.trace_psd is not None:
        noise_psd = np.array([np.quantile(instrument.psd[name], 0.2) for name in DIAGONAL]) + 1e-30
    measured = segments.residual[:3] + segments.correction[:3] + segments.prior[:3]
    leaked = known[:, :, None].astype(np.float32) * measured
    for i, name in enumerate(DIAGONAL):
        own = trace - leaked.sum(axis=0) + leaked[i]
        fit = Regression.of(own, segments.strong(measured[i] - trace, noise_psd.sum()))
        # The noise of the other two is on both sides.
        slope = fit.slope + (1 - noise_psd[i] / noise_psd.sum()) * fit.unexplained
        fits[name] = Regression(
            slope, np.where(trusted, fit.information, NO_INFORMATION), fit.unexplained
        )
    return fits


def _against_model(segments: Segments) -> dict[str, Regression]:
    left, model = segments.residual, segments.correction
    if segments.reference.any():
        left, model = left + model, segments.prior
    indices = {name: COMPONENTS.index(name) for name in segments.arcs.names}
    return {name: Regression.of(left[i], segments.strong(model[i])) for name, i in indices.items()}
