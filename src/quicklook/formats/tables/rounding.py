"""Times that lost digits when they were printed as days, put back on their sampling.

An MJD with nine decimals is off by up to 43 microseconds, in which a satellite flies 30 cm.
"""

from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from quicklook.arrays import Floats
from quicklook.formats.measurements.source import Source

_GRIDS_S = (60.0, 30.0, 10.0, 5.0, 1.0, 0.1, 0.01, 0.001)
_CLEAR = 4
"""A grid or a step must be this many times the rounding, or any times would seem to fit it."""
_FEWEST_ON_GRID, _FEWEST_ON_LINE = 3, 10
_HARMLESS_S = 1e-5
"""8 cm of orbit, or 2 cm RMS: a kinematic orbit's own noise."""
_COARSE_S = 1e-3
"""Beyond this, an offset of all epochs may hide in the rounding and be worth metres."""
_SPEED_M_S = 7700.0


def resolution(numbers: Sequence[Decimal]) -> float:
    """Of the last digit; plus that of a double, if the numbers were printed from doubles."""
    digit = 10.0 ** min(int(number.as_tuple().exponent) for number in numbers)
    from_doubles = all(
        abs(Decimal(float(n)) - n) <= digit for n in numbers[:: len(numbers) // 20 + 1]
    )
    return digit + from_doubles * float(np.spacing(float(numbers[0])))


class Unrounder:
    """Restores the blocks of one file, and says once what it did or could not do."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._grid_s: float | None = None

    def restore(self, clock_s: Floats, rounding_s: float) -> Floats:
        """On whole seconds or the like if all times allow it; else on a steady step."""
        grids = _GRIDS_S if len(clock_s) >= _FEWEST_ON_GRID else filter(None, [self._grid_s])
        for grid_s in grids:
            on_grid_s = np.rint(clock_s / grid_s) * grid_s
            if grid_s >= _CLEAR * rounding_s and np.abs(on_grid_s - clock_s).max() < rounding_s:
                self._grid_s = grid_s
                return self._moved(clock_s, on_grid_s, rounding_s, f"multiples of {grid_s:g} s")
        if rounding_s < _HARMLESS_S or len(clock_s) < _FEWEST_ON_LINE:
            return clock_s
        if (steady_s := _on_steady_step(clock_s, rounding_s)) is not None:
            return self._moved(clock_s, steady_s, rounding_s, "a steady step")
        cost = f"{rounding_s * _SPEED_M_S:.3g} m of orbit"
        self._source.warn(f"times are rounded to {rounding_s:.2g} s, or {cost}; give more digits")
        return clock_s

    def _moved(self, clock_s: Floats, restored_s: Floats, rounding_s: float, where: str) -> Floats:
        if np.abs(restored_s - clock_s).max() > 1e-6:
            note = f"times are rounded to {rounding_s:.2g} s, and were put on {where}"
            self._source.facts["rounding"] = note
            if rounding_s > _COARSE_S:
                self._source.warn(note)
        return restored_s


def _on_steady_step(clock_s: Floats, rounding_s: float) -> Floats | None:
    """The straight line through the times against their slots, if all lie within the rounding."""
    steps_s, since_s = np.diff(clock_s), clock_s - clock_s[0]
    if np.ptp(steps_s) < 1e-6:
        return clock_s
    usual_s = np.sort(steps_s)[len(steps_s) // 2]
    if usual_s < _CLEAR * rounding_s:
        return None
    step_s = steps_s[np.abs(steps_s - usual_s) < 2 * rounding_s].mean()
    slots = np.concatenate([[0], np.cumsum(np.rint(steps_s / step_s))])
    line_s = np.polyval(np.polyfit(slots, since_s, 1), slots)
    return clock_s[0] + line_s if np.abs(line_s - since_s).max() < 0.75 * rounding_s else None
