"""The index.html of a combination: one file, drawn by the scripts of the cycles' page."""

from importlib.resources import files

from pydantic_core import to_json

from quicklook.report.combination import CombinationReport, InputReport
from quicklook.report.figures import colours
from quicklook.report.figures.globe import OUTLINE_UNITS, Outlines
from quicklook.report.figures.shapes import Panels
from quicklook.report.page.markup import Markup, join, table, tag
from quicklook.report.page.summary import number

_SCRIPTS = ("elements", "axes", "chart", "raster", "timeline", "panel")
_LAY_OUT = """
const redrawAll = () => cards.forEach((card) => card.draw());
const cards = Object.entries(page.sheet.panels)
  .map(([key, panel]) => makeCard(key, panel, "half", page.sheet, redrawAll));
byId("figures").append(...cards.map((card) => card.element));
redrawAll();
new ResizeObserver(() => requestAnimationFrame(redrawAll)).observe(byId("figures"));
"""
_HEAD = Markup(
    '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    '<link rel="icon" href="data:,">'
)
_VERDICTS = {
    "ok": "The field has converged, and the weights have settled.",
    "warning": "The weights have not settled.",
    "alarm": "The field has not converged, and no model is written.",
}
_COLUMNS = ("Input", "Kind", "Observations", "Weight", "Error of a value", "Residual RMS")


def combination_page(report: CombinationReport, panels: Panels, outlines: Outlines) -> str:
    data = {
        "sheet": {"cycle": "combination", "panels": panels, "outlines": outlines},
        "palettes": colours.PALETTES,
        "tones": colours.OF_TONE,
        "outlineUnits": OUTLINE_UNITS,
    }
    script = "\n".join(['"use strict";', *(_asset(f"{name}.js") for name in _SCRIPTS), _LAY_OUT])
    style = tag("style", Markup(_asset("page.css")))
    body = tag(
        "body",
        tag("header", tag("span", "quicklook", class_="brand")),
        tag("main", _summary(report), tag("div", id="figures", class_="grid")),
        tag("div", id="tip", hidden=""),
        # Without a "<", no text can end the element that holds it.
        tag(
            "script",
            Markup(to_json(data).decode().replace("<", "\\u003c")),
            id="data",
            type="application/json",
        ),
        tag("script", Markup(script)),
    )
    head = tag("head", _HEAD, tag("title", "quicklook: combination"), style)
    return "<!doctype html>\n" + tag("html", head, body, lang="en")


def input_table(report: CombinationReport) -> tuple[tuple[str, ...], list[tuple[str, ...]]]:
    """Headings and rows, for the page and the terminal."""
    return (*_COLUMNS, "Normalised", "Share"), [_row(one) for one in report.inputs]


def _summary(report: CombinationReport) -> Markup:
    banner = tag(
        "div",
        tag("h1", "Combination", id="status"),
        tag("p", tag("b", _VERDICTS[report.status])),
        tag("p", f"{report.software}, digest {report.digest}", class_="when"),
        class_=f"banner {report.status}",
    )
    keys = (
        ("Degree", str(report.max_degree), ""),
        ("Geoid error", number(100 * report.geoid_error_m), " cm, formal"),
        ("Regularisation", f"{100 * report.regularisation.total:.1f}", " % of the field"),
        ("Time", number(report.seconds), " s"),
    )
    figures = (tag("div", tag("dt", k), tag("dd", tag("b", v), unit)) for k, v, unit in keys)
    names = ("latest.gfc", "latest.json")[not report.converged :]
    links = (tag("a", name, href=name, style="margin-right: 1em") for name in names)
    inputs = (tag("h3", "Inputs"), table(*input_table(report)), tag("p", *links))
    return join(
        [
            banner,
            *(tag("p", note, class_="note") for note in report.notes),
            tag("dl", *figures, class_="keys"),
            tag("div", *inputs, class_="card", style="overflow-x: auto; overflow-wrap: normal"),
        ]
    )


def _row(one: InputReport) -> tuple[str, ...]:
    def amount(value: float | None, unit: str | None = one.residuals.unit) -> str:
        return "-" if value is None else f"{value:.3g} {unit or ''}".strip()

    return (
        one.name,
        one.kind,
        f"{one.observations:,}",
        f"{one.weight:.3g} ({one.weight_is})",
        amount(one.sigma),
        amount(one.residuals.rms),
        amount(one.residuals.normalised_rms, None),
        f"{100 * one.contribution.total:.1f}%",
    )


def _asset(name: str) -> str:
    return (files("quicklook.report.page") / "assets" / name).read_text("utf-8")
