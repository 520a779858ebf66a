"""The observation equations: arcs of one kind, their exact operator and their weights."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.arcs import NAMES, Arcs
from quicklook.data.series import Stream
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.harmonics.synthesis import Synthesis
from quicklook.harmonics.tensors import component_matrix
from quicklook.harmonics.window import Precision
from quicklook.preprocess.observables import itrs_to_lorf
from quicklook.solve.noise.model import NoiseModel, default_noise
from quicklook.solve.noise.weights import Weights

_ATTITUDE_SAMPLES = 2000


@dataclass(eq=False)
class Channel:
    """One observed component."""

    key: str
    """Names its noise model from cycle to cycle."""
    name: str
    source: Stream
    direction: str
    """The component of the local orbital frame that it is nearest to, times `sign`."""
    sign: float
    weights: Weights


def selected(parts: Sequence[Arcs], use: Collection[str]) -> list[tuple[Arcs, list[str]]]:
    """The arcs that are observed, each with its components. The longest span comes first."""
    accelerations = {arcs.source for arcs in parts if arcs.quantity == "gravity"}
    chosen = []
    for arcs in parts:
        if arcs.quantity == "tensor":
            names = [name for name in arcs.names if name in use]
        else:
            only_monitored = arcs.quantity == "potential" and arcs.source in accelerations
            names = list(arcs.names) if "sst" in use and not only_monitored else []
        if names:
            chosen.append((arcs, names))
    return chosen


class Group:
    """The channels that share their epochs."""

    def __init__(
        self,
        arcs: Arcs,
        names: Sequence[str],
        max_degree: int,
        orbit_hz: float,
        noise: Mapping[str, NoiseModel],
        precision: Precision,
    ) -> None:
        self.arcs, self.max_degree, self._precision = arcs, max_degree, precision
        self._columns = np.array([NAMES[arcs.quantity].index(name) for name in names])
        self.observed: Floats = np.ascontiguousarray(arcs.values[:, self._columns].T)
        self.channels = []
        for name in names:
            key = f"{arcs.kind} {name}"
            model = noise.get(key) or default_noise(arcs.quantity, arcs.source == "kinematic")
            weights = Weights(arcs.lengths, arcs.step_s, orbit_hz, model)
            self.channels.append(Channel(key, name, arcs.source, *_direction(arcs, name), weights))

    @cached_property
    def synthesis(self) -> Synthesis:
        """From coefficients to the observations, along the true orbit and attitude."""
        return self.synthesis_to(self.max_degree)

    def synthesis_to(self, max_degree: int) -> Synthesis:
        like, arcs = NORMAL_FIELD.to_degree(max_degree), self.arcs
        return Synthesis(like, arcs.position_itrs_m, arcs.quantity, self.matrix(), self._precision)

    def matrix(self, rows: slice = slice(None)) -> Floats:
        """From the Earth-fixed fields to the channels: (n or 1, channels, fields)."""
        if self.arcs.rotation is None:
            return np.ones((1, 1, 1))
        if self.arcs.quantity == "gravity":
            return self.arcs.rotation[rows, self._columns]
        return component_matrix(self.arcs.rotation[rows], self._columns)


def _direction(arcs: Arcs, name: str) -> tuple[str, float]:
    """A gradiometer need not fly with x forward and z up."""
    if arcs.quantity != "tensor" or arcs.rotation is None:
        return name, 1.0
    rows = slice(None, None, len(arcs) // _ATTITUDE_SAMPLES + 1)
    to_lorf = itrs_to_lorf(arcs.position_itrs_m[rows], arcs.normal_itrs[rows])
    lorf_to_grf = arcs.rotation[rows] @ to_lorf.transpose(0, 2, 1)
    nearest = np.mean(lorf_to_grf**2, axis=0).argmax(axis=1)
    a, b = ("xyz".index(axis) for axis in name)
    direction = "".join(sorted("xyz"[nearest[axis]] for axis in (a, b)))
    agreement = np.mean(lorf_to_grf[:, a, nearest[a]] * lorf_to_grf[:, b, nearest[b]])
    return direction, float(np.copysign(1, agreement))
