"""Transfer coefficients, which each observable brings."""

from quicklook.observables import TRANSFERS

__all__ = ["TRANSFERS"]
