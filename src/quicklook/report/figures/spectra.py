"""The figures that a report alone gives: the field by degree, and the noise by frequency."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.instrument import GOCE_BAND_HZ
from quicklook.earth.normal import RADIUS_M
from quicklook.harmonics.spectra import kaula_rms
from quicklook.report.figures import colours
from quicklook.report.figures.shapes import Axis, Chart, Panels, Series, Shade, curve, panel

Report = Mapping[str, Any]
Specification = Mapping[str, float]
"""The noise allowed in the band, in E/sqrt(Hz), by component."""

MILLI = 1e3
NOISE_AXIS = Axis(label="Noise", unit="mE/√Hz", scale="log")
WEAK = ("xy", "yz")
"""These are some fifty times as noisy as the rest, and would flatten them in a common plot."""

_DEGREE_AXIS = Axis(label="Degree", scale="whole")
_FREQUENCY_AXIS = Axis(label="Frequency", unit="mHz", scale="log")
_CM = 100.0
_VISIBLY_DAMPED = 1.1
"""In power. Less is within the width of a line."""


def degree_panels(report: Report) -> Panels:
    return _degree_variances(report) | _cumulative_error(report)


def noise_panels(report: Report, specification: Specification) -> Panels:
    noise = report["noise"]
    groups = [name for name in noise if name not in WEAK], [name for name in WEAK if name in noise]
    spectra = [
        _noise_chart({name: noise[name] for name in group}, specification) for group in groups
    ]
    trace = [_noise_chart({"trace": report["trace"]}, specification)] if report["trace"] else []
    for chart in trace:
        chart.name = ""
        power = sum(np.square(noise[name]["asd_e"]) for name in ("xx", "yy", "zz"))
        x, y = chart.series[0].x, curve(np.sqrt(power) * MILLI)
        name = "xx, yy and zz, if independent"
        chart.series.append(Series(name=name, x=x, y=y, colour=colours.SKY, style="dashed"))
    dotted = " Dotted: the specification." if specification else ""
    return panel(
        "noise-spectra",
        "Noise spectra",
        f"One-sided densities over the whole window.{dotted}",
        spectra,
    ) | panel(
        "trace",
        "Trace",
        f"Gravity has no trace, so xx + yy + zz is noise whatever the model.{dotted}",
        trace,
    )


def _degree_variances(report: Report) -> Panels:
    table, truth = report["degree_variances"], report["truth"]
    degree = table["degree"]
    kaula = (2 * np.array(degree) + 1) * kaula_rms(degree[-1])[2:] ** 2
    curves = [
        ("Kaula's rule", kaula, colours.GREY, "dashed"),
        ("Signal", table["signal"], colours.INK, "solid"),
        ("Difference to the reference", table["difference_to_reference"], colours.SKY, "dashed"),
        ("Change since the last cycle", table["change_since_last_cycle"], colours.GREEN, "solid"),
        ("Formal error", table["formal_error"], colours.BLUE, "solid"),
        *([("True error", truth["degree_variance"], colours.RED, "solid")] if truth else []),
    ]
    if table["change_since_last_cycle"] == table["difference_to_reference"]:  # the first cycle
        del curves[3]
    caption = "The sum of C² + S² over all orders, with those of the polar gap."
    undamped = table.get("undamped_signal", table["signal"])  # older reports have none
    if np.max(np.divide(undamped, np.maximum(table["signal"], 1e-100))) > _VISIBLY_DAMPED:
        curves[1:2] = [
            ("Signal, with the prior's part", undamped, colours.INK, "solid"),
            ("Signal, as measured so far", table["signal"], colours.INK, "dashed"),
        ]
        caption += " Where the data are too few, the estimate has less power than the Earth."
    variances = np.array([values for _, values, _, _ in curves])
    # The flattening is 20,000 times any other degree, and is left to run off the top.
    top = 3 * variances[:, 1:].max(initial=kaula[0]) if len(degree) > 1 else None
    views = []
    for name, axis, factor, power in (
        ("Variance", Axis(label="Degree variance"), 1.0, 1.0),
        ("Geoid", Axis(label="Geoid per degree", unit="cm"), _CM * RADIUS_M, 0.5),
    ):
        axis.scale, axis.high = "log", top and factor * top**power
        series = [
            Series(name=label, x=degree, y=curve(factor * row**power), colour=colour, style=style)
            for (label, _, colour, style), row in zip(curves, variances, strict=True)
        ]
        views.append(Chart(name=name, x=_DEGREE_AXIS, y=axis, series=series))
    if undamped is not table["signal"]:
        views.append(_shares(degree, np.array(report["regularisation"]["contribution"])))
    return panel("degree-variances", "Degree variances", caption, views)


def _shares(degree: list[float], of_prior: Floats) -> Chart:
    series = [
        Series(name="Measured", x=degree, y=curve(100 * (1 - of_prior)), colour=colours.BLUE),
        Series(name="From the prior", x=degree, y=curve(100 * of_prior), colour=colours.GREY),
    ]
    y = Axis(label="Share of the degree", unit="%", low=0, high=100)
    return Chart(name="Measured", x=_DEGREE_AXIS, y=y, series=series)


def _cumulative_error(report: Report) -> Panels:
    degree, spectra = report["degree_variances"]["degree"], report["spectra"]
    curves = [
        ("Formal", spectra["error"]["cumulative_geoid_m"], colours.SKY),
        (
            "Formal, without the polar gap",
            spectra["error_without_polar_gap"]["cumulative_geoid_m"],
            colours.BLUE,
        ),
    ]
    if truth := report["truth"]:
        curves.append(("True", RADIUS_M * np.cumsum(truth["degree_variance"]) ** 0.5, colours.RED))
    series = [
        Series(name=name, x=degree, y=curve(_CM * np.array(error_m)), colour=colour)
        for name, error_m, colour in curves
    ]
    y = Axis(label="Geoid error", unit="cm", scale="log")
    caption = "The global RMS of all degrees up to each."
    chart = Chart(x=_DEGREE_AXIS, y=y, series=series)
    return panel("cumulative-error", "Cumulative geoid error", caption, [chart])


def _noise_chart(noise: Mapping[str, Report], specification: Specification) -> Chart:
    series = [
        Series(
            name=name,
            x=curve(np.array(spectrum["frequency_hz"]) * MILLI),
            y=curve(np.array(spectrum["asd_e"]) * MILLI),
            colour=colours.OF_COMPONENT[name],
        )
        for name, spectrum in noise.items()
    ]
    low_hz, high_hz = next(iter(noise.values()), {}).get("band_hz", GOCE_BAND_HZ)
    band = Shade(low=low_hz * MILLI, high=high_hz * MILLI, text="Measurement band")
    series += limits(noise, specification, band.low, band.high)
    name = " ".join(noise)
    return Chart(name=name, x=_FREQUENCY_AXIS, y=NOISE_AXIS, series=series, spans=[band])


def limits(
    names: Iterable[str], specification: Specification, low: float, high: float
) -> list[Series]:
    """The specification of those components that have one, as level lines."""
    return [
        Series(
            name=f"{name}, specified",
            x=[low, high],
            y=curve([specification[name] * MILLI] * 2),
            colour=colours.OF_COMPONENT[name],
            style="limit",
        )
        for name in names
        if name in specification
    ]
