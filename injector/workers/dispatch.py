"""Cutting experiments into chunks, redoing those that are lost, and putting the rows back in order."""

import heapq
import sys
import time
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pyarrow as pa

from busvote.files.errors import warn
from busvote.injector.golden.run import Numbers
from busvote.injector.store.rows import FailingEngine, run_experiments
from busvote.injector.workers.job import Job, Workers
from busvote.injector.workers.reporting import Done, Lost

CHUNK_SECONDS = 0.2
MAX_CHUNK_ROWS = 1 << 14
MAX_ROWS_AHEAD = 1 << 18
"""How far the workers may run ahead of the first missing row, since rows wait for it in memory."""
MAX_DEATHS = 3
"""An experiment that is lost this often, in a chunk of its own, is an `emulator_error`."""
_SECONDS_A_SEGMENT, _ROWS_A_SEGMENT = 0.002, 16
"""A chunk loads most segments of a long golden run, so it is made large enough to repay that cost."""
_GROWTH = 8
_PIECES = 8  # a lost chunk is cut into this many, to find the experiment to blame
_POLL_SECONDS = 0.25


def chunk_seconds(segments: int) -> float:
    """Return how long a chunk should take, on a golden run of so many segments."""
    return max(CHUNK_SECONDS, _SECONDS_A_SEGMENT * segments)


@dataclass
class _Chunk:
    """A chunk that is under way."""

    unfinished: Numbers
    finished: int = 0
    seconds: float = 0.0
    in_progress: list[int] = field(default_factory=list)


def numbers_of(rows: pa.Table) -> Numbers:
    numbers: Numbers = rows["experiment"].to_numpy()
    return numbers


