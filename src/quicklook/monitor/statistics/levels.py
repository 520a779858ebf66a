"""The noise level of the gradients against time, free of the signal that a solution omits.

Signal fades with frequency, so a difference of high enough order holds noise alone. The trace
shows whether it does: signal adds to the diagonal's powers, but not to the power of their sum.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from quicklook.arrays import Bools, Floats
from quicklook.data.arcs import Arcs, Event
from quicklook.monitor.statistics.cusum import Stretch, likely_stretches
from quicklook.monitor.statistics.energy import robust_sigma
from quicklook.preprocess.decimation import white_gain
from quicklook.threads import parallel_map

BLOCK = 16
"""Samples to a value."""

_ORDERS = (2, 4, 8, 16)
_ORDER_WITHOUT_TRACE = 8
"""Enough for any field at a step of 5 s."""
_TRIAL_ARCS = 8
"""They cross enough terrain to choose an order by."""
_HARMLESS_SIGNAL = 0.05
"""Of the noise's power: well below the smallest rise that is tested."""
_TRACE_FILTER_S = 800.0
"""Four periods of the band's lower edge, for a filter that stops the orbital harmonics."""
_ABOVE_HARMONICS = 1.5
"""The filter's corner over the band's edge: its skirt then ends at that edge, below which the
harmonics and the errors of the angular rates come and go."""
_HIGHEST_CORNER = 0.25
"""In cycles a sample: it leaves an octave."""
_POOLED = 4
"""Blocks that together outlast the noise's correlation."""
_GROUP = 16
"""Blocks whose mean gives a level to 10%."""
_EVIDENCE = 22.0
"""A chance alarm comes once in exp(22) blocks; real noise has longer tails than that assumes."""
_LOUDEST_BLOCK = 4.0
"""Over the limit. With this cap, no single block can raise an alarm."""
_QUIETEST = 1 / 50
"""Of the specification. What is quieter than this is not held against its history."""
_CYCLES = (np.arange(256) + 0.5) / 512


