"""What differs from one mission to the next, in one place. The defaults are GOCE's."""

from typing import Any

from pydantic import Field

from quicklook.config.service import MqttSettings, Topic
from quicklook.data.instrument import GOCE_BAND_HZ, GOCE_NOISE_E
from quicklook.monitor.settings import AlarmSettings, NoiseSpecification
from quicklook.preprocess.settings import LOW_ORBITS_M, Range
from quicklook.settings import Section

_GOCE_PREFIX = "goce"
_GOCE = AlarmSettings()


class MissionSettings(Section):
    """The satellite. Each value is handed to the section that uses it, unless that sets it."""

    topic_prefix: Topic = _GOCE_PREFIX
    """The start of every MQTT topic."""
    band_hz: Range = GOCE_BAND_HZ
    """The gradiometer's measurement band."""
    first_noise_e: float = Field(GOCE_NOISE_E, gt=0)
    """The first guess of its noise in the band, in E/sqrt(Hz); below, it rises as 1/f."""
    radius_range_m: Range = LOW_ORBITS_M
    """A position outside these radii is a fill value."""
    specification_e: NoiseSpecification = _GOCE.specification_e
    """The most noise that each component may have in the band, in E/sqrt(Hz)."""
    roll_deg: float = Field(_GOCE.roll_deg, gt=0)
    """The gradiometer may turn this far about the flight direction."""
    pitch_deg: float = Field(_GOCE.pitch_deg, gt=0)
    """The gradiometer may turn this far about the orbit's normal."""
    yaw_deg: float = Field(_GOCE.yaw_deg, gt=0)
    """The gradiometer may turn this far about the radius."""

    def values_for(self, section: Section) -> dict[str, Any]:
        """Those that were given here, and that `section` has under the same name or as topics."""
        given = self.model_dump(exclude_unset=True)
        if "topic_prefix" in given:
            given |= {
                key: self.topic_prefix.rstrip("/") + topic.removeprefix(_GOCE_PREFIX)
                for key, topic in MqttSettings()
                if key.endswith("_topic") and topic is not None
            }
        return {key: value for key, value in given.items() if key in type(section).model_fields}
