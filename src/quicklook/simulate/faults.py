"""Faults as a scenario lists them, and the events that they expand to."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from quicklook.arrays import Floats
from quicklook.data.series import STREAMS, Stream
from quicklook.harmonics.tensors import COMPONENTS
from quicklook.settings import AnyCase, Duration, Section
from quicklook.simulate.randomness import random_stream

FaultKind = Literal[
    "gap", "lost_packets", "flag", "nan",
    "spike", "step", "noise", "scale", "time_offset", "attitude",
    "orbit_jump", "orbit_outlier", "manoeuvre", "energy_drift",
]  # fmt: skip

ATTITUDE_AXES = ("roll", "pitch", "yaw")
ORBIT_AXES = ("along", "cross", "radial")
LARGEST_TIME_OFFSET_S = 60.0

_SGG: tuple[Stream, ...] = ("sgg",)
_SST: tuple[Stream, ...] = ("reduced-dynamic", "kinematic")
_GROUPS: dict[str, tuple[Stream, ...]] = {"all": STREAMS, "sst": _SST, **{s: (s,) for s in STREAMS}}


class _Rules(NamedTuple):
    """What a kind of fault acts on, and its defaults."""

    streams: tuple[Stream, ...]
    """Empty for a force on the spacecraft."""
    duration_s: float | None
    """0 is one epoch; None lasts to the end of the run."""
    size: float | None = None
    unit: str | None = None
    components: tuple[str, ...] = ()
    drawn: int = 3
    """A component that is not given is drawn from the first so many."""
    largest: float = np.inf


_RULES: dict[FaultKind, _Rules] = {
    "gap": _Rules(STREAMS, 600.0),
    "lost_packets": _Rules(STREAMS, 0.0),
    "flag": _Rules(STREAMS, 0.0),
    "nan": _Rules(STREAMS, 0.0),
    "spike": _Rules(_SGG, 0.0, 10.0, "E", COMPONENTS),
    "step": _Rules(_SGG, None, 1.0, "E", COMPONENTS),
    "noise": _Rules(_SGG, 7200.0, 2.0, "factor", COMPONENTS),
    "scale": _Rules(_SGG, None, 1.01, "factor", COMPONENTS),
    "time_offset": _Rules(_SGG, None, 0.5, "s", largest=LARGEST_TIME_OFFSET_S),
    "attitude": _Rules(_SGG, 1800.0, 15.0, "deg", ATTITUDE_AXES, largest=180.0),
    "orbit_jump": _Rules(_SST, 3600.0, 1.0, "m", ORBIT_AXES),
    "orbit_outlier": _Rules(_SST, 0.0, 5.0, "m", ORBIT_AXES),
    "manoeuvre": _Rules((), 60.0, 0.01, "m/s", ORBIT_AXES, drawn=1, largest=10.0),
    "energy_drift": _Rules((), 21600.0, 1e-6, "m/s2", largest=1e-4),
}


@dataclass(frozen=True)
class Fault:
    """One injected event, from `start_gps_s` to before `end_gps_s`.

    If the two are equal, it strikes the first epoch from then on.
    """

    kind: FaultKind
    start_gps_s: float
    end_gps_s: float
    streams: tuple[Stream, ...]
    """The data that it spoils; empty for a force on the spacecraft."""
    component: str | None
    size: float | None
    unit: str | None

    @property
    def amount(self) -> float:
        """The size, or 0 for a kind that has none."""
        return self.size or 0.0

    def touches(self, previous_gps_s: float, last_gps_s: float) -> bool:
        """Whether it can strike the epochs after `previous_gps_s`, up to `last_gps_s`."""
        return self.end_gps_s > previous_gps_s and self.start_gps_s <= last_gps_s

    def rows(self, t_gps_s: Floats) -> slice:
        """Those of the sorted epochs that it strikes."""
        first, stop = np.searchsorted(t_gps_s, [self.start_gps_s, self.end_gps_s]).tolist()
        return slice(first, first + 1 if self.start_gps_s == self.end_gps_s else stop)


class FaultSection(Section):
    """A fault, or with `count` a number of them at random times."""

    kind: Annotated[FaultKind, AnyCase]
    """What goes wrong."""
    start: Duration = 0.0
    """Time from the start of the run; with `count`, the earliest."""
    duration: Duration | None = None
    """How long each event lasts; the default depends on the kind."""
    stream: Annotated[Literal["all", "sgg", "sst", "reduced-dynamic", "kinematic"], AnyCase] = "all"
    """The data that it strikes, among those that the kind applies to."""
    component: Annotated[str, AnyCase] | None = None
    """A gradient component, an attitude axis or an orbit direction; drawn if not given."""
    size: float | None = None
    """In the unit of the kind."""
    size_max: float | None = None
    """Sizes are drawn log-uniformly from `size` to this; those of spikes and jumps get a sign."""
    count: int | None = Field(None, ge=1, le=100_000)
    """So many events start at random times."""
    until: Duration | None = None
    """With `count`, the latest start; by default the last that lets an event finish."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        rules, kind = _RULES[self.kind], self.kind
        if self.component is not None and self.component not in rules.components:
            raise ValueError(f"{kind} takes as component: {', '.join(rules.components) or 'none'}")
        if self.stream != "all" and not self.streams(STREAMS):
            raise ValueError(f"{kind} does not apply to the stream {self.stream}")
        sizes = [size for size in (self.size, self.size_max) if size is not None]
        if sizes and rules.size is None:
            raise ValueError(f"{kind} has no size")
        if any(abs(size) > rules.largest for size in sizes):
            raise ValueError(f"the size of {kind} is at most {rules.largest:g} {rules.unit}")
        if self.size_max is not None and not 0 < (self.size or 0) <= self.size_max:
            raise ValueError("size_max needs a positive size that is no larger")
        if self.until is not None and (self.count is None or self.until < self.start):
            raise ValueError("until needs a count, and a start that is no later")
        is_brief = self.duration is not None and self.duration < 1
        if is_brief and (self.is_force or kind == "attitude"):
            raise ValueError(f"{kind} needs a duration of 1 s or more")
        return self

    @property
    def is_force(self) -> bool:
        """Whether it changes the orbit that is flown."""
        return not _RULES[self.kind].streams

    def streams(self, present: tuple[Stream, ...]) -> tuple[Stream, ...]:
        """Those of the `present` streams that it strikes."""
        return tuple(
            s for s in _RULES[self.kind].streams if s in present and s in _GROUPS[self.stream]
        )

    def _event(
        self, dice: list[float], start_gps_s: float, run_s: float, present: tuple[Stream, ...]
    ) -> Fault:
        rules = _RULES[self.kind]
        when, which, how_large, sign = dice
        duration_s = rules.duration_s if self.duration is None else self.duration
        start_s = self.start
        if self.count is not None:
            latest_s = run_s - (duration_s or 0) if self.until is None else min(self.until, run_s)
            start_s += when * max(0.0, latest_s - self.start)
        end_s = run_s if duration_s is None else start_s + duration_s
        component = self.component
        if component is None and rules.components:
            component = rules.components[int(which * rules.drawn)]
        size = rules.size if self.size is None else self.size
        if size is not None and self.size_max is not None:
            size *= (self.size_max / size) ** how_large
            size *= -1 if rules.unit in ("E", "m") and sign < 0.5 else 1
        span_gps_s = (start_gps_s + start_s, start_gps_s + end_s)
        return Fault(self.kind, *span_gps_s, self.streams(present), component, size, rules.unit)


def expand_faults(
    sections: Iterable[FaultSection],
    seed: int,
    start_gps_s: float,
    run_s: float,
    present: tuple[Stream, ...],
) -> tuple[Fault, ...]:
    """Every event, in time order. A section's draws do not depend on its place in the list."""
    seen: Counter[object] = Counter()
    events = []
    for section in sections:
        identity = (
            section.kind,
            section.stream,
            section.component,
            section.start,
            section.duration,
        )
        seen[identity] += 1
        dice = random_stream(seed, identity, seen[identity]).random((section.count or 1, 4))
        events += [section._event(row, start_gps_s, run_s, present) for row in dice.tolist()]
    return tuple(sorted(events, key=lambda fault: fault.start_gps_s))
