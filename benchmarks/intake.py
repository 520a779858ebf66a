"""Intake through Mosquitto while a solve runs: python -m benchmarks.intake [--days N]

The store is loaded with `--days` of 1 Hz data, so the service starts on a cold solve. Meanwhile
mosquitto_pub sends one more day for each packet size. The clock runs from the start of the
publisher until the last packet is committed. Broker, publisher and service share the machine.
"""

import argparse
import tempfile
import time
from pathlib import Path

from quicklook.data.series import Packet
from quicklook.formats.measurements.packets import encode_packet, split
from quicklook.simulate.run import simulate
from quicklook.simulate.scenario import Scenario
from quicklook.store.packets import PacketStore
from tests.service.rig import Mosquitto, Serve

DAY_S = 86400.0
PACKET_SPANS_S = (600, 60, 10)
TARGET = 10_000


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=25, help="of data in the solve")
    parser.add_argument("--degree", type=int, default=200)
    arguments = parser.parse_args()

    days = arguments.days + len(PACKET_SPANS_S)
    scenario = {"truth": {"max_degree": arguments.degree}, "orbit": {"duration": days * DAY_S}}
    simulation = simulate(Scenario.model_validate(scenario))
    streams = [simulation.series(stream) for stream in ("sgg", "reduced-dynamic")]

    def packets(first_day, last_day, span_s):
        edges_gps_s = [streams[0].t_gps_s[0] + day * DAY_S for day in (first_day, last_day)]
        for series in streams:
            start, stop = series.t_gps_s.searchsorted(edges_gps_s)
            for seq, piece in enumerate(split(series[start:stop], span_s)):
                yield Packet(piece, seq)

    feeds = {
        span_s: [encode_packet(packet) for packet in packets(day, day + 1, span_s)]
        for day, span_s in enumerate(PACKET_SPANS_S, arguments.days)
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        Mosquitto(Path(folder) / "broker") as broker,
        Serve(Path(folder), broker.url, f"solver.max_degree = {arguments.degree}") as serve,
        PacketStore(serve.out) as store,
    ):
        store.add(packets(0, arguments.days, 600))
        serve.start()
        print(f"{'packet':>8} {'packets/s':>10} {'MB/s':>6} {'x real time':>12}  solve running")
        for span_s, lines in feeds.items():
            seconds = time_intake(broker, serve, store, lines)
            rate = f"{len(lines) / seconds:10.0f} {sum(map(len, lines)) / seconds / 1e6:6.1f}"
            solving = "throughout" if serve.report() is None else "NO: give more --days"
            print(f"{span_s:6} s {rate} {DAY_S / seconds:12,.0f}  {solving}")
        print(f"target: {TARGET:,} x real time")


def time_intake(broker, serve, store, lines):
    expected = store.counts().accepted + len(lines)
    began_s = time.perf_counter()
    broker.publish(lines)
    serve.wait_for(lambda: store.counts().accepted == expected, "the packets")
    return time.perf_counter() - began_s


if __name__ == "__main__":
    main()
