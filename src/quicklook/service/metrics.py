"""The service's figures in Prometheus' text format."""

import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from quicklook.data.series import STREAMS
from quicklook.service.health import Condition, Holdings
from quicklook.store.timeline import extent

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class _Fixed(Collector):
    def __init__(self, metrics: list[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> list[Metric]:
        return self._metrics


def render(
    out_dir: Path, condition: Condition, holdings: Holdings, connections: int, failures: int
) -> bytes:
    """One scrape. `connections` and `failures` count from the start of the process."""
    connected = condition.service is not None and condition.service.connected
    metrics = [
        _gauge("broker_connected", "1 while subscribed at the broker", connected),
        _counter("broker_connections", "Connections made to the broker", connections),
        _counter("cycle_failures", "Cycles that failed, crashed or hung", failures),
        _gauge("disk_free_bytes", "Free space in the output folder", shutil.disk_usage(out_dir)[2]),
        *_of_store(holdings),
        *_of_condition(condition),
    ]
    registry = CollectorRegistry()
    registry.register(_Fixed(metrics))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


def _of_store(holdings: Holdings) -> Iterator[Metric]:
    packets = CounterMetricFamily("quicklook_packets", "Packets by their fate", labels=["result"])
    for result in ("accepted", "duplicate", "refused"):
        packets.add_metric([result], getattr(holdings.counts, result))
    epochs = GaugeMetricFamily("quicklook_epochs", "Distinct epochs received", labels=["stream"])
    newest = GaugeMetricFamily(
        "quicklook_newest_epoch_gps_seconds", "Time of the newest epoch", labels=["stream"]
    )
    for stream in STREAMS:
        if (held := extent(holdings.timeline.mission, [stream])) is not None:
            epochs.add_metric([stream], held.epochs)
            newest.add_metric([stream], held.last_gps_s)
    strays = extent(holdings.timeline.strays)
    yield from (packets, epochs, newest)
    yield _counter("epochs_replaced", "Epochs resent with other values", holdings.counts.replaced)
    yield _gauge("stray_epochs", "Epochs dated far from the rest", strays.epochs if strays else 0)
    yield _gauge("lost_packets", "Holes in seq that no data has filled", holdings.lost_packets)


def _of_condition(condition: Condition) -> Iterator[Metric]:
    labels = ("kind", "component", "severity")
    alarms = GaugeMetricFamily("quicklook_alarms_open", "Open alarms", labels=labels)
    tally = Counter(
        tuple(alarm[label] or "" for label in labels) for alarm in condition.open_alarms()
    )
    for values, count in tally.items():
        alarms.add_metric(values, count)
    yield alarms
    if condition.service is not None:
        last_s = condition.service.last_packet_unix_s
        yield _gauge("last_packet_timestamp_seconds", "When a usable packet last came", last_s)
    if (report := condition.report) is not None and condition.report_unix_s is not None:
        written_s = condition.report_unix_s
        yield _gauge("last_cycle_timestamp_seconds", "When the last field was written", written_s)
        yield _counter("cycles", "Cycles completed", report["cycle"])
        yield _gauge("cycle_duration_seconds", "Time that the last cycle took", report["seconds"])
        yield _gauge("max_degree", "Degree of the last solution", report["max_degree"])
        yield _gauge("converged", "1 if the last solution converged", report["converged"])


def _gauge(name: str, meaning: str, value: float) -> Metric:
    return GaugeMetricFamily(f"quicklook_{name}", meaning, float(value))


def _counter(name: str, meaning: str, value: float) -> Metric:
    return CounterMetricFamily(f"quicklook_{name}", meaning, value)
