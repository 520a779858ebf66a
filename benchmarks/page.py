"""How long the page takes to draw, beside the cycle that it shows.

    python -m benchmarks.page

The mission scenario is replayed as one cycle. Its report is then copied to stand for past cycles.
"""

import json
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from quicklook import replay
from quicklook.cli.main import main as quicklook
from quicklook.config.load import Config
from quicklook.pipeline.cycle import Processor
from quicklook.pipeline.products.archive import cycle_file
from quicklook.pipeline.products.drawing import draw_page
from quicklook.pipeline.products.outputs import PAGE_FILE

SCENARIO = Path(__file__).parent.parent / "simulators" / "mission.toml"
PAST_CYCLES = 400


def measure(out, report, findings, config):
    def draw(label, cycle, repeats):
        times = []
        for _ in range(repeats):
            wall_s, cpu_s = time.perf_counter(), time.process_time()
            draw_page(out, report | {"cycle": cycle}, findings, config)
            times.append((time.perf_counter() - wall_s, time.process_time() - cpu_s))
        wall_s, cpu_s = min(times)
        share = wall_s / report["seconds"]
        print(f"{label:<36} {wall_s:5.2f} s, {cpu_s:5.2f} s of CPU, {share:.1%} of the cycle")

    draw("no past cycles", 1, 5)
    for cycle in range(2, PAST_CYCLES + 1):
        cycle_file(out, cycle, ".json").write_text(json.dumps(report | {"cycle": cycle}))
    draw(f"{PAST_CYCLES} past cycles, never drawn", PAST_CYCLES + 1, 1)
    draw(f"{PAST_CYCLES} past cycles, from then on", PAST_CYCLES + 1, 5)
    print(f"{PAGE_FILE}: {(out / PAGE_FILE).stat().st_size / 1e6:.2f} MB")


def main():
    with TemporaryDirectory() as scratch:
        folder = Path(scratch)
        quicklook(["simulate", str(SCENARIO), "--out", scratch])
        products = {"page": False, "truth": folder / "truth.gfc"}
        config = Config(solver={"max_degree": 200}, cycle={"every": "end"}, report=products)
        report = replay(folder / "packets", folder / "out", config)
        with Processor(config, folder / "out") as processor:
            measure(folder / "out", report, processor.findings(), config)


if __name__ == "__main__":
    main()
