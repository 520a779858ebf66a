"""A solution that moved too far, did not converge, or rests on tables that have run out."""

from collections.abc import Iterator, Sequence

import numpy as np

from quicklook.monitor.diagnoses.alarms import alarm, counted
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm
from quicklook.monitor.settings import AlarmSettings
from quicklook.solve.normals import unknowns

_FEWEST_UNKNOWNS = 20
_OF_ONE_CYCLE = ("solution_moved", "not_converged")


def solution_alarms(
    findings: Findings, since_gps_s: float, caveats: Sequence[str], settings: AlarmSettings
) -> Iterator[Alarm]:
    """What holds for this cycle spans the data that it added, those after `since_gps_s`."""
    solution, (start_gps_s, end_gps_s) = findings.solution, findings.span_gps_s
    new = float(np.clip(since_gps_s, start_gps_s, end_gps_s)), end_gps_s
    if not solution.converged:
        message = f"The solve stopped unsettled after {counted(solution.iterations, 'iteration')}."
        found = alarm("not_converged", "solution", new, message, None, True)
        step = solution.step if np.isfinite(solution.step) else None
        yield found.model_copy(update={"value": step, "unit": "formal errors"})
    elif (move := _move(findings)) > settings.solution_move:
        message = f"The field has moved by {move:.1f} formal errors (RMS) since the last cycle."
        measured = move, settings.solution_move, "formal errors"
        yield alarm("solution_moved", "solution", new, message, measured, True)
    if caveats:
        message = " ".join(f"{caveat}." for caveat in caveats)
        yield alarm("stale_tables", "solution", findings.span_gps_s, message, None, True)


def still_in_window(earlier: Sequence[Alarm], findings: Findings) -> Iterator[Alarm]:
    """Those of the last report's alarms that no later cycle can find again, now closed."""
    for one in earlier:
        if one.kind in _OF_ONE_CYCLE and one.end_gps_s > findings.span_gps_s[0]:
            # It ended before this cycle's data began, and so has no part in its status.
            end_gps_s = max(one.end_gps_s - 1.0 * one.open, one.start_gps_s)
            yield one.model_copy(update={"open": False, "end_gps_s": end_gps_s})


def _move(findings: Findings) -> float:
    """The RMS change over the errors of both solutions, outside the polar gap's orders."""
    now, before = findings.solution.estimate, findings.previous
    degree = min(now.max_degree, before.max_degree)
    count, both = unknowns(degree), (slice(degree + 1),) * 2
    count[:, : findings.first_free_order] = 0
    if count.sum() < _FEWEST_UNKNOWNS:
        return 0.0
    squares = abs(now.x[both] - before.x[both])[count > 0] ** 2
    variance = (now.variance[both] + before.variance[both])[count > 0]
    return float(np.sqrt(np.sum(squares / variance) / count.sum()))
