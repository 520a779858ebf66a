"""Draw a figure with matplotlib."""

import math

import matplotlib as mpl
import numpy as np
from matplotlib import dates, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as PaperAxis
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from quicklook.arrays import Floats
from quicklook.report.figures import colours
from quicklook.report.figures.binning import cell_of
from quicklook.report.figures.globe import OUTLINE_UNITS, Outlines, unproject
from quicklook.report.figures.shapes import Axis, Chart, Panel, Raster, Timeline

_VIEW_INCHES = (7.0, 4.0)
_TEXT_INCHES = 0.3
_MAP_ROWS = 480
_EMPTY = "#d5d9de"
_LINE_STYLES = {"solid": "-", "dashed": "--", "dots": ".-", "limit": ":"}


def draw(panel: Panel, outlines: Outlines, subtitle: str) -> Figure:
    """A figure that belongs to no window, and so needs no backend."""
    columns = min(len(panel.views), 2)
    rows = math.ceil(len(panel.views) / columns)
    width, height = _VIEW_INCHES[0] * columns, _VIEW_INCHES[1] * rows + 2 * _TEXT_INCHES

    def add_axes(index: int, left: float, right: float) -> Axes:
        row, column = divmod(index, columns)
        x = column * _VIEW_INCHES[0] + left
        y = (rows - 1 - row) * _VIEW_INCHES[1] + _TEXT_INCHES + 0.55
        return figure.add_axes(
            (x / width, y / height, (right - left) / width, (_VIEW_INCHES[1] - 0.8) / height)
        )

    # Margins are fixed, in inches, because a layout engine would draw everything twice.
    with mpl.rc_context({"text.usetex": False, "font.size": 9}):
        figure = Figure((width, height))
        title = f"{panel.title}: {subtitle}"
        figure.suptitle(title, y=1 - 0.12 / height, fontweight="bold", parse_math=False)
        figure.supxlabel(panel.caption, y=0.1 / height, fontsize=8, color="0.3")
        for index, view in enumerate(panel.views):
            if isinstance(view, Chart):
                _chart(axes := add_axes(index, 0.85, 6.7), view)
            elif isinstance(view, Raster):
                axes = add_axes(index, 0.7 if view.axes else 0.1, 5.65)
                _raster(axes, add_axes(index, 5.8, 5.93), view, outlines)
            else:
                _timeline(axes := add_axes(index, 1.7, 6.7), view)
            axes.set_title(view.name, fontsize=9, y=1)
    return figure


def _chart(axes: Axes, chart: Chart) -> None:
    for span in chart.spans:
        low, high = _along(chart.x, [span.low, span.high])
        axes.axvspan(low, high, color=colours.OF_TONE[span.tone], alpha=0.15)
    positive = False
    for series in chart.series:
        y = np.array(series.y, dtype=float)
        positive |= bool((y > 0).any())
        colour = "black" if series.colour == colours.INK else series.colour
        if series.sigma:
            sigma = np.array(series.sigma, dtype=float)
            axes.vlines(_along(chart.x, series.x), y - sigma, y + sigma, colour, linewidth=1.2)
        axes.plot(
            _along(chart.x, series.x),
            y,
            _LINE_STYLES["dots" if len(y) == 1 else series.style],
            color=colour,
            label=None if series.style == "limit" else series.name,
            linewidth=1.2,
        )
    if chart.x.scale == "log":
        axes.set_xscale("log")
    if chart.y.scale == "log" and positive:
        axes.set_yscale("log", nonpositive="mask")
    axes.set_ylim(chart.y.low, chart.y.high)
    _label(axes.xaxis, chart.x)
    _label(axes.yaxis, chart.y)
    axes.grid(alpha=0.25)
    axes.legend(fontsize=8)


