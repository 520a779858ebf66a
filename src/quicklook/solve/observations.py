"""The observation equations y = A x + B p + noise and their weights P, as operators.

Values come as one array (channels, n) for each group. The parameters p are eliminated inside
`weigh`, so that whoever solves for x sees y = A x + noise.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import numpy as np

from quicklook.arrays import Complexes, Floats
from quicklook.data.arcs import Arcs
from quicklook.data.instrument import Parameter
from quicklook.solve.groups import Channel, Group, selected
from quicklook.solve.noise import estimation
from quicklook.solve.noise.leverage import Absorbed
from quicklook.solve.noise.model import NoiseModel
from quicklook.solve.noise.weights import Weights
from quicklook.solve.normals import unknowns
from quicklook.solve.settings import SolverSettings
from quicklook.threads import parallel_map


class Observations:
    """What `settings` observe of the arcs. `noise` holds the models of an earlier cycle."""

    def __init__(
        self,
        parts: Sequence[Arcs],
        settings: SolverSettings,
        max_degree: int,
        orbit_hz: float,
        noise: Mapping[str, NoiseModel],
    ) -> None:
        self.groups = [
            Group(arcs, names, max_degree, orbit_hz, noise, settings.precision)
            for arcs, names in selected(parts, settings.use)
        ]
        self.channels = [channel for group in self.groups for channel in group.channels]
        self.noise = dict(noise)
        """The newest models, for the next cycle."""
        self._exists = unknowns(max_degree) > 0
        self._proposed: Sequence[Weights] = ()

    def residuals(self, x: Complexes) -> list[Floats]:
        """y - A x for each group, (channels, n). The arcs' own parameters are still in them."""
        return [
            group.observed - group.synthesis.forward(x) if x.any() else group.observed.copy()
            for group in self.groups
        ]

    def back(self, weighted: Sequence[Floats]) -> Complexes:
        """A' times values for each group."""
        terms = [g.synthesis.adjoint(v) for g, v in zip(self.groups, weighted, strict=True)]
        return np.asarray(sum(terms) * self._exists)

    def by_channel(self, values: Sequence[Floats]) -> list[tuple[Channel, Floats]]:
        """Each channel with its row of the values for each group."""
        return list(zip(self.channels, (row for rows in values for row in rows), strict=True))

    def reweigh(self, residuals: Sequence[Floats]) -> None:
        """Give each channel the robust weights that its residuals call for."""
        for channel, series in self.by_channel(residuals):
            channel.weights = estimation.reweigh(channel.weights, series)

    def weigh(self, values: Sequence[Floats]) -> list[Floats]:
        """P times values for each group, in place."""
        jobs = [
            (channel.weights, batch, row)
            for channel, row in self.by_channel(values)
            for batch in range(len(channel.weights.batches))
        ]
        parallel_map(lambda job: Weights.apply_to_batch(*job), jobs)
        return list(values)

    def draw(self, shares: Mapping[Channel, Floats], random: np.random.Generator) -> list[Floats]:
        """P times random noise, with a share of each channel's power from 0 to Nyquist."""
        return [
            np.stack([channel.weights.draw(shares[channel], random) for channel in group.channels])
            for group in self.groups
        ]

    def propose_weights(
        self, x: Complexes, residuals: Sequence[Floats], absorbed: Sequence[Absorbed]
    ) -> float:
        """Estimate new weights from the residuals of x. Returns their RMS relative change."""
        channels, rows = zip(*self.by_channel(residuals), strict=True)
        floors = [g.observable.floor_asd for g in self.groups for _ in g.channels]

        def estimate(i: int) -> tuple[Weights, float]:
            old = channels[i].weights
            leverage = partial(absorbed[i].share, step_s=old.step_s, samples=len(rows[i]))
            new = estimation.estimate_weights(old, rows[i], leverage, floors[i])
            return new, estimation.difference(old, new)

        self._proposed, changes = zip(*parallel_map(estimate, range(len(channels))), strict=True)
        self.noise |= {c.key: new.noise for c, new in zip(channels, self._proposed, strict=True)}
        return float(max(changes))

    def parameters(self, x: Complexes, solve: Callable[[Complexes], Complexes]) -> list[Parameter]:
        """The instrument's, for the field x. `solve` applies the field's covariance matrix."""
        return []

    def adopt_weights(self) -> None:
        """Take up what `propose_weights` found."""
        for channel, new in zip(self.channels, self._proposed, strict=True):
            channel.weights = new
