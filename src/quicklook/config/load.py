"""Read the configuration file and lay command-line flags over it."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import Field, ValidationError, ValidationInfo, field_validator, model_validator

from quicklook.config.combination import CombinationSettings
from quicklook.config.cycle import CycleSettings, ReportSettings
from quicklook.config.mission import MissionSettings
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

    mission: MissionSettings = MissionSettings()
    input: InputSettings = InputSettings()
    earth: EarthSettings = EarthSettings()
    tides: TideSettings = TideSettings()
    reduction: ReductionSettings = Field(ReductionSettings(), validate_default=True)
    solver: SolverSettings = SolverSettings()
    combination: CombinationSettings = CombinationSettings()
    cycle: CycleSettings = CycleSettings()
    report: ReportSettings = ReportSettings()
    alarms: AlarmSettings = Field(AlarmSettings(), validate_default=True)
    store: StoreSettings = StoreSettings()
    mqtt: MqttSettings = Field(MqttSettings(), validate_default=True)
    http: HttpSettings = HttpSettings()
    service: ServiceSettings = ServiceSettings()

    @field_validator("reduction", "alarms", "mqtt")
    @classmethod
    def _take_from_mission(cls, section: Section, info: ValidationInfo) -> Section:
        """`mission` is checked first, as the first field; it is absent if that failed."""
        handed = info.data["mission"].values_for(section) if "mission" in info.data else {}
        if not handed:
            return section
        return section.model_validate(handed | section.model_dump(exclude_unset=True))

    @model_validator(mode="after")
    def _count_handed_values_as_given(self) -> Self:
        """So a section that is saved without `mission` still has them."""
        self.model_fields_set.update(name for name, part in self if part.model_fields_set)
        return self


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
