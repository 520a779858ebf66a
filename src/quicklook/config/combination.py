"""The inputs of a combination, which may also be a fixed part of every cycle."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from quicklook.settings import AnyCase, FilePath, Section


class CombinationInput(Section):
    """A file or an output folder, with what it leaves unsaid."""

    path: FilePath
    weight: float | None = Field(None, ge=1e-30, le=1e30)
    """Fixes the factor on its normal equations: one over that on its variances."""
    sigma: float | None = Field(None, ge=1e-15, le=1e15)
    """The standard deviation of every value, in E, mGal, m or m2/s2. It outranks a column."""
    bias: bool = False
    """Estimate a constant in its values, such as the offset of a height datum."""
    tide_system: Annotated[Literal["tide_free", "zero_tide", "mean_tide"] | None, AnyCase] = None
    """If the file states none."""


def _path_alone(value: object) -> object:
    return {"path": value} if isinstance(value, str) else value


class CombinationSettings(Section):
    """Other sources of the field."""

    inputs: tuple[Annotated[CombinationInput, BeforeValidator(_path_alone)], ...] = ()
    """These join every cycle, with the weight that they are given, or 1."""
