"""Write the page, and the sheets by which it steps through earlier cycles."""

import time
from functools import partial
from pathlib import Path

from quicklook.config.load import Config
from quicklook.formats.atomic import write_atomically
from quicklook.formats.earth.coastlines import installed_coastlines
from quicklook.monitor.findings import Findings
from quicklook.pipeline.products.archive import HISTORY_FILE, SHEET_SUFFIX, cycle_file, milestones
from quicklook.pipeline.products.outputs import PAGE_FILE, Report, cycle_stem
from quicklook.pipeline.products.publishing import GRADIENTS_FOLDER
from quicklook.report.figures.colours import OF_COMPONENT
from quicklook.report.figures.field import field_panels
from quicklook.report.figures.globe import outlines
from quicklook.report.figures.history import History, Milestone
from quicklook.report.figures.spectrogram import time_panels
from quicklook.report.figures.timeline import timeline_panel
from quicklook.report.figures.tracks import track_panels
from quicklook.report.page.document import document
from quicklook.report.page.sheet import Sheet
from quicklook.threads import parallel_map


def draw_page(out_dir: Path, report: Report, findings: Findings, config: Config) -> None:
    """Cycles that were never drawn get a sheet from their report alone, once."""
    specification = {name: config.alarms.specification_e.of(name) for name in OF_COMPONENT}

    def sheet_of(cycle: Report) -> Sheet:
        return Sheet.of(cycle, specification, _products(out_dir, cycle["cycle"]))

    def store(sheet: Sheet) -> None:
        write_atomically(cycle_file(out_dir, sheet.cycle, SHEET_SUFFIX), sheet.script())

    sheet = sheet_of(report)
    sheet.outlines = outlines(installed_coastlines())
    shakings = (one for one in report.get("incidents", []) if one["kind"] == "shaking")
    shaken = [(one["start_gps_s"], one["end_gps_s"]) for one in shakings]
    jobs = (
        partial(track_panels, findings, shaken),
        partial(time_panels, report, findings.solution, specification),
        partial(field_panels, findings),
        partial(timeline_panel, report, findings.tiles.values()),
    )
    for panels in parallel_map(lambda job: job(), jobs):
        sheet.panels |= panels
    store(sheet)
    earlier = milestones(out_dir, report["cycle"], lambda past: store(sheet_of(past)))
    history = History(drawn_unix_s=time.time(), cycles=[*earlier, Milestone.of(report)])
    write_atomically(out_dir / PAGE_FILE, document(sheet, history))
    # Last, because it tells open pages to reload.
    write_atomically(out_dir / HISTORY_FILE, history.model_dump_json())


def _products(out_dir: Path, cycle: int) -> dict[str, str]:
    stem = cycle_stem(cycle)
    gradients = f"{GRADIENTS_FOLDER}/{Path(stem).name}"
    candidates = {
        "Model (ICGEM)": f"{stem}.gfc",
        "Report": f"{stem}.json",
        "LNOF gradients": f"{gradients}.csv",
        "LNOF gradients (netCDF)": f"{gradients}.nc",
    }
    return {label: name for label, name in candidates.items() if (out_dir / name).exists()}
