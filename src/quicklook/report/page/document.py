"""index.html: one file, with its style, its scripts and its data inside."""

from importlib.resources import files
from string import Template

from pydantic_core import to_json

from quicklook.report.figures import colours
from quicklook.report.figures.globe import OUTLINE_UNITS
from quicklook.report.figures.history import History, history_panels
from quicklook.report.page.sheet import Sheet

_SCRIPTS = ("elements", "axes", "chart", "raster", "timeline", "panel", "live", "main")


def document(sheet: Sheet, history: History) -> str:
    data = {
        "sheet": sheet.model_dump(exclude={"summary", "details"}),
        "cycles": [{"cycle": past.cycle, "status": past.status} for past in history.cycles],
        "acrossCycles": history_panels(history.cycles),
        "drawnUnixS": history.drawn_unix_s,
        "palettes": colours.PALETTES,
        "tones": colours.OF_TONE,
        "magnetic": colours.MAGNETIC,
        "outlineUnits": OUTLINE_UNITS,
    }
    return Template(_asset("page.html")).substitute(
        title=f"quicklook: {history.cycles[-1].status}, cycle {sheet.cycle}",
        style=_asset("page.css"),
        summary=sheet.summary,
        details=sheet.details,
        # Without a "<", no text can end the element that holds it.
        data=to_json(data).decode().replace("<", "\\u003c"),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _asset(name: str) -> str:
    return (files("quicklook.report.page") / "assets" / name).read_text("utf-8")
