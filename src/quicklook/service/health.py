"""A folder's condition at one moment: what `status`, `check` and /metrics show."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

from quicklook.data.series import Refusal
from quicklook.errors import InputError
from quicklook.pipeline.outputs import MODEL_FILE, REPORT_FILE, Report, latest_report
from quicklook.service.alarms import Alarm, is_open
from quicklook.service.state import ServiceState
from quicklook.store.packets import STORE_FILE, Counts, PacketStore
from quicklook.store.timeline import Timeline, timeline


@dataclass(frozen=True)
class Condition:
    """The service and its last report; either may be absent. Needs only the right to read."""

    service: ServiceState | None
    report: Report | None
    report_unix_s: float | None
    """When a field was last written. Duplicates alone renew the report's file, but not this."""

    @classmethod
    def read(cls, out_dir: Path, service: ServiceState | None = None) -> Self:
        """Read the folder; a running service gives its own state."""
        service, report = service or ServiceState.load(out_dir), latest_report(out_dir)
        if service is None and report is None and not (out_dir / STORE_FILE).exists():
            raise InputError(f"{out_dir}: not an output folder of quicklook")
        dated = out_dir / (MODEL_FILE if (out_dir / MODEL_FILE).exists() else REPORT_FILE)
        written_unix_s = None if report is None else dated.stat().st_mtime
        return cls(service, report, written_unix_s)

    def open_alarms(self) -> list[Alarm]:
        """The service's own, unless it was stopped, then the report's."""
        own = self.service.alarms.own.values() if self.service and self.service.running else ()
        return [*own, *filter(is_open, self.report["alarms"] if self.report else ())]


@dataclass(frozen=True)
class Holdings:
    """What the packet store holds."""

    counts: Counts
    timeline: Timeline
    lost_packets: int
    refusals: list[Refusal]
    """The newest few."""

    @classmethod
    def read(cls, store: PacketStore, refusals: int = 0) -> Self:
        lost = sum(hole.count for hole in store.lost_packets())
        return cls(store.counts(), timeline(store.tiles()), lost, store.refusals(refusals))
