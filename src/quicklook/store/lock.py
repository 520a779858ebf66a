"""One process at a time writes to an output folder."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from quicklook.errors import InputError

_PATIENCE_S = 0.5
_HALF_WRITTEN = f".*.{'[0-9a-f]' * 8}.tmp"
"""What `formats.atomic` leaves behind when its process is killed."""


class FolderInUseError(InputError):
    """Another process holds the folder."""


@contextmanager
def lock_folder(out_dir: Path) -> Iterator[None]:
    """Make the folder and hold it. The system frees the lock however the process ends."""
    if out_dir.exists() and not out_dir.is_dir():
        raise InputError(f"{out_dir}: not a folder")
    out_dir.mkdir(parents=True, exist_ok=True)
    lock = FileLock(out_dir / ".lock")
    try:
        lock.acquire(timeout=_PATIENCE_S)
    except Timeout:
        raise FolderInUseError(f"{out_dir}: in use by another quicklook process") from None
    try:
        for pattern in (_HALF_WRITTEN, f"cycles/{_HALF_WRITTEN}", f"gradients/{_HALF_WRITTEN}"):
            for path in out_dir.glob(pattern):
                path.unlink()
        yield
    finally:
        lock.release()
