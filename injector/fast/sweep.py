"""Runs many experiments in one pass over the segments of a recording.

Unpacking a segment takes as long as dozens of experiments. So the experiments start in the order of their
earliest faults, and one that has to be followed far is suspended until the others have come as far. One that
is very slow would then hold up all that start after it, so it can be set aside for another pass.
"""

import heapq
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from busvote.injector.engine import FAILED, FAULT, VERDICT, select
from busvote.injector.fast.native.host import Host
from busvote.injector.fast.recording.archive import Archive
from busvote.injector.fast.state import Batch
from busvote.injector.golden.run import Golden, Numbers
from busvote.injector.judge.state import READ_ONLY_FIELDS

WAITING_BYTES = 32 << 20
"""While suspended experiments take more memory than this, no new one starts; it waits for another pass."""

_SHARED = {
    *("hardware", "recording", "golden", "speculating", "memo", "site_rules", "chips", "outputs"),
    *READ_ONLY_FIELDS,
    *("code", "opened", "scratch", "context", "written", "last_answers"),
    *("overlay", "listed", "differences"),
}
"""Fields left out of a suspended experiment's snapshot: read-only tables, scratch space, predictions, and the
overlays, which are saved separately."""


class _Waiting(NamedTuple):
    segment: int
    number: int
    state: NDArray[np.uint8]
    overlays: list[tuple[NDArray[Any], NDArray[Any]]]

    @property
    def size(self) -> int:
        return self.state.nbytes + sum(words.nbytes + values.nbytes for words, values in self.overlays)


def _runs(numbers: Numbers) -> list[tuple[int, int]]:
    """Return the start and stop of each run of consecutive numbers."""
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
    return [(int(run[0]), int(run[-1]) + 1) for run in runs if len(run)]


def new_batch(faults: NDArray[np.void], bounds: Numbers) -> Batch:
    count = len(bounds) - 1
    return Batch(
        faults=np.ascontiguousarray(faults, FAULT).view(np.int64),
        bounds=np.ascontiguousarray(bounds, np.int64),
        count=count,
        verdicts=np.full(count, np.array(FAILED.verdict, VERDICT)).view(np.int64),
        finished=np.zeros(count, np.int64),
    )


def _earliest_starts(faults: NDArray[np.void], bounds: Numbers) -> Numbers:
    """Return the cycle in which each experiment's earliest fault starts, or 0 if it has none."""
    starts, has_faults = np.zeros(len(bounds) - 1, np.int64), np.diff(bounds) > 0
    starts[has_faults] = np.minimum.reduceat(faults["start"][: bounds[-1]], bounds[:-1][has_faults])
    return starts


