"""Scale factors of the gradients: measured = (1 + s) true.

Only the disturbing field tells s. What s does to the normal field is a constant and the first
orbital harmonics, which an instrument's own could not be told from, and is left to the lines.
"""

from collections.abc import Iterator

from quicklook.solve.parameters.protocol import Column, Signal

_PRIOR_SIGMA = 5e-3
"""GOCE's are within 1e-3 (Bouman et al. 2011); this leaves room for a worse instrument."""


class Scale:
    name = "scale"

    def columns(self, signal: Signal) -> Iterator[Column]:
        if "normal" in signal.arcs.regressors:
            yield Column(signal.component, "", signal.disturbing, _PRIOR_SIGMA, "", is_signal=True)
