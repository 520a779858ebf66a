"""The scale factor of each component.

If one diagonal component is scaled by 1 + e, the trace is e times its signal, and that signal is
minus the sum of the other two. This needs no model. The other components, and an error common to
the diagonal, show only against the reference or, without one, the solution.
"""

from collections.abc import Sequence

import numpy as np

from quicklook.arrays import Bools
from quicklook.data.arcs import Event
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.monitor.diagnoses.alarms import alarm, apart_from
from quicklook.monitor.diagnoses.onsets import Episode, after_steps, normal_at_e, scanned
from quicklook.monitor.diagnoses.segments import NO_INFORMATION, Regression, Segments
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.solve.noise.gradiometer import DIAGONAL, InstrumentNoise

_TRACE_BIAS, _MODEL_BIAS = 0.5, 1.25
"""The limit grows by this many times the unexplained power."""


def scale_errors(
    segments: Segments,
    steps: Sequence[Event],
    instrument: InstrumentNoise | None,
    bursts: Sequence[Alarm],
    settings: AlarmSettings,
) -> list[Alarm]:
    """`bursts` of noise upset the components' shares in the trace, so their time is left out."""
    limit = settings.scale_error
    by_trace = _against_trace(segments, instrument, _trusted(segments, bursts))
    by_model = _against_model(segments)
    dated = []
    for name, fit in (by_model | by_trace).items():
        own = [step for step in steps if step.component == name]
        signal_e = normal_at_e(segments, own)[:, COMPONENTS.index(name)]
        dated += [(name, one) for one in after_steps(segments, fit, limit, own, signal_e)]
    found = [_alarm(name, one, limit) for name, one in dated]
    for fits, bias in ((by_trace, _TRACE_BIAS), (by_model, _MODEL_BIAS)):
        episodes = [
            (name, one)
            for name, fit in fits.items()
            for one in scanned(segments, fit, limit + bias * fit.unexplained)
        ]
        earlier = list(found)
        # The diagonal's signals are alike, so all three answer to the trace. The best fit is it.
        for name, one in sorted(episodes, key=lambda pair: -abs(pair[1].slope) / pair[1].sigma):
            found += apart_from([_alarm(name, one, limit)], found if fits is by_trace else earlier)
    return found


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
    segments: Segments, instrument: InstrumentNoise | None, trusted: Bools
) -> dict[str, Regression]:
    if not set(DIAGONAL) <= set(segments.arcs.names):
        return {}
    trace, noise_psd, fits = segments.residual[:3].sum(axis=0), np.full(3, 1e-30), {}
    if instrument is not None and instrument.trace_psd is not None:
        noise_psd = np.array([np.quantile(instrument.psd[name], 0.2) for name in DIAGONAL]) + 1e-30
    for i, name in enumerate(DIAGONAL):
        measured = segments.residual[i] + segments.correction[i] + segments.prior[i]
        fit = Regression.of(trace, segments.strong(measured - trace, noise_psd.sum()))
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


def _alarm(name: str, episode: Episode, limit: float) -> Alarm:
    span_gps_s, error, sigma, is_open = episode
    message = f"The scale factor of {name} is {1 + error:.4f} +- {sigma:.4f}."
    return alarm("scale", name, span_gps_s, message, (error, limit, ""), is_open)
