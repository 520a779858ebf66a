"""The report's keys on what became of the packets."""

from quicklook.monitor.schema import Part


class PacketCounts(Part):
    """Packets since the start."""

    accepted: int
    duplicate: int
    """Those that neither added nor changed an epoch."""
    refused: int
    replaced: int
    """Epochs that were sent again with other values."""


class EpochCounts(Part):
    """Distinct epochs since the start, before decimation.

    Those neither used nor rejected wait for an orbit, or are not among the observables.
    """

    received: int
    used: int
    rejected: int


class Epochs(Part):
    sgg: EpochCounts
    sst: EpochCounts


class Period(Part):
    start_gps_s: float
    end_gps_s: float


class Record(Part):
    packets: PacketCounts
    epochs: Epochs
    folded: Period | None
