"""A cycle: from the packet store to a report. Replay and the service both run this."""

import hashlib
import math
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from pathlib import Path
from typing import Self

import structlog

from quicklook.config.load import Config
from quicklook.data.arcs import join
from quicklook.data.series import SAME_EPOCH_S
from quicklook.data.tiles import TILE_S
from quicklook.monitor.findings import Findings
from quicklook.pipeline import counting
from quicklook.pipeline.background import Background
from quicklook.pipeline.outputs import Report, latest_report
from quicklook.pipeline.publishing import publish, write_report
from quicklook.pipeline.reporting import Reporter
from quicklook.pipeline.window import Plan, Tile, TileCache, next_batch, tiles_between
from quicklook.solve.adjustment import adjust
from quicklook.solve.folding import fold
from quicklook.solve.solution import Estimate
from quicklook.store.packets import PacketStore
from quicklook.store.state import Past, State
from quicklook.store.timeline import extent, timeline

log = structlog.get_logger()


class Processor:
    """Runs the cycles of one output folder. It may be killed at any moment."""

    def __init__(self, config: Config, out_dir: Path) -> None:
        self._config, self._out_dir, self._background = config, out_dir, Background(config)
        with ExitStack() as opened:
            self._store = opened.enter_context(PacketStore(out_dir, config.store))
            self._state = State(out_dir)
            opened.callback(self._state.close)
            self._opened = opened.pop_all()
        self._cache = TileCache(self._state, self._store.read)
        self._reporter = Reporter(config, self._background, self._store)
        self._findings: Findings | None = None
        self._notes: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @property
    def processed_until_gps_s(self) -> float | None:
        return self._state.progress.until_gps_s

    @property
    def folded_before_gps_s(self) -> float | None:
        return self._state.past.end_gps_s if self._state.past else None

    def run(self, until_gps_s: float | None = None) -> Report | None:
        """Solve with the data before a time, or all of it. None if there is nothing to tell."""
        started_s, state = time.perf_counter(), self._state
        if (plan := self._plan(until_gps_s)) is None:
            return None
        last = latest_report(self._out_dir)
        if last is not None and self._digest(plan, state.past) == state.progress.inputs:
            return self._recount(last)
        self._findings = None
        if (solved := self._solve(plan)) is None:
            return None
        findings, past = solved
        # A kill after the report and before the state is saved repeats the cycle, not its number.
        number = max(state.progress.cycle, last["cycle"] if last else 0) + 1
        report = self._reporter.report(number, plan, findings, state.past, last, self._notes)
        report["seconds"] = round(time.perf_counter() - started_s, 3)
        new_from_gps_s = last["end_gps_s"] + SAME_EPOCH_S if last else -math.inf
        publish(self._out_dir, report, findings, self._config, new_from_gps_s)
        inputs = self._digest(plan, past)
        progress = replace(
            state.progress, cycle=number, until_gps_s=plan.until_gps_s, inputs=inputs
        )
        solution = findings.solution
        state.save(progress, solution.estimate if solution.converged else state.estimate, past)
        self._findings, self._notes = findings, []
        return report

    def findings(self) -> Findings | None:
        """Those of the last cycle; after a restart they are worked out again."""
        if self._findings is None and (plan := self._plan(self.processed_until_gps_s)):
            self._findings = self._adjust(plan.tiles, plan, self._state.estimate)
        return self._findings

    def draw(self) -> None:
        """Bring the page up to date with the last report."""
        from quicklook.pipeline.drawing import draw_page

        if (report := latest_report(self._out_dir)) and (findings := self.findings()):
            draw_page(self._out_dir, report, findings, self._config)

    def _plan(self, until_gps_s: float | None) -> Plan | None:
        stored = timeline(self._store.tiles())
        if (whole := extent(stored.mission)) is None:
            return None
        until_gps_s = whole.last_gps_s + SAME_EPOCH_S if until_gps_s is None else until_gps_s
        progress = self._state.progress
        epoch_gps_s = progress.epoch_gps_s if progress.cycle else None
        epoch_gps_s = whole.first_gps_s if epoch_gps_s is None else epoch_gps_s
        self._drop_outdated(epoch_gps_s)
        pruned_gps_s = self._store.pruned_before_gps_s()
        start_gps_s = max(pruned_gps_s, self.folded_before_gps_s or -math.inf)
        tag = f"{self._store.identity()} {self._state.progress.reduction}"
        reducer = self._background.reducer(epoch_gps_s)
        tiles = tiles_between(stored.mission, start_gps_s, until_gps_s, reducer, tag)
        return Plan(stored, pruned_gps_s, tiles, until_gps_s, epoch_gps_s) if tiles else None

    def _drop_outdated(self, epoch_gps_s: float) -> None:
        """Start again from the stored packets if the settings no longer fit the state."""
        state, solver = self._state, self._config.solver
        reduction, past = self._background.fingerprint(epoch_gps_s), state.past
        folded_for = past and (past.normals.max_degree, past.use)
        fits = folded_for in (None, (solver.max_degree, sorted(set(solver.use))))
        if fits and reduction == state.progress.reduction:
            return
        if state.progress.cycle:
            note = "The settings have changed, so the field is solved anew from the stored packets."
            if past:
                name = f"state-until-cycle-{state.progress.cycle}.sqlite"
                state.set_aside(self._out_dir / name)
                note += f" What was folded under the old ones is kept in {name}."
            log.warning(note)
            self._notes.append(note)
        progress = replace(state.progress, inputs="", epoch_gps_s=epoch_gps_s, reduction=reduction)
        state.save(progress, Estimate(), None)

    def _digest(self, plan: Plan, past: Past | None) -> str:
        """Changes with anything that would change the report, but for its counts of packets."""
        edge_gps_s = past.end_gps_s if past else -math.inf
        keys = [tile.key for tile in plan.tiles if tile.end_gps_s > edge_gps_s]
        settings = self._config.model_dump_json(include={"solver", "alarms", "report"})
        unused = counting.unused(plan, past)
        return hashlib.sha256(repr((keys, settings, unused)).encode()).hexdigest()

    def _recount(self, last: Report) -> Report | None:
        """Duplicates and refused packets change the last report's counts, and nothing else."""
        counts = asdict(self._store.counts())
        if last["packets"] == counts:
            return None
        write_report(self._out_dir, report := last | {"packets": counts})
        return report

    def _solve(self, plan: Plan) -> tuple[Findings, Past | None] | None:
        """Work through a backlog window by window. Returns also the past as it is to be saved."""
        state, tiles, solver = self._state, plan.tiles, self._config.solver
        previous = state.estimate
        while True:
            batch, old = next_batch(tiles, self._config.cycle.window, solver.max_degree)
            findings = self._adjust(batch, plan, previous)
            past = self._fold(findings, batch[:old]) if findings and old else None
            if len(batch) == len(tiles):
                return (findings, past or state.past) if findings else None
            if findings is None or past is None:  # what cannot be folded must stay in the window
                findings = self._adjust(tiles, plan, previous)
                return (findings, state.past) if findings else None
            state.save(state.progress, findings.solution.estimate, past)
            tiles, findings = tiles[old:], None

    def _adjust(self, tiles: Sequence[Tile], plan: Plan, previous: Estimate) -> Findings | None:
        background, state = self._background, self._state
        reducer = background.reducer(plan.epoch_gps_s)
        reduced = self._cache.get(tiles, reducer)
        arcs = join([arcs for tile in reduced.values() for arcs in tile.arcs])
        regularisation = background.regularisation(plan.epoch_gps_s)
        folded = state.past.normals if state.past else None
        solution = adjust(arcs, self._config.solver, regularisation, state.estimate, folded)
        if solution is None:
            return None
        truth = background.truth(plan.epoch_gps_s)
        return Findings(reduced, arcs, solution, previous, reducer.reference, truth)

    def _fold(self, findings: Findings, tiles: Sequence[Tile]) -> Past | None:
        solver, past = self._config.solver, self._state.past
        if not findings.solution.converged or findings.max_degree < solver.max_degree:
            return None
        leaving = [findings.tiles[tile.index] for tile in tiles]
        normals = fold(join([a for tile in leaving for a in tile.arcs]), findings.solution, solver)
        return Past(
            past.normals + normals if past else normals,
            sorted(set(solver.use)),
            past.start_gps_s if past else findings.span_gps_s[0],
            (tiles[-1].index + 1) * TILE_S,
            counting.total([*(tile.tallies for tile in leaving), past.tallies if past else {}]),
        )
