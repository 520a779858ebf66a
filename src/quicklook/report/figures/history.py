"""The figures across cycles."""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import BaseModel

from quicklook.report.figures import colours
from quicklook.report.figures.instrument import PERCENT, SCALE_AXIS
from quicklook.report.figures.shapes import Axis, Chart, Panels, Series, Shade, curve, panel
from quicklook.report.figures.spectra import MILLI, NOISE_AXIS, WEAK, Report
from quicklook.report.instrument import Estimate


class Milestone(BaseModel):
    """What the figures across cycles need of one report."""

    cycle: int
    status: Literal["ok", "warning", "alarm"]
    end_utc: str
    max_degree: int
    resolved_degree: int
    geoid_error_m: float
    true_geoid_error_m: float | None
    in_band_e: dict[str, float]
    scale: dict[str, Estimate] = {}
    time_offset_s: Estimate | None = None

    @classmethod
    def of(cls, report: Report) -> Self:
        true_m = report["truth"] and report["truth"]["geoid_error_m"]
        in_band_e = {name: noise["in_band_e"] for name, noise in report["noise"].items()}
        derived = {"true_geoid_error_m": true_m, "in_band_e": in_band_e}
        return cls.model_validate({**report, **(report.get("instrument") or {}), **derived})


class History(BaseModel):
    """The cycles that the page can step through, oldest first."""

    format: Literal["quicklook-history/1"] = "quicklook-history/1"
    drawn_unix_s: float = 0.0
    """A page that is older than this reloads itself."""
    cycles: list[Milestone] = []


def history_panels(history: Sequence[Milestone]) -> Panels:
    def chart(y: Axis, factor: float, *curves: tuple[str, str, list[float | None]]) -> Chart:
        cycles = [past.cycle for past in history]
        series = [
            Series(
                name=name,
                x=cycles,
                y=curve([value and value * factor for value in values]),
                colour=colour,
                style="dots",
            )
            for name, colour, values in curves
            if any(value is not None for value in values)
        ]
        return Chart(x=Axis(label="Cycle", scale="whole"), y=y, series=series)

    error = chart(
        Axis(label="Geoid error", unit="cm", scale="log"),
        100,
        ("Formal", colours.BLUE, [past.geoid_error_m for past in history]),
        ("True", colours.RED, [past.true_geoid_error_m for past in history]),
    )
    degree = chart(
        Axis(label="Degree", scale="whole", low=0),
        1,
        ("Solved", colours.GREY, [past.max_degree for past in history]),
        ("Resolved", colours.BLUE, [past.resolved_degree for past in history]),
    )
    noise = chart(
        NOISE_AXIS,
        MILLI,
        *(
            (name, colour, [past.in_band_e.get(name) for past in history])
            for name, colour in colours.OF_COMPONENT.items()
            if name not in WEAK
        ),
    )
    noise.spans = [
        Shade(low=p.cycle - 0.5, high=p.cycle + 0.5, text=f"Status: {p.status}", tone=p.status)
        for p in history
        if p.status != "ok"
    ]
    error_caption = (
        "To each cycle's own degree. Formal: without polar-gap orders; true: within 83°."
    )
    degree_caption = "Resolved is the last degree whose signal exceeds its error."
    noise_caption = "In the band, over each cycle's whole window. Shaded: cycles with incidents."
    return (
        panel("error-by-cycle", "Geoid error across cycles", error_caption, [error])
        | panel("degree-by-cycle", "Degree across cycles", degree_caption, [degree])
        | panel("noise-by-cycle", "Noise across cycles", noise_caption, [noise])
        | _instrument_panel(history)
    )


def _instrument_panel(history: Sequence[Milestone]) -> Panels:
    def series(name: str, found: list[Estimate | None], zero: float, factor: float) -> list[Series]:
        known = [(past.cycle, one) for past, one in zip(history, found, strict=True) if one]
        line = Series(
            name=name,
            x=[cycle for cycle, _ in known],
            y=curve([factor * (one.value - zero) for _, one in known]),
            sigma=curve([factor * one.sigma for _, one in known]),
            colour=colours.OF_COMPONENT.get(name, colours.BLUE),
            style="dots",
        )
        return [line] if known else []

    x, late = Axis(label="Cycle", scale="whole"), Axis(label="Time tags are late by", unit="s")
    scales = [
        line
        for name in colours.OF_COMPONENT
        for line in series(name, [past.scale.get(name) for past in history], 1, PERCENT)
    ]
    offsets = series("time offset", [past.time_offset_s for past in history], 0, 1)
    views = [
        Chart(name="scale", x=x, y=SCALE_AXIS, series=scales),
        Chart(name="time offset", x=x, y=late, series=offsets),
    ]
    caption = "Each cycle's estimate of the instrument as it then was. Bars: one sigma."
    return panel("instrument-by-cycle", "Instrument across cycles", caption, views)
