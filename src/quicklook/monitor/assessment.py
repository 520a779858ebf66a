"""From a cycle's findings to what an operator is told."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from quicklook.monitor.diagnoses.gaps import Loss
from quicklook.monitor.diagnoses.run import Circumstances, diagnose
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Alarm, Monitoring
from quicklook.monitor.settings import AlarmSettings


def assess(
    findings: Findings,
    settings: AlarmSettings,
    last: Mapping[str, Any] | None,
    cycle_s: float,
    caveats: Sequence[str],
    lost: Sequence[Loss],
    of_record: Sequence[Alarm] = (),
) -> Monitoring:
    """`last` is the report before; `of_record` is what the packet store has found wrong."""
    earlier = [Alarm(**alarm) for alarm in last["alarms"]] if last else []
    since_gps_s = last["end_gps_s"] if last else -math.inf
    alarms = diagnose(findings, Circumstances(caveats, lost, earlier, since_gps_s), settings)
    alarms += of_record
    # A whole cycle back at least, or a few more minutes of data would clear the status.
    since_gps_s = min(since_gps_s, findings.span_gps_s[1] - cycle_s)
    return Monitoring(status=status_of(alarms, since_gps_s), alarms=alarms)


def status_of(alarms: Sequence[Alarm], since_gps_s: float) -> str:
    """The worst of what is open or has happened since a time. Older events stay listed."""
    recent = {alarm.severity for alarm in alarms if alarm.open or alarm.end_gps_s >= since_gps_s}
    return "alarm" if "alarm" in recent else "warning" if recent else "ok"
