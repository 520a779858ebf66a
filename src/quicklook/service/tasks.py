"""Small patterns of waiting."""

import asyncio
import signal
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any

_CANCEL_AGAIN_S = 0.5
"""Time for a cancelled job to disconnect in good order."""


def run(job: Coroutine[Any, Any, None]) -> None:
    """As `asyncio.run`, on the selector loop, which aiomqtt needs and Windows does not choose."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        runner.run(job)


def stop_requested() -> asyncio.Event:
    """An event that SIGTERM and SIGINT set from now on."""
    event = asyncio.Event()
    for number in (signal.SIGTERM, signal.SIGINT):
        with suppress(NotImplementedError):  # on Windows, Ctrl-C cancels the main task instead
            asyncio.get_running_loop().add_signal_handler(number, event.set)
    return event


async def until_first(*jobs: Coroutine[Any, Any, object]) -> None:
    """Run `jobs` until one ends, then cancel the others. Its exception, if any, is raised as is."""
    tasks = [asyncio.create_task(job) for job in jobs]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    finally:
        # Python 3.11's wait_for, which aiomqtt uses, can swallow a cancellation.
        while pending := [task for task in tasks if task.cancel()]:
            await asyncio.wait(pending, timeout=_CANCEL_AGAIN_S)
        await asyncio.gather(*tasks, return_exceptions=True)
    for task in done:
        task.result()


class Backoff:
    """Pauses that double from `first_s` up to `longest_s`."""

    def __init__(self, first_s: float, longest_s: float) -> None:
        self._first_s = self._next_s = first_s
        self._longest_s = longest_s

    def next_s(self) -> float:
        pause_s, self._next_s = self._next_s, min(2 * self._next_s, self._longest_s)
        return pause_s

    def reset(self) -> None:
        self._next_s = self._first_s