def _raster(axes: Axes, bar: Axes, raster: Raster, outlines: Outlines) -> None:
    palette = LinearSegmentedColormap.from_list("", colours.PALETTES[raster.palette])
    norm = (LogNorm if raster.value.scale == "log" else Normalize)(*raster.value.limits)
    values = raster.values()
    if raster.axes is not None:
        x, y = raster.axes
        left, right = _along(x, x.limits)
        extent = (left, right, *y.limits)
        image = axes.imshow(
            values, palette, norm, aspect="auto", interpolation="none", extent=extent
        )
        axes.set_facecolor(_EMPTY if raster.grey_gaps else "white")
        _label(axes.xaxis, x)
        _label(axes.yaxis, y)
    else:
        middles = [(np.arange(n) + 0.5) * 2 / n - 1 for n in (2 * _MAP_ROWS, _MAP_ROWS)]
        lon_deg, lat_deg = unproject(middles[0], -middles[1][:, None])
        row = cell_of(lat_deg, 90, -90, len(values))
        on_map = values[row, cell_of(lon_deg, -180, 180, raster.columns)]
        on_map[abs(lon_deg) > 180] = np.nan
        axes.fill(*_points(outlines.graticule[0]).T, *_points(outlines.graticule[6]).T, c=_EMPTY)
        image = axes.imshow(
            on_map,
            palette,
            norm,
            aspect=0.5,
            interpolation="none",
            extent=(-1, 1, -1, 1),
            zorder=1.5,
        )
        for lines, alpha in ((outlines.graticule, 0.25), (outlines.coast, 0.8)):
            drawn = [_points(line) for line in lines]
            axes.add_collection(LineCollection(drawn, colors="k", linewidths=0.4, alpha=alpha))
        if raster.magnetic:
            for lines, style, width in (
                (outlines.ovals, "--", 0.8),
                (outlines.magnetic_poles, "-", 2),
            ):
                for line in lines:
                    axes.plot(*_points(line).T, style, color=colours.MAGNETIC, linewidth=width)
        axes.set_axis_off()
    Colorbar(bar, image)
    _label(bar.yaxis, raster.value)


def _timeline(axes: Axes, timeline: Timeline) -> None:
    for row, spans in enumerate(timeline.lanes.values()):
        ends = _along(timeline.x, [(span.low, span.high) for span in spans])
        tones = [colours.OF_TONE[span.tone] for span in spans]
        bars = [(low, high - low) for low, high in ends]
        axes.broken_barh(bars, (row - 0.3, 0.6), color=tones, linewidth=0.8)
    axes.set_yticks(range(len(timeline.lanes)), timeline.lanes, parse_math=False)
    axes.set_ylim(max(len(timeline.lanes), 4) - 0.5, -0.5)
    _label(axes.xaxis, timeline.x)


def _points(line: list[int]) -> Floats:
    return np.asarray(np.reshape(line, (-1, 2)) / OUTLINE_UNITS)


def _along(axis: Axis, values: ArrayLike) -> Floats:
    numbers = np.asarray(values, dtype=float)
    if axis.scale != "time":
        return numbers
    return np.asarray(dates.date2num(numbers.astype("datetime64[s]")))  # type: ignore[no-untyped-call]


def _label(drawn: PaperAxis, axis: Axis) -> None:
    drawn.set_label_text(axis.title)
    if axis.scale == "whole":
        drawn.set_major_locator(ticker.MaxNLocator("auto", integer=True, min_n_ticks=1))
    elif drawn.get_scale() == "log":
        low, high = drawn.get_view_interval()
        drawn.set_minor_locator(ticker.NullLocator())
        if high < 1e3 * low:
            drawn.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        if 1e-3 < low < high < 1e6:
            drawn.set_major_formatter("{x:g}")
        else:
            drawn.set_major_formatter(ticker.LogFormatterSciNotation(minor_thresholds=(3, 3)))
    elif axis.scale == "time":
        locator = dates.AutoDateLocator("UTC", minticks=3, maxticks=8)  # type: ignore[no-untyped-call]
        drawn.set_major_locator(locator)
        drawn.set_major_formatter(dates.ConciseDateFormatter(locator, tz="UTC"))  # type: ignore[no-untyped-call]
