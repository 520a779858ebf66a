"""Nested values with arrays in them as one ``.npz`` archive: the arrays, and JSON for the rest."""

import io
import json
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np


def pack(value: object) -> bytes:
    """Dataclasses are written as dictionaries of their fields."""
    arrays: dict[str, Any] = {}

    def plain(item: object) -> object:
        if isinstance(item, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = item
            return {"array": name}
        if isinstance(item, np.generic):
            return item.item()
        if is_dataclass(item):
            return {field.name: getattr(item, field.name) for field in fields(item)}
        raise TypeError(f"{type(item).__name__} cannot be stored")

    text, buffer = json.dumps(value, default=plain), io.BytesIO()
    np.savez(buffer, json=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> Any:
    """Dictionaries, lists and arrays. No code is run."""
    with np.load(io.BytesIO(data)) as archive:
        return json.loads(
            archive["json"].tobytes(),
            object_hook=lambda item: archive[item["array"]] if item.keys() == {"array"} else item,
        )
