"""What every group of settings shares: strictness, spans of time and one-line errors."""

import math
import re
from pathlib import Path
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
)

_UNIT_S = {"": 1.0, "s": 1.0, "m": 60.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


class Section(BaseModel):
    """A frozen group of settings that refuses unknown keys, so a typing slip is never ignored."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True
    )


def parse_span_s(value: object) -> float:
    """Seconds in a span such as ``90m``, ``6h``, ``1d`` or a plain number of seconds."""
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*([a-z]*)", str(value).strip().lower())
    if match is None or match[2] not in _UNIT_S:
        raise ValueError(f"{value!r} is not a span of time such as 30s, 90m, 6h or 1d")
    return float(match[1]) * _UNIT_S[match[2]]


def _fold_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _split_words(value: object) -> object:
    if isinstance(value, str):
        value = [word for word in re.split(r"[,\s]+", value) if word]
    if isinstance(value, list | tuple):
        words = [_fold_case(word) for word in value]
        return [] if words == ["none"] else words
    return value


Duration = Annotated[
    float, Field(ge=0), BeforeValidator(parse_span_s, json_schema_input_type=float | str)
]
"""A span of time in seconds, typed as a number or with a unit."""

AnyCase = BeforeValidator(_fold_case)
"""Annotation for a keyword that may be typed in any letter case."""

WordList = BeforeValidator(_split_words)
"""Annotation for a list that may also be typed as ``a,b,c``, or as ``none`` when empty."""


def describe(error: ValidationError) -> str:
    """The first problem of a failed validation, as one line that names the key."""
    problem = error.errors(include_url=False)[0]
    key = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{key}: unknown setting"
    cause = problem["msg"].removeprefix("Value error, ")
    if problem["type"] != "value_error" and isinstance(problem["input"], str | int | float):
        cause += f", not {str(problem['input'])[:60]!r}"
    return f"{key}: {cause}" if key else cause


def anchor_path(path: Path, info: ValidationInfo) -> Path:
    """A relative path starts at the folder of the file that names it."""
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


FilePath = Annotated[Path, AfterValidator(anchor_path)]
"""A path in a settings file."""
