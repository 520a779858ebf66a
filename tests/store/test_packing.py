from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytest

from quicklook.arrays import Floats
from quicklook.store.packing import freeze, thaw


class Pair(NamedTuple):
    name: str
    value: complex


@dataclass(frozen=True)
class Leaf:
    values: Floats


@dataclass(frozen=True)
class Tree:
    by_key: dict[tuple[int, str], Leaf | Pair]
    runs: Sequence[tuple[float, ...]]
    names: frozenset[str]
    inner: "Tree | None" = None


def test_any_nesting_of_records_comes_back_with_its_types():
    inner = Tree({(1, "array"): Pair("list", 1 - 2j)}, [(np.inf, 0.1), ()], frozenset("ab"))
    values = np.arange(6, dtype=np.float32).reshape(2, 3)
    back = thaw(freeze(Tree({(2, ""): Leaf(values)}, [], frozenset(), inner)), Tree)
    assert back.inner == inner
    assert type(back.inner.by_key[1, "array"]) is Pair
    np.testing.assert_array_equal(back.by_key[2, ""].values, values, strict=True)


def test_only_classes_that_the_hints_name_are_made():
    with pytest.raises(KeyError, match="Pair"):
        thaw(freeze(Leaf(Pair("", 0))), Leaf)
