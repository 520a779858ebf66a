"""Reduce files against a model, with no output folder and no cycles."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from quicklook.config.load import Config
from quicklook.data.arcs import Arcs, Tally, join
from quicklook.data.series import Stream
from quicklook.errors import InputError
from quicklook.formats.measurements.inputs import find_files
from quicklook.harmonics.model import GravityModel
from quicklook.pipeline.background import Background
from quicklook.pipeline.products.provenance import provenance
from quicklook.pipeline.record import counting
from quicklook.pipeline.record.window import tiles_between
from quicklook.pipeline.replay import store_files
from quicklook.report.record import Provenance
from quicklook.solve.priors.regularisation import Regularisation
from quicklook.store.packets import Counts, PacketStore
from quicklook.store.timeline import extent, timeline


@dataclass(frozen=True)
class ReducedFiles:
    """Measurements less the reference and the tides."""

    arcs: list[Arcs]
    reference: GravityModel
    regularisation: Regularisation
    tides: tuple[str, ...]
    packets: Counts
    tallies: dict[Stream, Tally]
    caveats: list[str]
    provenance: Provenance


@contextmanager
def temporary_store(
    paths: Iterable[Path], config: Config, progress: bool = False
) -> Iterator[PacketStore]:
    """A store that holds the files' epochs, each once. It is never empty."""
    files = find_files(paths)
    with TemporaryDirectory() as folder, PacketStore(Path(folder), durable=False) as store:
        store_files(store, files, config, progress)
        yield store


def reduce_files(paths: Iterable[Path], config: Config, progress: bool = False) -> ReducedFiles:
    """Reduce all that the files hold."""
    background = Background(config)
    with temporary_store(paths, config, progress) as store:
        packets, stored = store.counts(), timeline(store.tiles())
        whole = extent(stored.mission)
        assert whole is not None
        reducer = background.reducer(whole.first_gps_s)
        tiles = tiles_between(stored.mission, -math.inf, math.inf, reducer, "")
        reduced = reducer.reduce(store.read, [tile.span_gps_s for tile in tiles])
    if not (arcs := join([arcs for tile in reduced for arcs in tile.arcs])):
        raise InputError(
            "nothing to reduce: that takes an orbit below a radius of 10,000 km with a few dozen"
            " epochs in a row, and gradients count only where there is one"
        )
    return ReducedFiles(
        arcs,
        reducer.reference,
        background.regularisation(whole.first_gps_s),
        background.tides.names,
        packets,
        counting.total([*(tile.tallies for tile in reduced), counting.missed(stored.strays, {})]),
        background.caveats(whole.first_gps_s, whole.last_gps_s),
        provenance(background, whole.first_gps_s, whole.last_gps_s),
    )
