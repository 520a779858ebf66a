"""A streaming gravity-field processor for GOCE and missions like it.

The names in ``__all__`` are the public interface. All modules below are internal.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from quicklook.api.fields import SynthesisOperator, synthesise
    from quicklook.api.files import load_config, plot, read_measurements, read_model, replay
    from quicklook.api.folder import OutputFolder
    from quicklook.api.shtools import from_pyshtools, to_pyshtools
    from quicklook.combination.interface import combine, normals
    from quicklook.config.load import Config
    from quicklook.errors import InputError
    from quicklook.harmonics.model import GravityModel
    from quicklook.report.comparison import compare
    from quicklook.simulate.interface import simulate_mission

__all__ = [
    "Config",
    "GravityModel",
    "InputError",
    "OutputFolder",
    "SynthesisOperator",
    "combine",
    "compare",
    "from_pyshtools",
    "load_config",
    "normals",
    "plot",
    "read_measurements",
    "read_model",
    "replay",
    "simulate_mission",
    "synthesise",
    "to_pyshtools",
]

_HOMES = {
    "api.fields": ("SynthesisOperator", "synthesise"),
    "api.files": ("load_config", "plot", "read_measurements", "read_model", "replay"),
    "api.folder": ("OutputFolder",),
    "api.shtools": ("from_pyshtools", "to_pyshtools"),
    "combination.interface": ("combine", "normals"),
    "config.load": ("Config",),
    "errors": ("InputError",),
    "harmonics.model": ("GravityModel",),
    "report.comparison": ("compare",),
    "simulate.interface": ("simulate_mission",),
}


def __getattr__(name: str) -> object:
    # Loaded on first use, so that the command line starts at once.
    from importlib import import_module

    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"quicklook.{module}"), name)
    raise AttributeError(f"module 'quicklook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
