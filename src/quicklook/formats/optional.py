"""Libraries that only make reading faster, and so may be missing."""

import importlib
from functools import cache
from typing import Any


@cache
def installed(name: str) -> Any:
    """The module, or None."""
    try:
        return importlib.import_module(name)
    except ImportError:
        return None
