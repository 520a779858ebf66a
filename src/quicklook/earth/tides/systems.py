"""A model of the Earth in another tide system."""

from dataclasses import replace

from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.permanent_tide import K20, TideSystem, c20_change

__all__ = ["K20", "to_tide_system"]


def to_tide_system(model: GravityModel, system: TideSystem) -> GravityModel:
    """Only C20 changes; "unknown" is taken as tide-free."""
    change = c20_change(model.tide_system, system)
    if not change:
        return replace(model, tide_system=system)
    model = model.to_degree(max(2, model.max_degree))
    c = model.c.copy()
    c[2, 0] += change
    return replace(model, c=c, tide_system=system)
