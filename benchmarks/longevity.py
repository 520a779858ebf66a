"""A whole mission through the pipeline: is the cost flat, and are the errors true at the end?

The outages and the lowerings are about GOCE's, counted from November 2009.
"""

import argparse
import statistics
import time
from itertools import groupby, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.closed_loop import flown
from quicklook import Config
from quicklook.formats.models.icgem import format_icgem
from quicklook.pipeline.cycle import Processor
from quicklook.store.packets import PacketStore

DAY_S = 86400
OUTAGES = {103: 18, 249: 58, 427: 19, 855: 4, 949: 5, 1191: 6}
"""The first day of each, and how many it lasts."""
LOWERINGS_M = {1004: 8.6e3, 1100: 6.4e3, 1193: 5e3, 1297: 10e3}


def fly(days, degree, step_s):
    lowerings = [{"start": f"{day}d", "drop_m": m} for day, m in LOWERINGS_M.items() if day < days]
    return flown(
        truth={"max_degree": degree},
        orbit={"duration": f"{days}d", "drag_m_s2": 0, "lowerings": lowerings},
        tides={"apply": "none"},
        gradiometer={"step": step_s},
        reduced_dynamic={"step": step_s},
        faults=[
            {"kind": "gap", "start": f"{day}d", "duration": f"{length}d"}
            for day, length in OUTAGES.items()
            if day + length < days
        ],
    )


def stream(simulation, config, folder, every_days):
    """For each cycle: processor time, resident memory, the folder's size, and the report."""
    start_gps_s, every_s = simulation.scenario.orbit.start, every_days * DAY_S
    cycles = groupby(simulation.packets(), lambda p: (p.series.t_gps_s[0] - start_gps_s) // every_s)
    with (
        PacketStore(folder, config.store, durable=False) as store,
        Processor(config, folder) as processor,
    ):
        for _, packets in cycles:
            store.add(packets)
            before_s = time.process_time()
            report = processor.run()
            spent_s = time.process_time() - before_s
            stored = sum(path.stat().st_size for path in folder.glob("*.sqlite"))
            yield spent_s, psutil.Process().memory_info().rss / 1e6, stored / 1e6, report


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=1440)
    parser.add_argument("--degree", type=int, default=150)
    parser.add_argument("--step", type=int, default=10, help="in seconds")
    parser.add_argument("--every", type=int, default=10, help="days from cycle to cycle")
    arguments = parser.parse_args()
    simulation, count = fly(arguments.days, arguments.degree, arguments.step), 0
    with TemporaryDirectory() as name:
        (truth := Path(name) / "truth.gfc").write_text(format_icgem(simulation.truth))
        config = Config(
            tides=simulation.scenario.tides,
            solver={"max_degree": arguments.degree},
            report={"truth": truth},
            store={"keep": "61d"},
        )
        cycles = stream(simulation, config, Path(name), arguments.every)
        while some := list(islice(cycles, max(180 // arguments.every, 1))):
            *costs, reports = zip(*some, strict=True)
            seconds, memory, disk = map(statistics.mean, costs)
            count, truth = count + len(some), reports[-1]["truth"]
            print(
                f"to cycle {count}: {seconds:.1f} s of CPU each, {memory:.0f} MB, {disk:.0f} MB"
                f" stored; {1000 * truth['geoid_error_m']:.2f} mm, true over reported"
                f" {truth['error_ratio']:.2f}",
                flush=True,
            )


if __name__ == "__main__":
    main()
