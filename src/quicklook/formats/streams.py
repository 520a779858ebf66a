"""The bytes of a file, through any compression and out of any archive, recognised by content.

Archive members are streamed and never written to disk, so their paths are only labels.
"""

import bz2
import io
import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Generator, Iterator
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import ncompress
import numpy as np

from quicklook.errors import InputError
from quicklook.formats import workbook
from quicklook.formats.gunzip import Gunzip

HEAD_BYTES = 1 << 18
"""How much of a stream `peek` shows: what a format is recognised by."""

MAX_EXPANSION = 400
"""Measurements compress by less than 100; a file that unpacks by more than this is a bomb."""

_MAX_LINES_PER_BYTE, _FREE_LINES = 4, 1 << 20
"""Each line costs its reader time, and only empty ones pack so tightly."""

_MAX_LAYERS = 4
_FREE_BYTES = 1 << 26
"""Room for a packet that is too large, so that it is refused alone and the file goes on."""
_DAMAGE = (OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError)


class CutOffError(InputError):
    """A compressed stream ended early. All that could be unpacked has been delivered."""


class Member(NamedTuple):
    """A plain file, or one file of an archive."""

    name: str
    stream: io.BufferedReader


class _Source(io.RawIOBase):
    """Fills each read completely, counts the bytes, and reports damage only after the data."""

    def __init__(self, name: str, stream: Any, packed: "_Source | None" = None) -> None:
        self._name, self._packed = name, packed
        self._read: Callable[[int], bytes] = getattr(stream, "read1", stream.read)
        self._error: InputError | None = None
        self.count = self._lines = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        filled = 0
        while self._error is None and filled < len(buffer):
            if not (data := self._next(len(buffer) - filled)):
                break
            buffer[filled : filled + len(data)] = data
            filled += len(data)
            if self._packed:
                codes = np.frombuffer(data, np.uint8)  # ten times as fast as `bytes.count`
                self._lines += max(int(np.count_nonzero(codes == end)) for end in b"\n\r")
        self.count += filled
        if self._error is not None and not filled:
            raise self._error
        if self._packed and self.count > _FREE_BYTES + MAX_EXPANSION * self._packed.count:
            raise InputError(f"{self._name}: unpacks to over {MAX_EXPANSION} times its size")
        if self._packed and self._lines > _FREE_LINES + _MAX_LINES_PER_BYTE * self._packed.count:
            raise InputError(
                f"{self._name}: unpacks to millions of lines that hold next to nothing"
            )
        return filled

    def _next(self, size: int) -> bytes:
        try:
            return self._read(size)
        except InputError as error:
            self._error = error
        except (EOFError, tarfile.ReadError):
            self._error = CutOffError(f"{self._name}: the compressed file is cut off")
        except _DAMAGE as error:
            self._error = InputError(f"{self._name}: the file is damaged ({error})")
        return b""


def open_members(path: Path) -> Generator[Member, None, None]:
    """The file itself, unpacked; or, for a tar or zip archive, each file in it in turn."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with file:
        packed = _Source(str(path), file)
        try:
            if file.peek(4).startswith(b"PK\x03\x04"):
                packed.count = path.stat().st_size
                yield from _zip_members(str(path), file, packed)
            else:
                yield from _unwrap(Member(str(path), io.BufferedReader(packed, HEAD_BYTES)), packed)
        except tarfile.ReadError as error:
            raise CutOffError(f"{path}: the archive is damaged or cut off ({error})") from None
        except (tarfile.TarError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: the archive is damaged or cut off ({error})") from None


def _layer(name: str, stream: Any, packed: _Source) -> io.BufferedReader:
    return io.BufferedReader(_Source(name, stream, packed), HEAD_BYTES)


def _unwrap(member: Member, packed: _Source, depth: int = 0) -> Iterator[Member]:
    if depth > _MAX_LAYERS:
        raise InputError(f"{member.name}: packed more than {_MAX_LAYERS} times over")
    head = member.stream.peek()
    if unpacked := _decompressor(head, member, packed):
        inner = member._replace(stream=_layer(member.name, unpacked, packed))
        yield from _unwrap(inner, packed, depth + 1)
    elif head[257:262] == b"ustar":
        with tarfile.open(fileobj=member.stream, mode="r|") as archive:
            for entry in archive:
                if entry.isfile() and not _is_litter(entry.name):
                    name = f"{member.name}:{entry.name}"
                    stream = _layer(name, archive.extractfile(entry), packed)
                    yield from _unwrap(Member(name, stream), packed, depth + 1)
    else:
        yield member


def _decompressor(head: bytes, member: Member, packed: _Source) -> Any:
    if head.startswith(b"\x1f\x8b"):
        return Gunzip(member.stream)
    if head.startswith(b"BZh") and head[4:10] == b"1AY&SY":
        return bz2.open(member.stream)
    if head.startswith(b"\xfd7zXZ\0"):
        return lzma.open(member.stream)
    if head.startswith(b"\x1f\x9d"):
        return _Uncompressed(member, packed)
    if head.startswith(b"\x28\xb5\x2f\xfd"):
        raise InputError(f"{member.name}: this compression is not read; unpack it with zstd -d")
    return None


class _Uncompressed(io.BytesIO):
    """A ``.Z`` file, whole: its library cannot stop midway, and such files hold a day or so."""

    def __init__(self, member: Member, packed: _Source) -> None:
        self._name, self._packed = member.name, packed
        try:
            ncompress.decompress(member.stream.read(), self)
        except InputError:
            raise
        except ValueError as error:
            raise InputError(f"{member.name}: the file is damaged ({error})") from None
        self.seek(0)

    def write(self, data: Any) -> int:
        if self.tell() > _FREE_BYTES + MAX_EXPANSION * self._packed.count:
            raise InputError(f"{self._name}: unpacks to over {MAX_EXPANSION} times its size")
        return super().write(data)


def _zip_members(archive_name: str, file: io.BufferedReader, packed: _Source) -> Iterator[Member]:
    try:
        with zipfile.ZipFile(file) as archive:
            if workbook.MARK in archive.namelist():
                if (
                    sum(entry.file_size for entry in archive.infolist())
                    > MAX_EXPANSION * packed.count
                ):
                    raise InputError(
                        f"{archive_name}: unpacks to over {MAX_EXPANSION} times its size"
                    )
                sheet = workbook.Workbook(archive_name, file)
                yield Member(archive_name, _layer(archive_name, sheet, packed))
                return
            for entry in archive.infolist():
                if not entry.is_dir() and not _is_litter(entry.filename):
                    name = f"{archive_name}:{entry.filename}"
                    stream = _layer(name, archive.open(entry), packed)
                    yield from _unwrap(Member(name, stream), packed, 1)
    except (RuntimeError, OSError, UnicodeError) as error:  # encrypted, or an unknown method
        raise InputError(f"{archive_name}: the archive cannot be read ({error})") from None


def _is_litter(name: str) -> bool:
    """What macOS adds to the archives that it makes."""
    return "__MACOSX" in name or PurePosixPath(name).name.startswith(("._", ".DS_Store"))
