"""Keep the folded past true to the packets and the settings, for as long as that can be done."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from quicklook.data.tiles import TILE_S
from quicklook.earth.time import utc_iso
from quicklook.pipeline.background import Background
from quicklook.store.migrations import FORMAT_1_BASIS
from quicklook.store.state import State


def rebase(
    state: State, background: Background, epoch_gps_s: float, max_degree: int, out_dir: Path
) -> str | None:
    """Start again if the reference, the tides or the degree no longer fit. Returns a note."""
    basis, progress = background.basis(epoch_gps_s), state.progress
    fits = is_based_on(progress.basis, background, epoch_gps_s)
    if fits and (state.past is None or state.past.normals.max_degree == max_degree):
        if (progress.basis, progress.epoch_gps_s) != (basis, epoch_gps_s):
            state.save(replace(progress, epoch_gps_s=epoch_gps_s, basis=basis))
        return None
    note = "The settings have changed, so the field is solved anew from the stored packets."
    if state.past:
        name = f"state-until-cycle-{progress.cycle}.sqlite"
        state.set_aside(out_dir / name)
        note += f" What was folded under the old ones is kept in {name}."
    state.start_again(replace(progress, inputs="", epoch_gps_s=epoch_gps_s, basis=basis))
    return note if progress.cycle else None


def is_based_on(stored: str, background: Background, epoch_gps_s: float) -> bool:
    if stored.startswith(FORMAT_1_BASIS):
        return stored.removeprefix(FORMAT_1_BASIS) in background.format_1_bases(epoch_gps_s)
    return stored == background.basis(epoch_gps_s)


def final_before_gps_s(state: State, pruned_gps_s: float) -> float:
    """Before this time nothing can change any more: it is folded with packets that are gone."""
    if state.past is None or state.past.start_gps_s >= pruned_gps_s:
        return pruned_gps_s
    return min((e for e in state.edges_gps_s() if e >= pruned_gps_s), default=pruned_gps_s)


def unfold_changes(state: State, keys: Mapping[int, str], final_gps_s: float) -> str | None:
    """Undo the folds from the first tile on whose key is another now. Returns a note."""
    if (past := state.past) is None:
        return None
    changed = [
        tile * TILE_S
        for tile in keys.keys() | past.tiles.keys()
        if final_gps_s <= tile * TILE_S < past.end_gps_s and keys.get(tile) != past.tiles.get(tile)
    ]
    if not changed:
        return None
    state.rewind(min(changed))
    return (
        f"What was folded from {utc_iso(min(changed))} on is solved anew: its data, its settings"
        " or the program have changed."
    )
