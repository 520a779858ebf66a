"""Nested values with arrays in them as one ``.npz`` archive: the arrays, and JSON for the rest.

`pack` takes plain values under explicit keys, for what must last. `freeze` takes any record under
its Python names, for caches that only the same code reads again. No code in a file is run.
"""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from typing import Any, TypeVar, cast, get_args, get_origin, get_type_hints

import numpy as np

T = TypeVar("T")

_COLLECTIONS: dict[str, type] = {c.__name__: c for c in (list, tuple, set, frozenset)}


def pack(value: object) -> bytes:
    """Dictionaries with text keys, lists, numbers, text and arrays."""
    arrays: dict[str, Any] = {}

    def plain(item: object) -> object:
        if isinstance(item, np.ndarray):
            arrays[name := f"array{len(arrays)}"] = item
            return {"array": name}
        if isinstance(item, np.generic):
            return item.item()
        raise TypeError(f"{type(item).__name__} cannot be stored")

    text, buffer = json.dumps(value, default=plain), io.BytesIO()
    np.savez(buffer, json=np.frombuffer(text.encode(), np.uint8), **arrays)
    return buffer.getvalue()


def unpack(data: bytes) -> Any:
    with np.load(io.BytesIO(data)) as archive:
        return json.loads(
            archive["json"].tobytes(),
            object_hook=lambda item: archive[item["array"]] if item.keys() == {"array"} else item,
        )


def freeze(value: object) -> bytes:
    """Dataclasses, named tuples, dictionaries and collections, nested in any way."""
    return pack(_tagged(value))


def thaw(data: bytes, kind: type[T]) -> T:
    """What `freeze` was given. Only classes that the type hints of `kind` lead to are made."""
    return cast(T, _untagged(unpack(data), _records(cast(Any, kind))))


def _tagged(value: Any) -> object:
    """Whatever JSON would confuse becomes ``[tag, *parts]``."""
    if names := _field_names(type(value)):
        return [_tag(type(value)), *(_tagged(getattr(value, name)) for name in names)]
    if isinstance(value, Mapping):
        return ["dict", *(_tagged(pair) for pair in value.items())]
    if isinstance(value, complex):
        return ["complex", value.real, value.imag]
    if type(value) in _COLLECTIONS.values():
        return [type(value).__name__, *map(_tagged, value)]
    return value


def _untagged(value: Any, records: Mapping[str, type]) -> Any:
    if not isinstance(value, list):
        return value
    tag, parts = value[0], [_untagged(part, records) for part in value[1:]]
    if tag == "dict":
        return dict(parts)
    if tag == "complex":
        return complex(*parts)
    if tag in _COLLECTIONS:
        return _COLLECTIONS[tag](parts)
    return records[tag](**dict(zip(_field_names(records[tag]), parts, strict=True)))


@cache
def _records(root: Any) -> dict[str, type]:
    found: dict[str, type] = {}
    hints = [root]
    while hints:
        hint = hints.pop()
        hints += get_args(hint)
        hint = get_origin(hint) or hint
        if isinstance(hint, type) and _field_names(hint) and _tag(hint) not in found:
            found[_tag(hint)] = hint
            hints += [*get_type_hints(hint).values(), *hint.__subclasses__()]
    return found


def _field_names(kind: type) -> tuple[str, ...]:
    if is_dataclass(kind):
        return tuple(field.name for field in fields(kind) if field.init)
    return getattr(kind, "_fields", ())


def _tag(kind: type) -> str:
    return f"{kind.__module__}.{kind.__qualname__}"
