"""The past cycles of an output folder, as the page and the plots read them."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import structlog
from pydantic_core import from_json

from quicklook.errors import InputError
from quicklook.pipeline.products.outputs import CYCLES_FOLDER, Report, cycle_stem, is_report
from quicklook.report.figures.history import History, Milestone

HISTORY_FILE = "history.json"
SHEET_SUFFIX = ".js"
DAMAGE = (LookupError, TypeError, ValueError, AttributeError)
"""What a report with missing or mistyped parts raises in those who read it."""

log = structlog.get_logger()


def cycle_file(out_dir: Path, cycle: int, suffix: str) -> Path:
    return out_dir / f"{cycle_stem(cycle)}{suffix}"


def kept_cycles(out_dir: Path, suffix: str = ".json") -> list[int]:
    names = (path.stem for path in (out_dir / CYCLES_FOLDER).glob(f"*{suffix}"))
    return sorted(int(name) for name in names if name.isdecimal())


def past_report(out_dir: Path, cycle: int) -> Report:
    path = cycle_file(out_dir, cycle, ".json")
    with suppress(ValueError):
        if is_report(report := from_json(path.read_bytes())):
            return dict(report)
    raise InputError(f"{path}: not a report of quicklook")


def milestones(
    out_dir: Path, before: int, on_new: Callable[[Report], None] | None = None
) -> Iterator[Milestone]:
    """Of the earlier cycles. Only reports that the page has not yet filed are read.

    `on_new` gets each of those. One that is damaged is left out, with a warning.
    """
    filed = {past.cycle: past for past in _history(out_dir).cycles}
    with_sheet = set(kept_cycles(out_dir, SHEET_SUFFIX))
    for cycle in kept_cycles(out_dir):
        if cycle >= before:
            break
        if cycle in filed and cycle in with_sheet:
            yield filed[cycle]
            continue
        try:
            report = past_report(out_dir, cycle)
            milestone = Milestone.of(report)
            if on_new is not None and cycle not in with_sheet:
                on_new(report)
        except (InputError, FileNotFoundError, *DAMAGE) as error:
            log.warning("a past report cannot be read", cycle=cycle, cause=str(error))
        else:
            yield milestone


def _history(out_dir: Path) -> History:
    """It only saves work, so one that is lost or damaged is made again."""
    try:
        return History.model_validate_json((out_dir / HISTORY_FILE).read_bytes())
    except (FileNotFoundError, ValueError):
        return History()
