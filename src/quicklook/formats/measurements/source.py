"""What every reader of measurements is given, and what it may hand back."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TextIO

from quicklook.arrays import Floats
from quicklook.data.series import Packet, Refusal
from quicklook.formats.settings import InputSettings

PartKind = Literal["gradients", "attitude", "accelerations"]


@dataclass
class Source:
    """An open text file, or member of an archive."""

    name: str
    text: TextIO
    settings: InputSettings
    facts: dict[str, str] = field(default_factory=dict)
    """What the reader found out, for people: the time scale, the units."""


class Part(NamedTuple):
    """Columns that make gradiometer epochs only when joined on time with the other kinds."""

    origin: str
    kind: PartKind
    t_gps_s: Floats
    values: Floats
    """Six components in E, a flag and 1 if tides are removed; a quaternion; or m/s2 in the GRF."""


Item = Packet | Refusal | Part
