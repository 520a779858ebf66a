"""The top of the page: status, alarms and key figures, as HTML that needs no script."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from quicklook.earth.time import DAY_S, utc_iso
from quicklook.monitor.wording import counted
from quicklook.report.figures.spectra import MILLI, Report
from quicklook.report.figures.timeline import alarm_label
from quicklook.report.page.markup import Markup, join, tag

_WORDS = {"ok": "OK", "warning": "Warning", "alarm": "Alarm"}
_SHOWN = 4
"""Alarms of a group; the others are folded away."""


def summary(report: Report) -> Markup:
    still_open = _newest_of_each_kind_first(a for a in report["alarms"] if a["open"])
    still_open.sort(key=lambda alarm: alarm["severity"] != "alarm")
    ended = _newest_of_each_kind_first(a for a in report["alarms"] if not a["open"])
    days = (report["end_gps_s"] - report["start_gps_s"]) / DAY_S
    window = f"{days:.2f} days of data to {moment(report['end_gps_s'])} UTC"
    banner = tag(
        "div",
        tag("h1", _WORDS[report["status"]], id="status"),
        tag("p", tag("b", _verdict(report, len(still_open), len(ended)))),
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
    return join(
        [
            banner,
            _group("Open", still_open),
            _group("Ended", ended),
            *notes,
            tag("dl", *figures, class_="keys"),
        ]
    )


def moment(t_gps_s: float) -> str:
    """UTC, to the second."""
    return utc_iso(round(t_gps_s)).replace("T", " ").removesuffix("Z")


def number(value: float) -> str:
    """Three digits, or all those before the point."""
    return f"{value:,.0f}" if 99.95 <= abs(value) < 1e9 else f"{value:#.3g}"


def iterations(report: Report) -> str:
    return counted(report["iterations"], "iteration")


def _newest_of_each_kind_first(alarms: Iterable[Report]) -> list[Report]:
    """So that a hail of spikes does not push the rest out of sight."""
    ordered = sorted(alarms, key=lambda alarm: -alarm["end_gps_s"])
    newest = {alarm["kind"]: alarm for alarm in reversed(ordered)}
    return sorted(ordered, key=lambda alarm: alarm is not newest[alarm["kind"]])


def _verdict(report: Report, still_open: int, ended: int) -> str:
    if still_open:
        return "1 alarm is open." if still_open == 1 else f"{still_open} alarms are open."
    if report["status"] != "ok":
        return "A fault came and went in this cycle."
    return "No new alarms since the last cycle." if ended else "No alarms."


def _group(title: str, alarms: Sequence[Report]) -> Markup:
    if not alarms:
        return Markup()
    parts = [tag("h2", f"{title} alarms ({len(alarms)})"), tag("ul", *map(_alarm, alarms[:_SHOWN]))]
    if rest := alarms[_SHOWN:]:
        kinds = Counter(alarm["kind"].replace("_", " ") for alarm in rest).most_common()
        label = f"{len(rest)} more: " + ", ".join(f"{kind} ({count})" for kind, count in kinds)
        parts.append(tag("details", tag("summary", label), tag("ul", *map(_alarm, rest))))
    return tag("section", *parts, class_=f"alarms {title.lower()}")


def _alarm(alarm: Report) -> Markup:
    start, end = moment(alarm["start_gps_s"]), moment(alarm["end_gps_s"])
    when = f"{start} to {end.removeprefix(start[:11])}" if end != start else start
    when = f"since {start} UTC" if alarm["open"] else f"{when} UTC"
    if alarm["value"] is not None and alarm["threshold"] is not None:
        when += f" · measured {alarm['value']:.4g} {alarm['unit']}".rstrip()
        when += f", limit {alarm['threshold']:.4g}"
    return tag(
        "li",
        tag("span", alarm["severity"], class_="severity"),
        tag("b", alarm_label(alarm)),
        tag("div", alarm["message"], tag("small", when)),
        class_=alarm["severity"],
    )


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
