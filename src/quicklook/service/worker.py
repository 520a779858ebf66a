"""The process that runs the cycles, so that no solve, hang or crash stops the intake."""

import asyncio
import multiprocessing
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import TYPE_CHECKING

import structlog

from quicklook.config.load import Config
from quicklook.errors import InputError
from quicklook.pipeline.processes import tie_to_parent
from quicklook.pipeline.products.outputs import Report

if TYPE_CHECKING:
    from quicklook.pipeline.cycle import Processor

log = structlog.get_logger()


class WorkerError(Exception):
    """The worker failed, crashed or ran out of time. It has been ended."""


@dataclass(frozen=True)
class Outcome:
    """The report, if the job made one, and where the processor stands after it."""

    report: Report | None
    processed_until_gps_s: float | None


class Worker:
    """Holds a `Processor` in a child process, which is started anew after any failure."""

    def __init__(self, config: Config, out_dir: Path, set_up_logging: Callable[[], None]) -> None:
        self._arguments = (config, out_dir, set_up_logging)
        self._timeout_s = config.service.cycle_timeout
        self._child: tuple[BaseProcess, Connection] | None = None

    @property
    def pid(self) -> int | None:
        return self._child[0].pid if self._child else None

    async def start(self) -> Outcome:
        """Start the process and load the models. Bad settings raise InputError."""
        self.stop()
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe()
        process = context.Process(target=_work, args=(theirs, *self._arguments), daemon=True)
        with theirs:
            process.start()
        self._child = process, ours
        # A time limit meant for small cycles must not keep the worker from ever loading.
        return await self._reply(max(self._timeout_s, 600.0))

    async def run(self, until_gps_s: float | None) -> Outcome:
        return await self._ask("run", until_gps_s)

    async def draw(self) -> None:
        await self._ask("draw")

    def stop(self) -> None:
        """End the process at once; what it writes is safe against that at any moment."""
        if self._child is not None:
            (process, _), self._child = self._child, None
            process.kill()
            process.join()

    async def _ask(self, method: str, *arguments: object) -> Outcome:
        if self._child is None or not self._child[0].is_alive():
            await self.start()
        assert self._child is not None
        self._child[1].send((method, arguments))
        return await self._reply(self._timeout_s)

    async def _reply(self, timeout_s: float) -> Outcome:
        assert self._child is not None
        process, pipe = self._child
        try:
            async with asyncio.timeout(timeout_s):
                reply: Outcome | Exception = await asyncio.to_thread(pipe.recv)
        except TimeoutError:
            reply = WorkerError(f"no result within {timeout_s:g} s")
        except (EOFError, OSError):
            await asyncio.to_thread(process.join, 1.0)
            reply = WorkerError(f"the worker process ended with status {process.exitcode}")
        except asyncio.CancelledError:
            self.stop()
            raise
        if isinstance(reply, Exception):
            self.stop()
            raise reply
        return reply


def _work(
    pipe: Connection, config: Config, out_dir: Path, set_up_logging: Callable[[], None]
) -> None:
    tie_to_parent()
    set_up_logging()
    try:
        from quicklook.pipeline.cycle import Processor

        with Processor(config, out_dir) as processor:
            pipe.send(_outcome(processor, None))
            while True:
                method, arguments = pipe.recv()
                pipe.send(_outcome(processor, getattr(processor, method)(*arguments)))
    except (EOFError, ConnectionError):
        pass
    except (InputError, OSError) as error:
        pipe.send(InputError(str(error)))
    except Exception as error:
        log.exception("the worker failed")
        pipe.send(WorkerError(f"{type(error).__name__}: {error}"))


def _outcome(processor: "Processor", report: Report | None) -> Outcome:
    return Outcome(report, processor.processed_until_gps_s)
