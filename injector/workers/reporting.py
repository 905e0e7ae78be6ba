"""What a worker answers for a chunk of experiments, both while it runs them and at the end.

A single experiment can keep the engine busy for minutes, so the answers on the way come from another thread.
The compiled engine does not hold Python's interpreter lock.
"""

import contextlib
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from busvote.injector.golden.run import Numbers
from busvote.injector.store.rows import RowMaker

REPORT_SECONDS = 1.0
_NONE: Numbers = np.zeros(0, np.int64)


class Done(NamedTuple):
    """What a worker has done of a chunk since its previous answer."""

    numbers: Numbers
    """All the experiments of the chunk, in rising order."""
    rows: pa.Table
    """The rows of those that have just finished, in rising order. There may be none."""
    seconds: float
    costs: NDArray[np.float64] = np.zeros(0)
    """The time to add to each of `numbers`, finished or not. It is empty unless the job `is_timed`."""
    in_progress: Numbers = _NONE
    """The experiment that is running, and any that have been set aside as slow."""
    is_last: bool = True
    """Whether the worker has left the chunk. If it was cut short, some experiments still lack a row."""


class Lost(NamedTuple):
    """A chunk that gives no more rows, because its worker died or the emulator failed."""

    numbers: Numbers
    cause: str


class Reporter:
    """Makes the answers for one chunk. `started_at` is when its time began, by `time.monotonic`."""

    def __init__(self, maker: RowMaker, numbers: Numbers, started_at: float, is_timed: bool) -> None:
        self._maker, self._numbers = maker, numbers
        self._started_at = self._answered_at = started_at
        self._charged = np.zeros(len(numbers) if is_timed else 0)
        self._in_progress = _NONE

    def news(self) -> Done | None:
        """Return an answer on the way, or None if nothing has changed, so that a hung worker is silent."""
        rows, before = self._maker.take(), self._in_progress
        self._in_progress = self._numbers[self._maker.judging.in_progress()]
        costs = self._costs(self._maker.judging.seconds())
        if len(rows) or not np.array_equal(self._in_progress, before) or costs.any():
            return Done(self._numbers, rows, self._seconds(), costs, self._in_progress, is_last=False)
        return None

    def last(self) -> Done:
        """Return the last answer. The finished experiments share the time that belongs to none."""
        rows, seconds, own = self._maker.take(), self._seconds(), self._maker.judging.seconds()
        shared = max(self._answered_at - self._started_at - own.sum(), 0)
        finished = self._maker.judging.finished()
        return Done(
            self._numbers, rows, seconds, self._costs(own + finished * shared / max(finished.sum(), 1))
        )

    def _seconds(self) -> float:
        before, self._answered_at = self._answered_at, time.monotonic()
        return self._answered_at - before

    def _costs(self, so_far: NDArray[np.float64]) -> NDArray[np.float64]:
        before, self._charged = self._charged, so_far[: len(self._charged)]
        return self._charged - before


@contextlib.contextmanager
def every_second(look: Callable[[], None]) -> Iterator[None]:
    """Call `look` from another thread while the block lasts. If it fails, raise its error after the block."""
    ended = threading.Event()

    def keep_looking() -> None:
        while not ended.wait(REPORT_SECONDS):
            look()

    with ThreadPoolExecutor(1) as thread:
        looking = thread.submit(keep_looking)
        try:
            yield
        finally:
            ended.set()
    looking.result()
