"""A cycle: from the packet store to a report. Replay and the service both run this."""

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
from quicklook.data.tiles import TILE_S
from quicklook.monitor.findings import Findings
from quicklook.pipeline.background import Background
from quicklook.pipeline.products.gradient_files import GradientFiles
from quicklook.pipeline.products.outputs import Report, latest_report
from quicklook.pipeline.products.publishing import publish, write_report
from quicklook.pipeline.products.reporting import Reporter
from quicklook.pipeline.record import counting
from quicklook.pipeline.record.fingerprints import digest
from quicklook.pipeline.record.planning import Planner
from quicklook.pipeline.record.window import Plan, Tile, TileCache, next_batch
from quicklook.pipeline.sources import FixedInputs
from quicklook.solve.adjustment import adjust
from quicklook.solve.folding import fold
from quicklook.solve.solution import Estimate
from quicklook.store.packets import PacketStore
from quicklook.store.state import Past, State

log = structlog.get_logger()


class Processor:
    """Runs the cycles of one output folder. It may be killed at any moment."""

    def __init__(self, config: Config, out_dir: Path) -> None:
        self._config, self._out_dir, self._background = config, out_dir, Background(config)
        self._fixed = FixedInputs(config.combination, config, self._background)
        with ExitStack() as opened:
            self._store = opened.enter_context(PacketStore(out_dir, config.store))
            self._state = State(out_dir)
            opened.callback(self._state.close)
            self._opened = opened.pop_all()
        self._cache = TileCache(self._state, self._store.read)
        sources = self._background, self._store, self._state
        self._planner = Planner(config, out_dir, *sources, self._note)
        self._reporter = Reporter(config, *sources)
        self._gradients = GradientFiles(out_dir, config.report, self._state, self._background)
        self._findings: Findings | None = None
        self._notes: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._opened.close()

    @property
    def processed_until_gps_s(self) -> float | None:
        return self._state.progress.until_gps_s

    def run(self, until_gps_s: float | None = None) -> Report | None:
        """Solve with the data before a time, or all of it. None if there is nothing to tell."""
        started_s = time.perf_counter()
        if (plan := self._planner.plan(until_gps_s)) is None:
            return None
        last, progress = latest_report(self._out_dir), self._state.progress
        done = progress.cycle, progress.inputs
        if last is not None and done == (last["cycle"], self._digest(plan, self._state.past)):
            report = self._recount(last)
        else:
            report = self._cycle(plan, last, started_s)
        self._planner.retire_packets(plan)
        return report

    def _cycle(self, plan: Plan, last: Report | None, started_s: float) -> Report | None:
        state = self._state
        # A kill after the report and before the state is saved repeats the cycle, not its number.
        self._findings, number = None, max(state.progress.cycle, last["cycle"] if last else 0) + 1
        if (solved := self._solve(plan, number)) is None:
            return None
        findings, past = solved
        report = self._reporter.report(number, plan, findings, last, self._notes)
        report["seconds"] = round(time.perf_counter() - started_s, 3)
        self._gradients.update(number, findings, plan.tiles, plan)
        publish(self._out_dir, report, findings, self._config)
        progress = replace(
            state.progress,
            cycle=number,
            until_gps_s=plan.until_gps_s,
            inputs=self._digest(plan, past or state.past),
            revision=plan.revision,
        )
        solution = findings.solution
        state.save(
            progress, (plan.solution_key, solution.estimate) if solution.converged else None, past
        )
        self._findings, self._notes = findings, []
        return report

    def findings(self) -> Findings | None:
        """Those of the last cycle; after a restart they are worked out again."""
        if self._findings is None and (plan := self._planner.plan(self.processed_until_gps_s)):
            self._findings = self._adjust(plan.tiles, plan, self._previous(plan))
        return self._findings

    def draw(self) -> None:
        """Bring the page up to date with the last report."""
        from quicklook.pipeline.products.drawing import draw_page

        if (report := latest_report(self._out_dir)) and (findings := self.findings()):
            draw_page(self._out_dir, report, findings, self._config)

    def _note(self, note: str | None) -> None:
        if note:
            log.warning(note)
            self._notes.append(note)

    def _previous(self, plan: Plan) -> Estimate:
        return self._state.estimate(plan.solution_key) or self._state.last_field()

    def _digest(self, plan: Plan, past: Past | None) -> str:
        """Changes with anything that would change the report, but for its counts of packets."""
        edge_gps_s = past.end_gps_s if past else -math.inf
        keys = [tile.key for tile in plan.tiles if tile.end_gps_s > edge_gps_s]
        settings = self._background.settings_key({"alarms", "report"})
        return digest(
            keys, plan.solution_key, settings, counting.unused(plan, past), plan.ledger[-1:]
        )

    def _recount(self, last: Report) -> Report | None:
        """Duplicates and refused packets change the last report's counts, and nothing else."""
        counts = asdict(self._store.counts())
        if last["packets"] == counts:
            return None
        write_report(self._out_dir, report := last | {"packets": counts})
        return report

    def _solve(self, plan: Plan, number: int) -> tuple[Findings, Past | None] | None:
        """Work through a backlog window by window. Returns also a longer past to be saved."""
        state, tiles, solver = self._state, plan.tiles, self._config.solver
        previous = self._previous(plan)
        while True:
            batch, old = next_batch(tiles, self._config.cycle.window, solver.max_degree)
            findings = self._adjust(batch, plan, previous)
            past = self._fold(findings, batch[:old], plan) if findings and old else None
            if len(batch) == len(tiles):
                return (findings, past) if findings else None
            if findings is None or past is None:  # what cannot be folded must stay in the window
                findings = self._adjust(tiles, plan, previous)
                return (findings, None) if findings else None
            self._gradients.update(number, findings, batch[:old], plan)
            state.save(state.progress, (plan.solution_key, findings.solution.estimate), past)
            tiles, findings = tiles[old:], None

    def _adjust(self, tiles: Sequence[Tile], plan: Plan, previous: Estimate) -> Findings | None:
        background, state = self._background, self._state
        reducer = background.reducer(plan.epoch_gps_s)
        reduced = self._cache.get(tiles, reducer)
        arcs = join([arcs for tile in reduced.values() for arcs in tile.arcs])
        regularisation = background.regularisation(plan.epoch_gps_s)
        folded = state.past.normals if state.past else None
        start = state.estimate(plan.solution_key)
        fixed = self._fixed.at(plan.epoch_gps_s)
        solution = adjust(arcs, self._config.solver, regularisation, start, folded, fixed)
        if solution is None:
            return None
        truth = background.truth(plan.epoch_gps_s)
        return Findings(reduced, arcs, solution, previous, reducer.reference, truth)

    def _fold(self, findings: Findings, tiles: Sequence[Tile], plan: Plan) -> Past | None:
        solver, past = self._config.solver, self._state.past
        if not findings.solution.converged or findings.max_degree < solver.max_degree:
            return None
        leaving = [findings.tiles[tile.index] for tile in tiles]
        normals = fold(join([a for tile in leaving for a in tile.arcs]), findings.solution, solver)
        keys = (past.tiles if past else {}) | self._planner.fold_keys(tiles)
        return Past(
            past.normals + normals if past else normals,
            past.start_gps_s if past else findings.span_gps_s[0],
            (tiles[-1].index + 1) * TILE_S,
            counting.total([*(tile.tallies for tile in leaving), past.tallies if past else {}]),
            {tile: key for tile, key in keys.items() if tile * TILE_S >= plan.final_before_gps_s},
        )
