"""What every reader of measurements is given, and what it may hand back."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TextIO

import numpy as np
import structlog

from quicklook.arrays import Floats
from quicklook.data.series import OrbitSeries, Packet, Refusal
from quicklook.formats.settings import InputSettings

PartKind = Literal["gradients", "attitude", "accelerations", "kinematic", "covariances"]


@dataclass
class Source:
    """An open text file, or member of an archive."""

    name: str
    text: TextIO
    settings: InputSettings
    head: str = ""
    """How the text begins."""
    facts: dict[str, str] = field(default_factory=dict)
    """What the reader found out, for people: the time scale, the units."""
    _warned: set[str] = field(default_factory=set)

    def warn(self, cause: str, topic: str | None = None) -> None:
        """Once for the file, however many of its blocks give the same cause or topic."""
        if (topic or cause) not in self._warned:
            self._warned.add(topic or cause)
            structlog.get_logger().warning(cause, file=self.name)


class Part(NamedTuple):
    """Columns that make whole epochs only when joined on time with the other kinds."""

    origin: str
    kind: PartKind
    t_gps_s: Floats
    values: Floats
    """Six components in E, a flag and 1 if tides are removed; a quaternion; m/s2 in the GRF;
    an Earth-fixed position, a flag and 1 if its file was celestial; or a covariance in m2."""

    @classmethod
    def of_positions(cls, origin: str, series: OrbitSeries, is_celestial: bool) -> "Part":
        columns = [series.position_itrs_m, series.flag, np.full(len(series), is_celestial)]
        return cls(origin, "kinematic", series.t_gps_s, np.column_stack(columns))

    def positions(self) -> OrbitSeries:
        return OrbitSeries(
            t_gps_s=self.t_gps_s,
            flag=self.values[:, 3].astype(np.int64),
            orbit="kinematic",
            position_itrs_m=self.values[:, :3],
        )


Item = Packet | Refusal | Part
