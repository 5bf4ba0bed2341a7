"""Progress of slow work on standard error. It is silent unless a program switches it on."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import ClassVar, Self

_QUIET_SECONDS, _REDRAW_SECONDS, _LONG_SECONDS = 0.7, 0.1, 90.0
_PATIENT_SECONDS = 2.0


class Progress:
    """A counter on a terminal's last line, and one notice anywhere if the work will take minutes.

    >>> with Progress("rows", total=3) as progress:
    ...     progress.advance(3)
    """

    enabled: ClassVar[bool] = False
    _drawn: ClassVar[int] = 0
    _counters: ClassVar[list[Progress]] = []
    """Those under way. Only the outermost speaks."""
    _waits: ClassVar[list[Callable[[], str]]] = []
    _pen: ClassVar[threading.Lock] = threading.Lock()

    def __init__(
        self, what: str, total: int | None = None, size: Callable[[], str] | None = None
    ) -> None:
        """`size` words how large the result will be, for the notice."""
        self.what, self.total, self.done = what, total, 0
        self._size = size
        self._started = time.monotonic()
        self._redraw_at = self._started + (0 if total else _QUIET_SECONDS)
        self._first: tuple[float, int] | None = None
        self._announced = False

    def __enter__(self) -> Self:
        self._counters.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        self._counters.remove(self)
        if not self._counters:
            self._draw("")

    def advance(self, count: int = 1) -> None:
        self.done += count
        if not self.enabled or self._counters[:1] not in ([], [self]):
            return
        now = time.monotonic()
        left = self._seconds_left(now)
        if left > _LONG_SECONDS and not self._announced:
            self._announced = True
            size = f", and {self._size()}" if self._size else ""
            self.say(
                f"{self.total:,} {self.what} will take about {_span(left)}{size}. Ctrl-C stops it."
            )
        if now >= self._redraw_at and sys.stderr.isatty():
            self._redraw_at = now + _REDRAW_SECONDS
            tally = f"{self.done:,}{f' of {self.total:,}' if self.total else ''} {self.what}"
            self._draw(f"{tally}, about {_span(left)} left" if left >= 1 else tally)

    def _seconds_left(self, now: float) -> float:
        """0 if unknown. The first step pays for setting up, and sets the pace only if slow."""
        if self._first is None and now - self._started < 15:
            self._first = (now, self.done)
        since, before = self._first or (self._started, 0)
        if not self.total or now - since < 1 or self.done == before:
            return 0.0
        return (self.total - self.done) * (now - since) / (self.done - before)

    @classmethod
    @contextmanager
    def waiting(cls, what: str, share: Callable[[], float] | None = None) -> Iterator[None]:
        """A clock for work of unknown length. `share` says how much of its limit it has used."""
        ours = threading.current_thread() is threading.main_thread()
        if not (cls.enabled and ours and sys.stderr.isatty()):
            yield
            return
        started = time.monotonic()

        def words() -> str:
            elapsed = time.monotonic() - started
            if share is None or (used := share()) < 0.01:
                return f"{what}: {_span(elapsed)} so far"
            return f"{what}: at most about {_span(elapsed * (1 - used) / used)} left"

        done, outermost = threading.Event(), not cls._waits
        clock = threading.Thread(target=cls._keep_time, args=(done,), daemon=True)
        cls._waits.append(words)
        try:
            if outermost:
                clock.start()
            yield
        finally:
            cls._waits.pop()
            done.set()
            if clock.ident is not None:
                clock.join()
                if not cls._counters:
                    cls._draw("")

    @classmethod
    def _keep_time(cls, done: threading.Event) -> None:
        pause = _PATIENT_SECONDS
        while not done.wait(pause):
            pause = 5 * _REDRAW_SECONDS
            for words in cls._waits[-1:] if not cls._counters else ():
                cls._draw(words())

    @classmethod
    def say(cls, text: str) -> None:
        """Print a line on standard error, clear of the counter."""
        cls._draw("")
        print(text, file=sys.stderr)

    @classmethod
    def _draw(cls, text: str) -> None:
        if text or cls._drawn:
            with cls._pen:
                print(f"\r{' ' * cls._drawn}\r{text}", end="", file=sys.stderr, flush=True)
                cls._drawn = len(text)


def _span(seconds: float) -> str:
    if seconds <= _LONG_SECONDS:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:,.0f} hours"
