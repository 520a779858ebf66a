"""The speed table: whole commands, beside pyharm's synthesis of the same epochs."""

import argparse
import json
import os
import shutil
import statistics
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy.linalg import blas

from benchmarks import recovery, synthesis
from quicklook import Config
from quicklook.formats.measurements.inputs import read_inputs
from quicklook.pipeline.cycle import Processor
from quicklook.pipeline.outputs import latest_report
from quicklook.store.packets import PacketStore

SIMULATORS = Path(__file__).parents[1] / "simulators"
QUICKLOOK = [sys.executable, "-m", "quicklook"]
MORE_DAYS = 5


@dataclass
class Cost:
    seconds: float
    gigabytes: float

    def __str__(self):
        return f"{self.seconds:6.2f} s {self.gigabytes:4.1f} GB"


def command(*words, threads=None):
    """Wall time and peak memory of one run. A small parent keeps our own memory out of it."""
    watch = "import resource as r, subprocess as s, sys; s.run(sys.argv[1:], check=True, stdout=-3)"
    watch += "; print(r.getrusage(r.RUSAGE_CHILDREN).ru_maxrss)"
    environment = os.environ | ({"QUICKLOOK_THREADS": str(threads)} if threads else {})
    start_s = time.perf_counter()
    kilobytes = subprocess.check_output(
        [sys.executable, "-S", "-c", watch, *QUICKLOOK, *map(str, words)], env=environment
    )
    return Cost(time.perf_counter() - start_s, json.loads(kilobytes) / 1e6)


class Bench:
    def __init__(self, folder, repeats):
        self.folder, self.repeats, self.out = folder, repeats, folder / "out"

    def median(self, *words, **options):
        costs = []
        for _ in range(self.repeats):
            shutil.rmtree(self.out, ignore_errors=True)
            costs.append(command(*words, **options))
        return Cost(statistics.median(c.seconds for c in costs), max(c.gigabytes for c in costs))

    def simulate(self, name, *changes, flags=()):
        """A scenario with some of its text replaced; returns its daily files and its truth."""
        text, made = (SIMULATORS / f"{name}.toml").read_text(), self.folder / "simulation"
        for old, new in changes:
            text = text.replace(old, new)
        (self.folder / "scenario.toml").write_text(text)
        shutil.rmtree(made, ignore_errors=True)
        command("simulate", self.folder / "scenario.toml", "--out", made, *flags)
        return sorted((made / "packets").iterdir()), made / "truth.gfc"

    def replay(self, label, files, truth, *flags, **options):
        words = "replay", *files, "--cycle", "end", "--truth", truth, "--out", self.out, *flags
        cost, report = self.median(*words, **options), latest_report(self.out)
        accuracy = f"{100 * report['truth']['geoid_error_m']:.2f} cm"
        print(f"{label:<34} {cost}, {report['iterations']} iterations, {accuracy}", flush=True)
        return cost.seconds, report["epochs"]["sgg"]["received"]

    def more_days(self, files):
        """As in the service: the process is up, and the day's packets are in the store."""
        with PacketStore(self.out) as store, Processor(Config(), self.out) as processor:
            processor.findings()
            for file in files:
                store.add(read_inputs([file]))
                start_s = time.perf_counter()
                processor.run()
                yield time.perf_counter() - start_s


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats, pyharm_s = parser.parse_args().repeats, synthesis.main()
    with TemporaryDirectory() as name:
        bench = Bench(Path(name), repeats)
        _mission(bench, pyharm_s)
        _small_jobs(bench, pyharm_s)
    recovery.sparse()


def _mission(bench, pyharm_s):
    longer = "repeat = [979, 61]", f'repeat = [979, 61]\nduration = "{61 + MORE_DAYS}d"'
    files, truth = bench.simulate("mission", longer)
    for days in (6, 60):
        bench.replay(f"{days} days, degree 40", files[:days], truth, "--max-degree", 40)
    bench.replay("61 days, degree 200, one thread", files[:61], truth, threads=1)
    cold_s, epochs = bench.replay("61 days, degree 200", files[:61], truth)
    print(f"  {cold_s / (pyharm_s * epochs):.3f} of pyharm's {pyharm_s * epochs:.0f} s")
    rate = synthesis.blas_gflops(blas.dsyrk, np.float64)
    hours = 3 * epochs / 5 * (201**2) ** 2 / rate / 1e9 / 3600
    print(f"  dense normals of 3 components at 5 s: {hours:.1f} h at {rate:.0f} GFLOP/s")
    days_s = list(bench.more_days(files[61:]))
    day_s = statistics.median(days_s)
    print(f"{'one more day':<34} {day_s:6.2f} s, {day_s / cold_s:.2f} of it")
    print(f"  the longest of {len(days_s)} days took {max(days_s):.2f} s")
    simulating = bench.median("simulate", SIMULATORS / "mission.toml", "--out", bench.out)
    print(f"{'simulating 61 days':<34} {simulating}, {simulating.seconds / cold_s:.2f} of it")
    files, truth = bench.simulate("mission", ("max_degree = 200", "max_degree = 300"))
    high_s, _ = bench.replay("61 days, degree 300", files, truth, "--max-degree", 300)
    print(f"  {high_s / cold_s:.2f} times degree 200")


def _small_jobs(bench, pyharm_s):
    thinned = "[gradiometer]", "[gradiometer]\nstep = 5"
    files, truth = bench.simulate("thesis", thinned, flags=("--format", "jsonl"))
    seconds, epochs = bench.replay("25 days at 5 s, .jsonl.gz", files, truth)
    print(f"  {seconds / (pyharm_s * epochs):.2f} of pyharm's {pyharm_s * epochs:.1f} s")
    (points := bench.folder / "points.csv").write_text("lat_deg,lon_deg,radius_m\n48,11,6630000\n")
    print(f"{'--help':<34} {bench.median('--help')}")
    print(f"{'synth, one point':<34} {bench.median('synth', truth, points)}")
    bench.replay("the first day", files[:1], truth)


if __name__ == "__main__":
    main()
