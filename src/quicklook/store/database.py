"""A versioned SQLite file in WAL mode that several threads and processes can use at once."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from quicklook.errors import InputError

_PAGE_BYTES = 16384
_WAL_BYTES = 64 << 20
_STEP_PAGES = 1024
_BUSY_TIMEOUT_S = 30.0


class StorageError(OSError):
    """A database cannot be read or written: the disk is full or failing, or the file damaged."""


class Database:
    """A pool of connections to one file, which is given `schema` if it is new.

    Unless it is `durable`, a power cut may undo the last commits.
    """

    def __init__(self, path: Path, schema: str, version: int, *, durable: bool = True) -> None:
        self.path = path
        self._sync = "FULL" if durable else "NORMAL"
        self._journal = "WAL"
        self._idle: list[sqlite3.Connection] = []
        with self._connection() as connection:
            found = connection.execute("PRAGMA user_version").fetchone()[0]
            if found == 0:
                connection.executescript(
                    f"PRAGMA page_size = {_PAGE_BYTES}; PRAGMA auto_vacuum = INCREMENTAL;"
                    "PRAGMA journal_mode = WAL;"
                    f"BEGIN IMMEDIATE; {schema}; PRAGMA user_version = {version}; COMMIT"
                )
        self.close()
        if found > version:
            raise InputError(
                f"{path}: written in format {found} by a newer quicklook; this one reads {version}"
            )

    @contextmanager
    def reading(self) -> Iterator[sqlite3.Connection]:
        """A connection that sees one unchanging state of the file."""
        with self._connection() as connection, connection:
            connection.execute("BEGIN")
            yield connection

    @contextmanager
    def writing(self) -> Iterator[sqlite3.Connection]:
        """A connection whose changes are committed together, or not at all."""
        with self._connection() as connection, connection:
            self._set_mode(connection)
            connection.execute("BEGIN IMMEDIATE")
            yield connection

    @contextmanager
    def filling(self) -> Iterator[None]:
        """Write fast, for a first load: each page once and not twice, and no waiting for the disk.

        The end of the process does no harm, but a power cut may cost the whole file.
        """
        usual = self._sync, self._journal
        self._sync, self._journal = "OFF", "TRUNCATE"
        try:
            yield
        finally:
            self._sync, self._journal = usual
            with self._connection() as connection:
                self._set_mode(connection)

    def shrink(self) -> None:
        """Give the space of deleted rows back to the file system."""
        with self._connection() as connection:
            # In steps, so that the log stays small on a disk that is short of space.
            for _ in range(
                0, connection.execute("PRAGMA freelist_count").fetchone()[0], _STEP_PAGES
            ):
                connection.executescript(f"PRAGMA incremental_vacuum({_STEP_PAGES})")
            connection.execute("PRAGMA wal_checkpoint")

    def close(self) -> None:
        while self._idle:
            self._idle.pop().close()

    @contextmanager
    def _connection(self) -> Iterator[sqlite3.Connection]:
        try:
            connection = self._borrow()
            try:
                yield connection
            finally:
                self._idle.append(connection)
        except sqlite3.DatabaseError as error:
            raise StorageError(f"{self.path}: {error}") from error

    def _set_mode(self, connection: sqlite3.Connection) -> None:
        connection.execute(f"PRAGMA synchronous = {self._sync}")
        # The journal cannot change while others have the file open; either one is correct.
        with suppress(sqlite3.OperationalError):
            connection.execute(f"PRAGMA journal_mode = {self._journal}")

    def _borrow(self) -> sqlite3.Connection:
        try:
            return self._idle.pop()
        except IndexError:
            connection = sqlite3.connect(
                self.path, _BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False
            )
            connection.execute(f"PRAGMA journal_size_limit = {_WAL_BYTES}")
            return connection
