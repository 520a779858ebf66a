"""Read the configuration file and lay command-line flags over it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from quicklook.config.cycle import CycleSettings, ReportSettings
from quicklook.config.service import HttpSettings, MqttSettings, ServiceSettings
from quicklook.earth.tides.settings import EarthSettings, TideSettings
from quicklook.errors import InputError
from quicklook.formats.settings import InputSettings
from quicklook.formats.text import read_toml
from quicklook.monitor.settings import AlarmSettings
from quicklook.preprocess.settings import ReductionSettings
from quicklook.settings import Section, describe
from quicklook.solve.settings import SolverSettings
from quicklook.store.settings import StoreSettings


class Config(Section):
    """Every setting of quicklook."""

    input: InputSettings = InputSettings()
    earth: EarthSettings = EarthSettings()
    tides: TideSettings = TideSettings()
    reduction: ReductionSettings = ReductionSettings()
    solver: SolverSettings = SolverSettings()
    cycle: CycleSettings = CycleSettings()
    report: ReportSettings = ReportSettings()
    alarms: AlarmSettings = AlarmSettings()
    store: StoreSettings = StoreSettings()
    mqtt: MqttSettings = MqttSettings()
    http: HttpSettings = HttpSettings()
    service: ServiceSettings = ServiceSettings()


class Override(NamedTuple):
    """A value for the setting `key` (``section.name``), and what to call it in an error."""

    key: str
    value: object
    origin: str


def load_config(path: Path | None = None, overrides: Iterable[Override] = ()) -> Config:
    """The checked configuration. Relative paths in the file start at the file's folder."""
    values: dict[str, Any] = {}
    if path is not None:
        try:
            config = Config.model_validate(read_toml(path), context={"folder": path.parent})
        except ValidationError as error:
            raise InputError(f"{path}: {describe(error)}") from None
        values = config.model_dump(exclude_unset=True)
    origins = {}
    for key, value, origin in overrides:
        section, name = key.split(".")
        values.setdefault(section, {})[name] = value
        origins[key] = origin
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        key, _, cause = describe(error).partition(": ")
        setting = ".".join(key.split(".")[:2])
        raise InputError(f"{origins.get(setting, key)}: {cause}") from None