class Dispatcher:
    """Hands chunks of experiments to workers, and collects their rows.

    An experiment can take microseconds or seconds, so each chunk is sized by the time that the last took. A
    chunk's rows come in several answers and in any order, so what is left of it may have gaps.
    """

    def __init__(self, workers: Workers, job: Job) -> None:
        self._workers, self._job = workers, job
        self._chunk_rows = 1
        self._row_seconds = 0.0
        self._deaths: Counter[int] = Counter()
        # Each of these three is keyed by its entries' first experiments.
        self._waiting: list[tuple[int, range | Numbers]] = []  # a heap
        self._arrived: dict[int, pa.Table] = {}
        self._under_way: dict[int, _Chunk] = {}
        workers.begin(job)

    @property
    def ahead(self) -> Collection[pa.Table]:
        """The rows that `run` has not handed over yet, because an earlier experiment is still running."""
        return self._arrived.values()

    @property
    def in_progress(self) -> list[int]:
        """The experiments that the workers last said they were running, or had set aside as slow."""
        return [number for chunk in self._under_way.values() for number in chunk.in_progress]

    def run(
        self, numbers: range, take: Callable[[list[pa.Table]], None], known: pa.Table | None = None
    ) -> None:
        """Hand `take` the rows of `numbers` in order. It is called often, even with none.

        The experiments whose rows are among the `known` ones are not run.
        """
        self._begin(numbers, known)
        started = time.monotonic()
        try:
            while self._waiting or self._under_way or self._arrived:
                for done in self._collect(resizes=True):
                    self._keep(done.rows)
                missing = self._first_missing(numbers.stop)
                work_seconds = max((numbers.stop - missing) * self._row_seconds, time.monotonic() - started)
                self._submit(self._workers.capacity(work_seconds), missing + MAX_ROWS_AHEAD)
                take(self._rows_before(missing))  # last, so that the workers are busy meanwhile
        finally:
            self._workers.cancel()

    def run_chunks(self, chunks: Sequence[range], take: Callable[[list[Done]], bool]) -> bool:
        """Run these chunks, the earliest first, and hand `take` each answer as it comes.

        `take` is called often, even with no answer, and returns whether to go on. Return whether all ran.
        """
        self._waiting, self._chunk_rows = [], MAX_CHUNK_ROWS
        for chunk in chunks:
            self._wait(chunk)
        try:
            while self._waiting or self._under_way:
                answers = self._collect(resizes=False)
                self._submit(self._workers.capacity(len(chunks) * CHUNK_SECONDS), sys.maxsize)
                if not take(answers):
                    break
            return not (self._waiting or self._under_way)
        finally:
            self._workers.cancel()

    def _begin(self, numbers: range, known: pa.Table | None) -> None:
        """Take the known rows as having arrived, and queue the other experiments."""
        self._waiting, start = [], numbers.start
        if known is not None:
            found, places = np.unique(numbers_of(known), return_index=True)
            wanted = (found >= numbers.start) & (found < numbers.stop)
            if wanted.any():
                self._keep(known.take(places[wanted]))
                start = int(found[wanted][-1]) + 1
                self._wait(np.setdiff1d(np.arange(numbers.start, start), found, assume_unique=True))
        self._wait(range(start, numbers.stop))

    def _keep(self, rows: pa.Table) -> None:
        if len(rows):
            self._arrived[rows["experiment"][0].as_py()] = rows

    def _first_missing(self, stop: int) -> int:
        running = [int(first) for chunk in self._under_way.values() for first in chunk.unfinished[:1]]
        return min([stop, *running, *(first for first, _ in self._waiting[:1])])

    def _rows_before(self, missing: int) -> list[pa.Table]:
        """Remove the rows before `missing` from those that have arrived, and return them in order."""
        tables, spans = [], []
        for first in sorted(first for first in self._arrived if first < missing):
            rows = self._arrived.pop(first)
            numbers = numbers_of(rows)
            count = int(numbers.searchsorted(missing))
            tables.append(rows.slice(0, count))
            spans.append((first, numbers[count - 1]))
            self._keep(rows.slice(count))
        if any(last > first for (_, last), (first, _) in pairwise(spans)):
            return [pa.concat_tables(tables).sort_by("experiment")]
        return tables

    def _collect(self, resizes: bool) -> list[Done]:
        """Wait briefly for answers. Whatever a worker lost, or left undone, is queued again."""
        answers = []
        for answer in self._workers.collect(_POLL_SECONDS) if self._under_way else ():
            if isinstance(answer, Done):
                answers.append(self._accept(answer, resizes))
            elif given_up := self._redo(answer):
                answers.append(given_up)
        return answers

    def _accept(self, done: Done, resizes: bool) -> Done:
        """Note an answer, and return it with only the rows that are awaited, as Dask may repeat a chunk."""
        first, numbers = int(done.numbers[0]), numbers_of(done.rows)
        chunk = self._under_way[first]
        is_new = np.isin(numbers, chunk.unfinished)
        chunk.unfinished = chunk.unfinished[~np.isin(chunk.unfinished, numbers)]
        chunk.finished += int(is_new.sum())
        chunk.seconds += done.seconds
        chunk.in_progress = done.in_progress.tolist()
        if done.is_last:
            del self._under_way[first]
            self._wait(chunk.unfinished)
            if resizes and chunk.finished:
                self._resize(chunk.seconds / chunk.finished)
        elif self._job.is_cut_short and chunk.in_progress:
            # The worker will start no more of the chunk, so the rest need not wait for a slow experiment.
            has_started = chunk.unfinished <= chunk.in_progress[-1]
            self._wait(chunk.unfinished[~has_started])
            chunk.unfinished = chunk.unfinished[has_started]
        return done if is_new.all() else done._replace(rows=done.rows.filter(is_new))

    def _submit(self, capacity: int, horizon: int) -> None:
        while self._waiting and len(self._under_way) < capacity and self._waiting[0][0] < horizon:
            # A suspect runs alone: a Dask worker that dies takes the chunks of all its threads with it.
            firsts = [self._waiting[0][0], *self._under_way]
            if self._under_way and any(first in self._deaths for first in firsts):
                return
            first, numbers = heapq.heappop(self._waiting)
            size = min(self._chunk_rows, max(1, MAX_ROWS_AHEAD // (2 * capacity)))
            self._wait(numbers[size:])
            chunk = numbers[:size]
            if isinstance(chunk, range):
                chunk = np.arange(chunk.start, chunk.stop)
            self._workers.submit(chunk)
            self._under_way[first] = _Chunk(chunk)

    def _wait(self, numbers: range | Numbers) -> None:
        if len(numbers):
            heapq.heappush(self._waiting, (int(numbers[0]), numbers))

    def _resize(self, row_seconds: float) -> None:
        self._row_seconds = max(row_seconds, 1e-9)
        fitting = int(chunk_seconds(self._job.segments) / self._row_seconds)
        most = max(MAX_CHUNK_ROWS, _ROWS_A_SEGMENT * self._job.segments)
        self._chunk_rows = max(1, min(fitting, _GROWTH * self._chunk_rows, most))

    def _redo(self, lost: Lost) -> Done | None:
        """Queue the rest of a lost chunk in pieces, or give up on an experiment that is lost too often."""
        first = int(lost.numbers[0])
        unfinished = self._under_way.pop(first).unfinished
        if len(lost.numbers) == len(unfinished) == 1:
            self._deaths[first] += 1
            if self._deaths[first] == MAX_DEATHS:
                engine = FailingEngine(self._job.engine().golden)
                row = run_experiments(engine, self._job.plan.at(first), range(first, first + 1))
                warn(f"the emulator failed on {row['fault'][0]} ({lost.cause}): stored as emulator_error")
                return Done(lost.numbers, row, self._row_seconds)
        for piece in np.array_split(unfinished, _PIECES):
            self._wait(piece)
        return None
