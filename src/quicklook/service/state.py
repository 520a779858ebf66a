"""DIR/service.json: what the service remembers over a restart, and shows to `status`."""

import asyncio
import os
import socket
import time
from contextlib import suppress
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, Field, ValidationError

from quicklook.errors import InputError
from quicklook.formats.atomic import write_atomically
from quicklook.service.alarms import AlarmBook, IncidentBook
from quicklook.settings import describe

STATE_FILE = "service.json"
STATUS_FORMAT = "quicklook-status/1"
HEARTBEAT_S = 15.0
"""Often enough for a check each minute, and rare enough to cost the disk nothing."""
_PATIENCE_S = 4 * HEARTBEAT_S


class Session(BaseModel):
    """The folder's session at the broker, and where the folder was when it last used it."""

    name: str
    host: str
    folder: str
    broker: str = ""
    topics: list[str] = []
    """What it is subscribed to at `broker`; empty until it is."""
    original: "Session | None" = None
    """In a copy that has a session of its own: that of the folder which it was copied from."""


class ServiceState(BaseModel):
    """The service as it last described itself. Times are Unix seconds."""

    format: Literal["quicklook-service/1"] = "quicklook-service/1"
    running: bool = True
    host: str = Field(default_factory=socket.gethostname)
    pid: int = Field(default_factory=os.getpid)
    worker_pid: int | None = None
    broker: str = ""
    connected: bool = False
    http: str | None = None
    heartbeat_unix_s: float = 0.0
    last_packet_unix_s: float = Field(default_factory=time.time)
    """When the last usable packet came, or the service first started."""
    first_start_unix_s: float = Field(default_factory=time.time)
    session: Session | None = None
    alarms: AlarmBook = Field(default_factory=AlarmBook)
    incidents: IncidentBook = Field(default_factory=IncidentBook)
    cannot_write: bool = Field(False, exclude=True)
    """The service lives, but all else in here is out of date: see `save`."""

    @classmethod
    def load(cls, out_dir: Path) -> Self | None:
        """The saved state; None if no service has run in this folder."""
        path = out_dir / STATE_FILE
        try:
            state, dated_unix_s = cls.model_validate_json(path.read_bytes()), path.stat().st_mtime
        except FileNotFoundError:
            return None
        except ValidationError as error:
            raise InputError(f"{path}: {describe(error)}") from None
        state.cannot_write = dated_unix_s > max(time.time(), state.heartbeat_unix_s + HEARTBEAT_S)
        return state

    async def save(self, out_dir: Path) -> None:
        """Write the file, with a new heartbeat.

        A full disk still lets a file's date be set. So if writing fails, the old file is dated
        ahead, which says "alive until then, but unable to write".
        """
        self.heartbeat_unix_s, path = time.time(), out_dir / STATE_FILE
        try:
            await asyncio.to_thread(write_atomically, path, self.model_dump_json())
        except OSError:
            with suppress(OSError):
                os.utime(path, (time.time() + _PATIENCE_S,) * 2)
            raise

    def liveness(self) -> Literal["running", "stopped", "lost"]:
        """A service that ended without saying so, or has stopped writing, is lost."""
        if not self.running:
            return "stopped"
        late = time.time() - self.heartbeat_unix_s > _PATIENCE_S and not self.cannot_write
        return "lost" if late or self._process_is_gone() else "running"

    def _process_is_gone(self) -> bool:
        if os.name != "posix" or self.host != socket.gethostname():
            return False
        try:
            os.kill(self.pid, 0)
        except OSError as error:
            return isinstance(error, ProcessLookupError)
        return False
