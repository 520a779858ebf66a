"""One small replay with a known fault, shared by the tests of the page and of the plots."""

import shutil
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from quicklook import replay
from quicklook.cli.main import main
from quicklook.config.load import Config
from quicklook.monitor.findings import Findings
from quicklook.pipeline.cycle import Processor
from quicklook.pipeline.products.drawing import draw_page

ATTACK = '</script><img src=x onerror="window.ran=1"><script>window.ran=1</script>$x^{$\'&amp;'
FAULT_S = (13 * 3600, 16 * 3600)
_SCENARIO = f"""
seed = 1
tides.apply = []
truth.max_degree = 5
orbit.duration = "18h"
gradiometer = {{ step = 5, noise = "white" }}

[[faults]]
kind = "noise"
component = "yy"
start = {FAULT_S[0]}
duration = {FAULT_S[1] - FAULT_S[0]}
size = 3

[[faults]]
kind = "gap"
stream = "sgg"
start = "8h"
duration = "2h"
"""


@dataclass(frozen=True)
class Run:
    packets: Path
    folder: Path
    config: Config
    report: dict
    findings: Findings

    def copy(self, folder):
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns("*.sqlite*"))
        return folder

    def redraw(self, folder, findings=None, **changes):
        """A copy of the folder, drawn from a changed report or other findings."""
        draw_page(self.copy(folder), self.report | changes, findings or self.findings, self.config)
        return folder


@cache
def drawn_run(session_folder):
    """Three cycles, of which only the last was drawn."""
    root = session_folder / "drawn-run"
    root.mkdir()
    (root / "scenario.toml").write_text(_SCENARIO)
    main(["simulate", str(root / "scenario.toml"), "--out", str(root)])
    config = Config(
        tides={"apply": []},
        solver={"max_degree": 5, "tolerance": 0.1},
        cycle={"every": "6h"},
        report={"truth": root / "truth.gfc"},
    )
    report = replay(root / "packets", root / "out", config)
    with Processor(config, root / "out") as processor:
        return Run(root / "packets", root / "out", config, report, processor.findings())


def incident(start_gps_s, **changes):
    return {
        "id": f"outliers-{start_gps_s}",
        "kind": "outliers",
        "components": ["xx"],
        "start_gps_s": start_gps_s,
        "end_gps_s": start_gps_s + 10,
        "message": "A spike.",
        "action": "Ask the producer.",
        "severity": "warning",
        "open": False,
    } | changes
