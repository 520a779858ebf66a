"""What the reduction hands to the solver: evenly sampled, gap-free arcs, and what was amiss."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import pairwise
from typing import Any, Literal

import numpy as np

from quicklook.arrays import Floats, Ints
from quicklook.data.instrument import GOCE_BAND_HZ, GOCE_NOISE_E, Band
from quicklook.data.series import Stream
from quicklook.harmonics.ladder import Quantity

SHORTEST_ARC = 12
"""Epochs; the arc's own polynomial would take most of a shorter one."""


@dataclass(frozen=True, eq=False)
class Arcs:
    """Observations less the reference field and the tides, arc after arc."""

    observable: str
    """Its name in `observables.OBSERVABLES`."""
    quantity: Quantity
    """The tensor in E, the potential in m2/s2, or gravity in m/s2."""
    components: tuple[str, ...]
    source: Stream
    step_s: float
    thinned_by: int
    lengths: Ints
    t_gps_s: Floats
    values: Floats
    """(n, components). A component that was not measured is NaN throughout."""
    position_itrs_m: Floats
    normal_itrs: Floats
    """(n, 3), the unit normal of the osculating orbital plane."""
    rotation: Floats | None = None
    """(n, 3, 3), from the ITRS to the frame of the values: the GRF, or the LORF for gravity."""
    accelerometer_work_m2_s2: Floats | None = None
    """(n,), the part of an energy balance that came from the accelerometer."""
    acceleration_m_s2: Floats | None = None
    """(n, 3), what the accelerometer measured, in the frame of the values."""
    variance: Floats | None = None
    """(n, components), in proportion to that of the noise, as far as the input tells."""
    regressors: dict[str, Floats] = field(default_factory=dict)
    """Further series, a row an epoch, from which the instrument's parameters get their columns."""
    band_hz: Band = GOCE_BAND_HZ
    """Of gradients: the instrument's measurement band."""
    first_noise_e: float = GOCE_NOISE_E
    """Of gradients: the noise expected in that band, in E/sqrt(Hz)."""

    def __len__(self) -> int:
        return len(self.t_gps_s)

    @property
    def names(self) -> tuple[str, ...]:
        """The components that were measured."""
        measured = np.isfinite(self.values[0])
        return tuple(name for name, has in zip(self.components, measured, strict=True) if has)

    @property
    def kind(self) -> str:
        """Arcs of one kind can be joined, and share their noise models."""
        return f"{self.source} {self.quantity} {self.step_s:.3g}s"

    @property
    def bounds(self) -> Ints:
        """Arc i is the rows from ``bounds[i]`` to ``bounds[i + 1]``."""
        return np.concatenate([[0], np.cumsum(self.lengths)])

    def slices(self) -> Iterator[slice]:
        return (slice(a, b) for a, b in pairwise(self.bounds.tolist()))

    def component(self, name: str) -> Floats:
        return self.values[:, self.components.index(name)]


def join(parts: Sequence[Arcs]) -> list[Arcs]:
    """One `Arcs` for each kind and set of components, the longest span of time first."""
    groups: dict[tuple[str, tuple[str, ...]], list[Arcs]] = {}
    for part in parts:
        groups.setdefault((part.kind, part.names), []).append(part)
    joined = []
    for group in groups.values():
        arrays = _concatenated([{f.name: getattr(p, f.name) for f in fields(Arcs)} for p in group])
        regressors = _concatenated([part.regressors for part in group])
        joined.append(replace(group[0], **arrays, regressors=regressors))
    return sorted(joined, key=lambda arcs: -len(arcs) * arcs.step_s)


def _concatenated(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The arrays of all parts, by name. Arcs of one observable all have the same ones."""
    names = [name for name, value in parts[0].items() if isinstance(value, np.ndarray)]
    return {name: np.concatenate([part[name] for part in parts]) for name in names}


@dataclass(frozen=True)
class Event:
    """Something that the screening found."""

    kind: Literal["spike", "step", "unusable", "transient", "hole"]
    """Unusable epochs were flagged or not finite. A transient rings in several components."""
    source: Stream
    component: str
    """A gradient, "energy", "position", "velocity", or "" for whole epochs."""
    start_gps_s: float
    end_gps_s: float
    size: float
    """In the component's unit; for unusable epochs, their number."""
    threshold: float = 0.0


@dataclass(frozen=True)
class Tally:
    """What became of one stream's epochs. The rest wait for an orbit, or are the other orbit's."""

    received: int = 0
    used: int = 0
    rejected: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            self.received + other.received, self.used + other.used, self.rejected + other.rejected
        )


@dataclass(frozen=True)
class Reduced:
    """One tile after the reduction."""

    arcs: list[Arcs]
    events: list[Event]
    tallies: dict[Stream, Tally]
    coverage: dict[Stream, list[tuple[float, float, float]]]
    """Per stream, each unbroken run of received epochs: first time, last time and step."""