class Sweep:
    """The fast engine's `store.rows.Judging`.

    The public methods number the experiments as the caller does, and the private ones in the order of their
    starting, as the batch does.
    """

    def __init__(
        self,
        host: Host,
        archive: Archive,
        golden: Golden,
        faults: NDArray[np.void],
        bounds: Numbers,
        is_timed: bool = False,
    ) -> None:
        self._host, self._archive, self._is_timed = host, archive, is_timed
        self.golden, self._order = golden, np.arange(len(bounds) - 1)
        self._segments = np.zeros_like(self._order)
        if len(golden.firsts) > 1:
            self.golden = replace(golden, segment=archive.read)
            starts = _earliest_starts(faults, bounds)
            self._order = np.argsort(starts, kind="stable")
            self._segments = golden.firsts.searchsorted(starts[self._order], "right") - 1
            faults, bounds = select(faults, bounds, self._order)
        self._places = np.empty_like(self._order)
        self._places[self._order] = np.arange(len(self._order))
        self._batch = batch = new_batch(faults, bounds)
        self._own_seconds, self._calls = np.zeros(batch.count), np.zeros(batch.count)
        self._loaded_before = archive.loading_seconds
        self._waiting: list[_Waiting] = []  # a heap
        self._aside: list[_Waiting] = []  # these wait for the next pass
        self._waiting_bytes = 0
        self._calling = range(0)  # the experiments of the latest call; each call has a new object here
        self._seen: tuple[range, list[int]] = range(0), []
        self._was_slow = np.zeros(batch.count, np.bool_)
        self._to_set_aside = -1

    def run(self) -> Iterator[None]:
        """Run the experiments, and yield after each window of segments."""
        segments, left = self._segments, np.arange(self._batch.count)
        while len(left) or self._aside:
            ahead, passed_over = left, []
            self._waiting, self._aside = sorted(self._aside), []
            while len(ahead) or self._waiting:
                first = min([*segments[ahead[:1]].tolist(), *(each.segment for each in self._waiting[:1])])
                end = self._archive.window_end(first) if len(self.golden.firsts) > 1 else 1
                due, ahead = np.split(ahead, [np.searchsorted(segments[ahead], end)])
                self._go_on(end)
                passed_over += self._start(due, end)
                yield
                if self._batch.is_stopped:
                    return
            left = np.array(passed_over, np.int64)

    def finished(self) -> NDArray[np.bool_]:
        return (self._batch.finished != 0)[self._places]

    def verdicts(self, chosen: Numbers) -> NDArray[np.void]:
        return self._batch.verdicts.view(VERDICT)[self._places[chosen]]

    def in_progress(self) -> Numbers:
        found = self._was_slow & (self._batch.finished == 0)
        found[self._current(self._calling)] = True
        return np.sort(self._order[found])

    def seconds(self) -> NDArray[np.float64]:
        """Return the time that each experiment has taken so far, if the sweep `is_timed`.

        Whichever experiment first reaches a segment loads it for all, so the time for loading is shared
        among them by how often each was started or resumed.
        """
        loading, calls = self._archive.loading_seconds - self._loaded_before, self._calls.copy()
        return (self._own_seconds + loading * calls / max(calls.sum(), 1))[self._places]

    def set_aside_if_slow(self) -> None:
        """Set an experiment aside if it has been running in one call ever since this was last called.

        A second of that is some ten times what it takes to load the same segments for another pass.
        """
        calling = self._calling
        (before, then), self._seen = self._seen, (calling, now := self._current(calling))
        if calling is before and now and now == then:
            self._was_slow[now], self._to_set_aside = True, now[0]
            self._suspend_soon()

    def stop(self) -> None:
        self._batch.is_stopped = 1
        self._suspend_soon()

    def _suspend_soon(self) -> None:
        """Put every segment beyond the window. If this comes too late, another experiment merely waits."""
        if len(self.golden.firsts) > 1:
            self._host.machine.window_end = 0

    def _current(self, calling: range) -> list[int]:
        """Return the experiment that this call is running, or none."""
        unfinished = np.flatnonzero(self._batch.finished[calling.start : calling.stop] == 0)
        return [calling[at] for at in unfinished[:1]]

    def _call(self, entry: str, numbers: range, argument: int, end: int) -> int:
        self._calling, self._host.machine.window_end = numbers, end
        started = time.monotonic() - self._archive.loading_seconds
        answer = self._host.call(entry, self._batch.address, numbers.start, argument)
        self._own_seconds[numbers.start] += time.monotonic() - self._archive.loading_seconds - started
        self._calls[numbers.start] += 1
        return answer

    @property
    def _goes_on(self) -> bool:
        """A sweep that is stopped at once still makes one call, or its chunk could come back for ever."""
        return not (self._batch.is_stopped and self._calling)

    def _start(self, due: Numbers, end: int) -> list[int]:
        """Start these experiments, and return those for which there is no room."""
        without_room: list[int] = []
        for start, stop in _runs(due):
            while start < stop and self._goes_on and self._waiting_bytes <= WAITING_BYTES:
                until = start + 1 if self._is_timed else stop
                last = self._call("judge", range(start, until), until, end)
                if last < until and not self._batch.finished[last]:
                    self._suspend(last)
                start = min(last + 1, until)
            without_room += range(start, stop)
        return without_room

    def _go_on(self, end: int) -> None:
        while self._waiting and self._waiting[0].segment < end and self._goes_on:
            segment, number, *_ = self._resume()
            if self._call("go_on", range(number, number + 1), segment, end):
                self._suspend(number)
            else:
                self._batch.finished[number] = 1

    @cached_property
    def _parts(self) -> list[NDArray[np.uint8]]:
        return list(self._host.machine.memory(but=_SHARED))

    @cached_property
    def _ends(self) -> list[int]:
        return list(accumulate(map(len, self._parts)))

    def _suspend(self, number: int) -> None:
        machine, overlays = self._host.machine, []
        for plane in machine.backplanes:
            words = plane.listed[: plane.count].copy()
            overlays.append((words, plane.overlay[words]))
        waiting = _Waiting(machine.recording.current, number, np.concatenate(self._parts), overlays)
        if number == self._to_set_aside:
            self._to_set_aside = -1
            self._aside.append(waiting)
        else:
            heapq.heappush(self._waiting, waiting)
        self._waiting_bytes += waiting.size

    def _resume(self) -> _Waiting:
        waiting = heapq.heappop(self._waiting)
        self._waiting_bytes -= waiting.size
        for plane, (words, values) in zip(self._host.machine.backplanes, waiting.overlays, strict=True):
            plane.overlay[plane.listed[: plane.count]] = 0
            plane.listed[: len(words)], plane.overlay[words] = words, values
        for part, end in zip(self._parts, self._ends, strict=True):
            part[:] = waiting.state[end - len(part) : end]
        return waiting