@dataclass(frozen=True)
class Level:
    """The density of the white noise that would pass a filter as strongly, block by block."""

    psd: Floats
    freedom: float
    """Degrees of freedom in a block."""

    @classmethod
    def as_scattered(cls, psd: Floats, most_freedom: float) -> "Level":
        """Coloured noise has fewer degrees of freedom, n: the log of its power varies by 2 / n."""
        if (count := len(psd) // _POOLED) < 2 * _GROUP:
            return cls(psd, most_freedom)
        means = psd[: count * _POOLED].reshape(count, _POOLED).mean(axis=1)
        variance = robust_sigma(np.diff(np.log(means + 1e-30))) ** 2 / 2
        return cls(psd, min(most_freedom, 2 / _POOLED / (variance + 1e-30)))

    def usual_psd(self) -> float:
        """The level of the quieter times, so that a fault may last for most of the window."""
        count = len(self.psd) // _GROUP
        if count < 4:
            return np.inf
        means = self.psd[: count * _GROUP].reshape(count, _GROUP).mean(axis=1)
        scatter = np.sqrt(2 / (self.freedom * _GROUP))
        return float(means[means <= np.quantile(means, 0.2) * (1 + 4 * scatter)].mean())

    def limit_e(self, rise: float, specification_e: float) -> float:
        """The lower of the specification and `rise` times the usual level."""
        usual_e = max(np.sqrt(self.usual_psd()), _QUIETEST * specification_e)
        return float(min(rise * usual_e, specification_e))

    def above(self, limit_e: float, rise: float, sound: Bools) -> list[Stretch]:
        """Where it exceeds the limit, judged by chi-square against a level `rise` times lower."""
        # The likelihood ratio of two levels changes sign at the limit if this equation holds.
        power, slope = rise**2, 1.0
        for _ in range(100):
            slope = 1 - np.exp(-power * slope)
        ratio = np.minimum(self.psd / limit_e**2, _LOUDEST_BLOCK)
        score = self.freedom / 2 * slope * power * (ratio - 1)
        return likely_stretches(np.where(sound, score, 0), _EVIDENCE)


@dataclass(frozen=True)
class Levels:
    """Of one kind of gradient arcs."""

    step_s: float
    start_gps_s: Floats
    sound: Bools
    """Blocks that no mended spike and no end of an arc reaches."""
    upper: dict[str, Level]
    """At the top of the band: the components and, if there is one, the trace."""
    with_trace: Floats
    """(blocks, 3): the diagonal's cross-density with the trace there, which is its own noise."""
    signal_psd: Floats
    """What signal adds to the diagonal's three densities there."""
    trace: Level | None
    """In the whole band."""
    allowance: float
    """How many times the noise in the band a sound instrument may show at this sampling."""

    def span_gps_s(self, rows: slice) -> tuple[float, float]:
        starts = self.start_gps_s[rows]
        return float(starts[0]), float(starts[-1] + (BLOCK - 1) * self.step_s)


def noise_levels(arcs: Arcs, spikes: Sequence[Event]) -> Levels | None:
    """From residuals; None if no arc is long enough."""
    has_trace, step_s = {"xx", "yy", "zz"} <= set(arcs.names), arcs.step_s
    slices = [rows for rows in arcs.slices() if rows.stop - rows.start >= max(_ORDERS) + BLOCK]
    if not slices:
        return None
    order = _lowest_order(arcs, slices) if has_trace else _ORDER_WITHOUT_TRACE
    taps = _high_pass(step_s, arcs.band_hz[0])
    blocks = np.concatenate(parallel_map(lambda r: _blocks(arcs.values[r], order, taps), slices))
    start_gps_s = np.concatenate([_in_blocks(arcs.t_gps_s[rows], order)[:, 0] for rows in slices])
    thinned = white_gain(arcs.thinned_by, _CYCLES)
    unit, freedom = _white((2 * np.sin(np.pi * _CYCLES)) ** (2 * order) * thinned, step_s)
    autos, with_trace = blocks[:, :7].T / unit, blocks[:, 7:10] / unit
    names = ("xx", "yy", "zz", "xy", "xz", "yz", "trace")
    upper = {n: Level(p, freedom) for n, p in zip(names, autos, strict=True) if np.isfinite(p[0])}
    waves = np.cos(2 * np.pi * np.outer(_CYCLES, np.arange(len(taps)) - len(taps) // 2))
    unit, freedom = _white((waves @ taps) ** 2 * thinned, step_s)
    sound = np.concatenate([_inner((rows.stop - rows.start - order) // BLOCK) for rows in slices])
    for spike in spikes:
        reach = [spike.start_gps_s - (BLOCK + order) * step_s, spike.end_gps_s + order * step_s]
        sound[slice(*np.searchsorted(start_gps_s, reach))] = False
    signal_psd = np.nan_to_num(autos[:3].sum(axis=0) - autos[6])
    trace = Level.as_scattered(blocks[:, 10] / unit, freedom) if has_trace else None
    return Levels(
        step_s, start_gps_s, sound, upper, with_trace, signal_psd, trace, _allowance(arcs)
    )


def _allowance(arcs: Arcs) -> float:
    """Samples that were picked without a filter hold the whole band's noise, folded into theirs.

    And where only frequencies below the band are left to test, the noise there rises as 1 / f.
    """
    folded = max(2 * arcs.band_hz[1] * arcs.step_s / arcs.thinned_by, 1)
    below = max(arcs.band_hz[0] * arcs.step_s / _HIGHEST_CORNER, 1)
    return float(np.sqrt(folded + below**2 - 1))


def _inner(count: int) -> Bools:
    """All blocks of an arc but the outer two, where the filter rings; a short arc keeps those."""
    return (np.arange(count) % max(count - 1, 1) > 0) | (count < _GROUP)


def _lowest_order(arcs: Arcs, slices: Sequence[slice]) -> int:
    """The lowest that is free of signal, for that leaves the most degrees of freedom."""
    trial = [arcs.values[rows, :3] for rows in slices[:: len(slices) // _TRIAL_ARCS + 1]]
    for order in _ORDERS[:-1]:
        differences = [np.diff(values, order, axis=0) for values in trial]
        ratios = [np.sum(one**2) / (np.sum(one.sum(axis=1) ** 2) + 1e-30) for one in differences]
        if np.median(ratios) <= 1 + _HARMLESS_SIGNAL:
            return order
    return _ORDERS[-1]


def _high_pass(step_s: float, lowest_hz: float) -> Floats:
    """Passes the band, or the highest octave if the sampling ends below it."""
    corner = min(_ABOVE_HARMONICS * lowest_hz * step_s, _HIGHEST_CORNER)
    half = max(int(_TRACE_FILTER_S / step_s / 2), 8)
    taps = -np.sinc(2 * corner * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, 7.0)
    taps /= -taps.sum()
    taps[half] += 1
    return np.asarray(taps)


def _white(gain: Floats, step_s: float) -> tuple[float, float]:
    """The variance that a unit density has after a filter, and a block's degrees of freedom."""
    return float(gain.mean() / (2 * step_s)), float(BLOCK * gain.mean() ** 2 / np.mean(gain**2))


def _in_blocks(series: Floats, order: int) -> Floats:
    count = (len(series) - order) // BLOCK
    return series[order // 2 :][: count * BLOCK].reshape(count, BLOCK)


def _blocks(values: Floats, order: int, taps: Floats) -> Floats:
    """Mean squares of the six and the trace, the diagonal times the trace, and the band's trace."""
    trace = values[:, 0] + values[:, 1] + values[:, 2]
    # Mirrored through its end points, the slope of the orbital harmonics makes no kink.
    padded = np.pad(trace, len(taps) // 2, "reflect", reflect_type="odd")
    band = _in_blocks(np.convolve(padded, taps, "valid"), order)
    upper = np.diff(np.vstack([values.T, trace]), order)[:, : band.size].reshape(7, *band.shape)
    products = (upper, upper), (upper[:3], upper[6]), (band, band)
    return np.vstack([np.einsum("...j,...j", a, b) / BLOCK for a, b in products]).T
