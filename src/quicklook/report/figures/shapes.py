"""The three kinds of drawing: lines, cells and spans of time."""

import base64
from collections.abc import Iterable
from typing import Annotated, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import BaseModel, Field

from quicklook.arrays import Floats
from quicklook.earth.time import gps_minus_utc_s

Tone = Literal["neutral", "data", "warning", "alarm"]
Palette = Literal["sequential", "diverging"]

_GPS_EPOCH_UNIX_S = 315964800
_LEVELS = 254


class Axis(BaseModel):
    """Limits that are not given follow from the data. Times are Unix seconds."""

    label: str
    unit: str = ""
    scale: Literal["linear", "whole", "log", "time"] = "linear"
    low: float | None = None
    high: float | None = None

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def limits(self) -> tuple[float, float]:
        assert self.low is not None
        assert self.high is not None
        return self.low, self.high


class Series(BaseModel):
    name: str
    x: list[float]
    y: list[float | None]
    colour: str
    sigma: list[float | None] = []
    """If given, the half length of each value's error bar."""
    style: Literal["solid", "dashed", "dots", "limit"] = "solid"
    """A limit belongs to the series of its colour, and has no entry in the legend."""


class Shade(BaseModel):
    """A stretch of the x axis."""

    low: float
    high: float
    text: str
    tone: Tone = "neutral"


class Chart(BaseModel):
    type: Literal["chart"] = "chart"
    name: str = ""
    x: Axis
    y: Axis
    series: list[Series]
    spans: list[Shade] = []


class Raster(BaseModel):
    """Cells, row by row from the top. Without axes they cover the globe, from 180 degrees west."""

    type: Literal["raster"] = "raster"
    name: str = ""
    axes: tuple[Axis, Axis] | None
    value: Axis
    palette: Palette
    grey_gaps: bool = True
    """Whether empty cells are missing data, and not just outside the shape."""
    magnetic: bool = False
    """Whether a map shows the magnetic poles and the auroral ovals."""
    columns: int = Field(gt=0)
    levels: str
    """One byte a cell, in base64: 0 is empty, and 1 to 255 span the limits of `value`."""

    @classmethod
    def of(
        cls,
        values: Floats,
        value: Axis,
        palette: Palette,
        name: str = "",
        axes: tuple[Axis, Axis] | None = None,
        magnetic: bool = False,
    ) -> Self:
        """NaN is empty; values beyond the limits get the last colour."""
        low, high = value.limits
        clipped = np.clip(values, low, high)
        if value.scale == "log":
            clipped, low, high = np.log(clipped), np.log(low), np.log(high)
        levels = np.nan_to_num(1.5 + _LEVELS * (clipped - low) / (high - low)).astype(np.uint8)
        text = base64.b64encode(levels.tobytes()).decode()
        return cls(
            name=name,
            axes=axes,
            value=value,
            palette=palette,
            magnetic=magnetic,
            columns=values.shape[1],
            levels=text,
        )

    def values(self) -> Floats:
        levels = np.frombuffer(base64.b64decode(self.levels), np.uint8).reshape(-1, self.columns)
        spaced = np.geomspace if self.value.scale == "log" else np.linspace
        return np.asarray(np.append(np.nan, spaced(*self.value.limits, _LEVELS + 1))[levels])


class Timeline(BaseModel):
    type: Literal["timeline"] = "timeline"
    name: str = ""
    x: Axis
    lanes: dict[str, list[Shade]]


View = Annotated[Chart | Raster | Timeline, Field(discriminator="type")]


class Panel(BaseModel):
    """A figure. Its views are tabs on the page, and stand side by side on paper."""

    title: str
    caption: str
    views: list[View]


Panels = dict[str, Panel]
"""By the names that `quicklook plot` gives their files."""


def panel(key: str, title: str, caption: str, views: Iterable[View]) -> Panels:
    """The figure, or nothing if there is nothing in it."""
    filled = [view for view in views if not isinstance(view, Chart) or view.series]
    return {key: Panel(title=title, caption=caption, views=filled)} if filled else {}


def curve(values: ArrayLike | list[float | None]) -> list[float | None]:
    """To five digits, which is all that a plot needs; what is not finite leaves a gap."""
    numbers = np.asarray(values, dtype=float)
    finite = np.isfinite(numbers)
    shift = 10 ** (4 - np.floor(np.log10(np.where(finite, abs(numbers), 1) + 1e-100))).clip(0)
    rounded: list[float | None] = (np.rint(numbers * shift) / shift).tolist()
    for index in np.flatnonzero(~finite):
        rounded[index] = None
    return rounded


def unix_s(t_gps_s: ArrayLike) -> Floats:
    t = np.asarray(t_gps_s, dtype=float)
    return np.asarray(t - gps_minus_utc_s(t) + _GPS_EPOCH_UNIX_S)


def time_axis(start_gps_s: float, end_gps_s: float) -> Axis:
    low, high = unix_s([start_gps_s, end_gps_s])
    return Axis(label="Time", unit="UTC", scale="time", low=low, high=high)


def about_zero(label: str, unit: str, values: Floats, quantile: float = 0.995) -> Axis:
    """Limits for a diverging palette, which a few extreme cells do not stretch."""
    sizes = np.abs(values[np.isfinite(values)])
    limit = float(np.quantile(sizes, quantile)) if sizes.size else 0.0
    return Axis(label=label, unit=unit, low=-(limit or 1.0), high=limit or 1.0)
