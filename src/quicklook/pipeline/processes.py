"""When a child process may be forked, and what every child does first."""

import ctypes
import multiprocessing
import os
import signal
import sys
import threading
from multiprocessing.process import BaseProcess
from typing import cast

from quicklook.threads import thread_count

_PR_SET_PDEATHSIG = 1


def can_fork() -> bool:
    """Only a fork starts at once and reruns no script, but threads make it unsafe."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and is_alone and thread_count() > 1


def tie_to_parent() -> None:
    """Leave signals to the parent, and end with it, so that no orphan writes to the folder."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    if sys.platform == "linux":  # works even while a compiled loop holds the GIL
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    parent = cast(BaseProcess, multiprocessing.parent_process())

    def follow() -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()
