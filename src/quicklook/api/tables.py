"""Results as structured arrays, whose fields carry their units in their names."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Table = NDArray[np.void]


def table(columns: Mapping[str, ArrayLike]) -> Table:
    arrays = [np.asarray(column) for column in columns.values()]
    rows = np.empty(len(arrays[0]), [(n, a.dtype) for n, a in zip(columns, arrays, strict=True)])
    for name, array in zip(columns, arrays, strict=True):
        rows[name] = array
    return rows


def table_of(records: Sequence[Mapping[str, Any]], kinds: Mapping[str, type]) -> Table:
    """The keys `kinds` of each record. With no records it still has its fields."""
    return table({key: np.array([r[key] for r in records], kind) for key, kind in kinds.items()})
