"""Noise above the specification or above its own history: per component, and in the trace."""

from collections.abc import Iterator

import numpy as np

from quicklook.monitor.diagnoses.alarms import alarm, apart_from
from quicklook.monitor.diagnoses.cusum import Stretch
from quicklook.monitor.diagnoses.levels import Level, Levels
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.solve.noise.gradiometer import DIAGONAL

_ABOVE_ALL_SIGNAL_S = 5.5
"""With a shorter step, the top of the band lies above any field's highest frequency."""
_LARGEST_SIGNAL_SHARE = 0.3


def noise(levels: Levels, settings: AlarmSettings) -> tuple[list[Alarm], list[Alarm]]:
    """Alarms of the components, and of the trace where no component accounts for it."""
    found = list(_components(levels, settings))
    diagonal = [one for one in found if one.component in DIAGONAL]
    rest = apart_from(_trace(levels, settings), diagonal)
    found += [one for one in rest if one.kind == "noise"]
    return found, [one for one in rest if one.kind == "trace"]


def _components(levels: Levels, settings: AlarmSettings) -> Iterator[Alarm]:
    signal_psd = levels.signal_psd.mean() if levels.trace else np.inf
    for name, level in levels.upper.items():
        swamped = signal_psd > _LARGEST_SIGNAL_SHARE * level.psd.mean()
        if name == "trace" or (swamped and levels.step_s > _ABOVE_ALL_SIGNAL_S):
            continue
        specification_e = settings.specification_e.of(name)
        limit_e = level.limit_e(settings.noise_rise, specification_e)
        for stretch in level.above(limit_e, settings.noise_rise, levels.sound):
            psd, signal = _mean(level, levels, stretch), levels.signal_psd[stretch.rows]
            # Rough terrain raises the components, but not the trace.
            terrain_psd = signal.mean() + 2 * signal.std() / np.sqrt(len(signal))
            if psd - (limit_e / settings.noise_rise) ** 2 > terrain_psd:
                yield _alarm(name, levels, stretch, psd, level.usual_psd(), limit_e, settings)


def _trace(levels: Levels, settings: AlarmSettings) -> Iterator[Alarm]:
    """Laplace's equation needs no model, so this works at any sampling."""
    if (level := levels.trace) is None:
        return
    limit_e = level.limit_e(settings.trace_rise, settings.specification_e.of("trace"))
    for stretch in level.above(limit_e, settings.trace_rise, levels.sound):
        psd = _mean(level, levels, stretch)
        yield _culprit(levels, stretch, settings) or _alarm(
            "trace", levels, stretch, psd, level.usual_psd(), limit_e, settings
        )


def _culprit(levels: Levels, stretch: Stretch, settings: AlarmSettings) -> Alarm | None:
    """The one component whose covariance with the trace has clearly risen as the trace has."""
    trace, inside = levels.upper["trace"], np.zeros(len(levels.sound), bool)
    inside[stretch.rows] = True
    during, otherwise = (levels.with_trace[rows & levels.sound] for rows in (inside, ~inside))
    if min(len(during), len(otherwise)) < 4:
        return None
    rise = during.mean(axis=0) - otherwise.mean(axis=0)
    errors = np.sqrt(sum(part.var(axis=0) / len(part) for part in (during, otherwise)))
    index = int(np.argmax(rise))
    psd, name = during[:, index].mean(), DIAGONAL[index]
    usual_psd = np.clip(psd - rise[index], 0, trace.usual_psd())
    limit_e = min(settings.noise_rise * np.sqrt(usual_psd), settings.specification_e.of(name))
    clear = 0.6 * rise.sum() < rise[index] and 3 * errors[index] < min(rise.sum(), rise[index])
    if clear and psd > limit_e**2 > 0:
        return _alarm(name, levels, stretch, psd, usual_psd, limit_e, settings)
    return None


def _mean(level: Level, levels: Levels, stretch: Stretch) -> float:
    return float(level.psd[stretch.rows][levels.sound[stretch.rows]].mean())


def _alarm(
    name: str,
    levels: Levels,
    stretch: Stretch,
    psd: float,
    usual_psd: float,
    limit_e: float,
    settings: AlarmSettings,
) -> Alarm:
    asd_e, specification_e = np.sqrt(psd), settings.specification_e.of(name)
    what = "The trace in the band" if name == "trace" else f"The noise of {name}"
    parts = [f"{what} is {1e3 * asd_e:.4g} mE/sqrt(Hz)"]
    if 0 < settings.trace_rise**2 * usual_psd < psd:
        parts.append(f"{np.sqrt(psd / usual_psd):.1f} times its usual level")
    if asd_e > specification_e:
        parts.append(f"above the specification of {1e3 * specification_e:.4g}")
    kind, span = "trace" if name == "trace" else "noise", levels.span_gps_s(stretch.rows)
    measured = asd_e, limit_e, "E/sqrt(Hz)"
    return alarm(kind, name, span, ", ".join(parts) + ".", measured, stretch.is_open)
