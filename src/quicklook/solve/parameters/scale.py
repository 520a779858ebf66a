"""Scale factors of the gradients: measured = (1 + s) true."""

from collections.abc import Iterator

from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA = 5e-3
"""GOCE's are within 1e-3 (Bouman et al. 2011); this leaves room for a worse instrument."""


class Scale:
    name = "scale"

    def columns(self, signal: Signal) -> Iterator[Column]:
        arcs, name = signal.arcs, signal.component
        if (normal := arcs.regressors.get("normal")) is None:
            return
        # Off the diagonal, the normal field's part is full of the star trackers' noise. The
        # residuals hold the same noise, and the estimate would be spent on cancelling it.
        own = normal[:, arcs.components.index(name)] if name[0] == name[1] else 0.0
        yield Column(name, "", signal.disturbing + own, _PRIOR_SIGMA, "", is_signal=True)
