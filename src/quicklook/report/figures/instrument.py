"""The instrument's parameters over time, with their errors."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle

from quicklook.monitor.diagnoses.gradiometer.parameters import SIGMAS
from quicklook.report.figures import colours
from quicklook.report.figures.shapes import (
    Axis,
    Chart,
    Panels,
    Series,
    curve,
    panel,
    time_axis,
    unix_s,
)
from quicklook.report.figures.spectra import Report
from quicklook.report.figures.timeline import event_spans
from quicklook.report.instrument import Stretch

SCALE_AXIS = Axis(label="Scale error", unit="%")
PERCENT = 100.0


def instrument_panel(report: Report) -> Panels:
    """A tab for each group, and in a group for each unit."""
    parameters = [Stretch(**one) for one in (report.get("instrument") or {}).get("stretches", [])]
    tabs: dict[tuple[str, str], dict[str, list[Stretch]]] = defaultdict(lambda: defaultdict(list))
    shown = {(one.group, one.component, one.term) for one in parameters if _tells(one)}
    for one in sorted(parameters, key=lambda one: one.start_gps_s):
        if (one.group, one.component, one.term) not in shown:
            continue
        tabs[one.group, one.unit][f"{one.component} {one.term}".strip() or "all"].append(one)
    x, charts = time_axis(report["start_gps_s"], report["end_gps_s"]), []
    for (group, unit), named in tabs.items():
        name = group.replace("_", " ")
        y, factor = Axis(label=name.capitalize(), unit=unit), 1.0
        if group == "scale":
            y, factor = SCALE_AXIS, PERCENT
        if sum(other == group for other, _ in tabs) > 1:
            name += f" {next(iter(named.values()))[0].term or unit}"
        series = [
            _series(label, stretches, factor, colour)
            for (label, stretches), colour in zip(named.items(), cycle(colours.IN_TURN))
        ]
        incidents = [i for i in report.get("incidents", []) if i["kind"] == "shaking"]
        charts.append(Chart(name=name, x=x, y=y, series=series, spans=event_spans(incidents)))
    caption = "One estimate for each stretch between restarts. Bars: one sigma. Shaded: shaking."
    return panel("instrument", "Instrument parameters", caption, charts)


def _tells(one: Stretch) -> bool:
    """Most terms are known so poorly that their bars would flatten the rest."""
    if one.group == "coupling":  # drag-free control leaves only the cross-track force large
        return one.term.startswith("y") or abs(one.value) > SIGMAS * one.sigma
    return one.group != "accelerometer" or one.term == "scale"


def _series(name: str, stretches: Sequence[Stretch], factor: float, colour: str) -> Series:
    """A level line over each stretch, with its bar in the middle."""
    t_gps_s: list[float] = []
    values: list[float | None] = []
    sigmas: list[float | None] = []
    for one in stretches:
        middle_gps_s = (one.start_gps_s + one.end_gps_s) / 2
        t_gps_s += [one.start_gps_s, middle_gps_s, one.end_gps_s, one.end_gps_s + 1]
        values += [*[factor * one.value] * 3, None]
        sigmas += [None, factor * one.sigma, None, None]
    x = unix_s(t_gps_s).round().tolist()
    return Series(name=name, x=x, y=curve(values), sigma=curve(sigmas), colour=colour)
