"""What is observed: one class a file, found through `OBSERVABLES`."""

from quicklook.data.arcs import Arcs
from quicklook.observables.acceleration import OrbitAcceleration
from quicklook.observables.energy import EnergyBalance
from quicklook.observables.gradients import Gradients
from quicklook.observables.protocol import Observable, Transfer

GRADIENTS, ENERGY, ACCELERATION = Gradients(), EnergyBalance(), OrbitAcceleration()

OBSERVABLES: dict[str, Observable] = {}
"""In the order of their reduction: each may use the events that those before it found."""
TRANSFERS: dict[str, Transfer] = {}
"""By direction in the local orbital frame."""


def register(observable: Observable) -> None:
    OBSERVABLES[observable.name] = observable
    TRANSFERS.update(observable.transfers)


def observable_of(arcs: Arcs) -> Observable:
    return OBSERVABLES[arcs.observable]


for _observable in (GRADIENTS, ENERGY, ACCELERATION):
    register(_observable)
