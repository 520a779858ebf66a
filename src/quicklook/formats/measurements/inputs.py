"""Measurements from files and folders of any supported format, recognised by content."""

import re
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Literal

import structlog

from quicklook.data.series import Packet, Refusal
from quicklook.errors import InputError
from quicklook.formats.measurements import esa, sp3
from quicklook.formats.measurements.binary import is_binary, read_binary
from quicklook.formats.measurements.joining import join
from quicklook.formats.measurements.packets import read_packets
from quicklook.formats.measurements.source import Item, Source
from quicklook.formats.measurements.table import read_table
from quicklook.formats.models.bare import is_bare_model
from quicklook.formats.models.icgem import END_OF_HEAD
from quicklook.formats.settings import InputSettings
from quicklook.formats.streams import CutOffError, open_members
from quicklook.formats.tables.table import NoTableError, Table
from quicklook.formats.text import decode, peek_text

Format = Literal[
    "packets", "SP3", "ESA XML", "table", "ESA header", "gravity model", "table of points"
]

READERS: dict[Format, Callable[[Source], Iterable[Item]]] = {
    "packets": lambda source: read_packets(source.text, source.name),
    "SP3": sp3.read_sp3,
    "ESA XML": esa.read_product,
    "table": read_table,
}

_PACKET = re.compile(r'"format"\s*:\s*"quicklook/|"t_gps_s"\s*:')
_PACKET_NAME = re.compile(r"\.jsonl(\.\w+)?$", re.IGNORECASE)
_MODEL_ROW = re.compile(r"^[ \t]*gfct?\s", re.IGNORECASE | re.MULTILINE)
_NO_SETTINGS = InputSettings()

log = structlog.get_logger()


def recognise(head: str) -> Format | None:
    """The format of a text that begins so."""
    if _PACKET.search(head):
        return "packets"
    if sp3.FIRST_LINES.search(head):
        return "SP3"
    if esa.HEADER_FILE.match(head):
        return "ESA header"
    if esa.PRODUCT.match(head):
        return "ESA XML"
    if END_OF_HEAD.search(head) and _MODEL_ROW.search(head):
        return "gravity model"
    if "\0" in head[:1024] or re.match(r"\s*([<{]|%PDF)", head):
        return None
    try:
        table = Table(iter(head.splitlines(keepends=True)), "", {})
    except NoTableError:
        return None
    if is_bare_model(table):
        return "gravity model"
    if table.has("lat") and table.has("lon") and not any(map(table.has, ("x", "q1", "qx"))):
        return "table of points"
    return "table" if table.is_regular else None


def open_sources(
    path: Path, settings: InputSettings
) -> Generator[tuple[Format | None, Source], None, None]:
    """The file, or each file in the archive, with its format."""
    with closing(open_members(path)) as members:
        for name, stream in members:
            found = recognise(head := peek_text(stream))
            if found is None and head.strip() and _PACKET_NAME.search(name):
                found = "packets"  # its first lines are bad ones, which are refused one by one
            yield found, Source(name, decode(stream), settings)


def find_files(paths: Iterable[Path]) -> list[Path]:
    """The files that are named, and the measurements at any depth of the folders that are."""
    found: list[Path] = []
    for path in map(Path, paths):
        if not path.exists():
            raise InputError(f"{path}: No such file or directory")
        found += _measurements_in(path) if path.is_dir() else [path]
    return list(dict.fromkeys(found))


def _measurements_in(folder: Path) -> list[Path]:
    files = []
    for path in sorted(folder.rglob("*")):
        if path.is_file() and not any(p.startswith(".") for p in path.relative_to(folder).parts):
            if is_binary(path):
                files.append(path)
                continue
            with closing(open_sources(path, _NO_SETTINGS)) as sources:
                for found, source in sources:
                    if found in READERS:
                        files.append(path)
                        break
                    if source.name == str(path):
                        _note_skipped(source.name, found)
    if not files:
        raise InputError(f"{folder}: the folder holds no measurements in a known format")
    return files


def _note_skipped(name: str, found: Format | None) -> None:
    if found is None:
        log.warning("skipped: not a known format", file=name)
    elif found != "ESA header":
        log.info(f"skipped: a {found}", file=name)


def read_inputs(
    files: Iterable[Path], settings: InputSettings = _NO_SETTINGS
) -> Iterator[Packet | Refusal]:
    """The packets of all files, and the lines of packet files that are none.

    Gradients from tables come last, joined with the attitude and accelerations of any table.
    """
    return join(chain.from_iterable(_items(Path(path), settings) for path in files))


def read_file(path: Path, settings: InputSettings = _NO_SETTINGS) -> Iterator[Packet | Refusal]:
    """As `read_inputs`, for one file."""
    return read_inputs([path], settings)


def _items(path: Path, settings: InputSettings) -> Iterator[Item]:
    if is_binary(path):
        yield from read_binary(path)
        return
    if path.is_file() and not path.stat().st_size:
        raise InputError(f"{path}: the file is empty")
    others: list[tuple[str, Format | None]] = []
    any_read = False
    try:
        with closing(open_sources(path, settings)) as sources:
            for found, source in sources:
                if found in READERS:
                    yield from READERS[found](source)
                    any_read = True
                else:
                    others.append((source.name, found))
    except CutOffError:
        if not any_read:
            raise
        log.warning("archive is cut off; files at its end may be missing", file=str(path))
    if not any_read and [found for _, found in others] != ["ESA header"]:
        found = others[0][1] if len(others) == 1 else None
        known = "packets, SP3, an ESA product or a table of numbers"
        raise InputError(
            f"{path}: a {found}, not measurements" if found else f"{path}: not {known}"
        )
    for name, found in others:
        _note_skipped(name, found)
