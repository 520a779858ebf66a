"""Unpack gzip in large pieces, with ISA-L if it is installed: that is twice as fast as zlib.

ISA-L's own file reader is of no use here: where a file is cut off, it drops what it has unpacked.
"""

import zlib
from typing import BinaryIO

from quicklook.formats.optional import installed

_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_PIECE_BYTES = 1 << 16
"""Few calls, and yet little to copy where a read leaves some of it over."""


class Gunzip:
    """The members of a gzip stream in turn. It raises EOFError or OSError, as `gzip` does."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._library = stream, installed("isal.isal_zlib") or zlib
        self._member = self._library.decompressobj(_GZIP_WINDOW)

    def read(self, size: int) -> bytes:
        """At most `size` bytes; none only at the end."""
        while True:
            if not self._member.eof:
                packed = self._member.unconsumed_tail or self._stream.read(_PIECE_BYTES)
            elif packed := self._after_padding():
                self._member = self._library.decompressobj(_GZIP_WINDOW)
            else:
                return b""
            try:
                data: bytes = self._member.decompress(packed, size)
            except self._library.error as error:
                raise OSError(str(error)) from None
            if data:
                return data
            if not packed and not self._member.eof:
                raise EOFError

    def _after_padding(self) -> bytes:
        packed: bytes = self._member.unused_data.lstrip(b"\0")
        while not packed and (more := self._stream.read(_PIECE_BYTES)):
            packed = more.lstrip(b"\0")
        return packed
