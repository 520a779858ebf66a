"""Ten repeat cycles through the pipeline: is the cost flat, and what does folding lose?"""

import argparse
import statistics
import time
from itertools import groupby
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.closed_loop import Loop, flown
from quicklook import Config
from quicklook.formats.models.icgem import format_icgem
from quicklook.pipeline.cycle import Processor
from quicklook.store.packets import PacketStore

DAY_S = 86400
COMPARED_CYCLES = 8


def stream(simulation, config, folder):
    """For each daily cycle: processor time, resident memory, the folder's size, and the report."""
    start_gps_s = simulation.scenario.orbit.start
    days = groupby(simulation.packets(), lambda p: (p.series.t_gps_s[0] - start_gps_s) // DAY_S)
    with PacketStore(folder, durable=False) as store, Processor(config, folder) as processor:
        for _, packets in days:
            store.add(packets)
            before_s = time.process_time()
            report = processor.run()
            spent_s = time.process_time() - before_s
            stored = sum(path.stat().st_size for path in folder.glob("*.sqlite"))
            yield spent_s, psutil.Process().memory_info().rss / 1e6, stored / 1e6, report


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=610)
    parser.add_argument("--degree", type=int, default=40)
    arguments = parser.parse_args()
    simulation = flown(
        truth={"max_degree": arguments.degree},
        orbit={"duration": f"{arguments.days}d", "drag_m_s2": 0},
        tides={"apply": "direct,solid"},
        gradiometer={"step": 30},
        reduced_dynamic={"step": 30},
    )
    with TemporaryDirectory() as name:
        (truth := Path(name) / "truth.gfc").write_text(format_icgem(simulation.truth))
        config = Config(
            tides=simulation.scenario.tides,
            solver={"max_degree": arguments.degree},
            report={"truth": truth},
            store={"keep": "61d"},
        )
        costs = []
        for *cost, report in stream(simulation, config, Path(name)):
            costs.append(cost)
            folded_m, ratio = report["truth"]["geoid_error_m"], report["truth"]["error_ratio"]
    for label, last in (("day 70", 70 + COMPARED_CYCLES // 2), ("the end", len(costs))):
        seconds, memory, disk = map(
            statistics.mean, zip(*costs[last - COMPARED_CYCLES : last], strict=True)
        )
        print(f"{label:<8} {seconds:.2f} s of CPU a cycle, {memory:.0f} MB, {disk:.0f} MB stored")
    exact_m = Loop(simulation).solve(max_degree=arguments.degree, calibrate=False).geoid_m
    print(f"geoid error {1000 * folded_m:.3f} mm folded (true/reported {ratio:.2f}),", end=" ")
    print(f"{1000 * exact_m:.3f} mm exact: {folded_m / exact_m:.3f} times")


if __name__ == "__main__":
    main()
