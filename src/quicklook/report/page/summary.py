"""The top of the page: status, incidents and key figures, as HTML that needs no script."""

from collections.abc import Iterator

from quicklook.earth.time import DAY_S
from quicklook.monitor.wording import counted
from quicklook.report.figures.spectra import MILLI, Report
from quicklook.report.page.incidents import incident_lists, moment, routine_note, verdict
from quicklook.report.page.markup import Markup, join, tag

_WORDS = {"ok": "OK", "warning": "Warning", "alarm": "Alarm"}


def summary(report: Report) -> Markup:
    days = (report["end_gps_s"] - report["start_gps_s"]) / DAY_S
    window = f"{days:.2f} days of data to {moment(report['end_gps_s'])} UTC"
    banner = tag(
        "div",
        tag("h1", _WORDS[report["status"]], id="status"),
        tag("p", tag("b", verdict(report))),
        tag("p", f"Cycle {report['cycle']}: {window}", class_="when"),
        class_=f"banner {report['status']}",
    )
    notes = [tag("p", note, class_="note") for note in report["notes"]]
    if not report["converged"]:
        text = "This cycle did not converge. It has no model; latest.gfc is the last that did."
        notes.insert(0, tag("p", text, class_="note"))
    figures = (
        tag("div", tag("dt", name), tag("dd", tag("b", value), f" {unit}", tag("small", remark)))
        for name, value, unit, remark in _key_figures(report)
    )
    keys = tag("dl", *figures, class_="keys")
    return join([banner, incident_lists(report), routine_note(report), *notes, keys])


def number(value: float) -> str:
    """Three digits, or all those before the point."""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e9 else f"{value:#.3g}"


def iterations(report: Report) -> str:
    return counted(report["iterations"], "iteration")


def _key_figures(report: Report) -> Iterator[tuple[str, str, str, str]]:
    """Name, value, unit and remark."""
    yield "Resolved degree", str(report["resolved_degree"]), "", f"of {report['max_degree']} solved"
    yield "Geoid error", number(100 * report["geoid_error_m"]), "cm", "formal"
    if truth := report["truth"]:
        yield "True geoid error", number(100 * truth["geoid_error_m"]), "cm", "within 83° latitude"
    if trace := report["trace"]:
        yield "Trace", number(MILLI * trace["in_band_e"]), "mE/√Hz", "in the band"
    if (residual := report["sst_residual_m2_s2"]) is not None:
        yield "Energy balance", number(residual), "m²/s²", "residual RMS"
    counts = report["epochs"].values()
    received, rejected = (sum(kind[key] for kind in counts) for key in ("received", "rejected"))
    yield "Epochs", f"{received:,}", "", f"{rejected:,} rejected"
    yield "Cycle time", number(report["seconds"]), "s", iterations(report)
