"""Runs one job at a time, and abandons a job that nobody waits for any more.

Python can interrupt only its main thread, so the jobs run there and the server beside it. One
process keeps all the symbolic work that earlier jobs have cached.
"""

from __future__ import annotations

import _thread
import asyncio
import queue
import signal
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from types import FrameType
from typing import Generic, TypeVar

Result = TypeVar("Result")
_SIGNAL = signal.Signals["SIGUSR1" if hasattr(signal, "SIGUSR1") else "SIGBREAK"]


class Abandoned(BaseException):
    """Not an Exception, so that no handler in the engine takes it for a fault."""


@dataclass(eq=False)
class _Job(Generic[Result]):
    work: Callable[[], Result]
    outcome: Future[Result] = field(default_factory=Future)
    wanted: bool = True


class Engine:
    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[_Job] = queue.SimpleQueue()
        self._running: _Job | None = None

    def run(self, alive: Callable[[], bool]) -> None:
        """Work, in the main thread, for as long as `alive` holds."""
        signal.signal(_SIGNAL, self._abandon)
        while alive():
            try:
                job = self._waiting.get(timeout=0.3)
            except queue.Empty:
                continue
            self._running = job
            try:
                result, fault = job.work() if job.wanted else None, None
            except (Exception, Abandoned) as error:
                fault = error
            self._running = None
            if not job.wanted:
                job.outcome.cancel()
            elif fault:
                job.outcome.set_exception(fault)
            else:
                job.outcome.set_result(result)

    async def result(self, work: Callable[[], Result], unless: Awaitable[object]) -> Result:
        """What the work returns. If `unless` comes first, it is stopped and this raises."""
        job = _Job(work)
        self._waiting.put(job)
        outcome, gone = asyncio.wrap_future(job.outcome), asyncio.ensure_future(unless)
        await asyncio.wait((outcome, gone), return_when=asyncio.FIRST_COMPLETED)
        gone.cancel()
        if outcome.done():
            return outcome.result()
        job.wanted = False
        while self._running is job:  # an import, or a finaliser, lets an interruption pass
            _thread.interrupt_main(_SIGNAL)
            await asyncio.sleep(0.02)
        with suppress(asyncio.CancelledError, Exception):
            await outcome
        raise Abandoned

    def _abandon(self, number: int, frame: FrameType | None) -> None:
        job, between_jobs = self._running, frame is None or frame.f_code is Engine.run.__code__
        if job and not job.wanted and not between_jobs and not _is_importing(frame):
            raise Abandoned


def _is_importing(frame: FrameType | None) -> bool:
    """An interrupted import would leave a half-built module behind."""
    while frame is not None:
        if frame.f_code.co_name == "_find_and_load":
            return True
        frame = frame.f_back
    return False
