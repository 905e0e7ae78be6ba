"""Showing how far long work has come: Rich's bars on a terminal, and a line now and then in a pipe.

Work names its stages with `stage`, which costs almost nothing. They appear on standard error once the work
has been silent for a few seconds, and only while some stage that was opened with `shown=True` is under way.
"""

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Callable, Collection, Iterator
from typing import Any, TypeVar

from busvote.files.serialise import printable

PATIENCE_SECONDS = 2.0
"""Work that ends sooner than this shows nothing."""
REPEAT_SECONDS = 15.0
"""In a pipe, the time between two lines about the same stage. Its first time left does not wait so long."""
_TICK_SECONDS = 0.25

Item = TypeVar("Item")


class Stage:
    """One piece of work. If it has a `total`, it is shown with its count and the time left."""

    def __init__(self, label: str, total: int = 0) -> None:
        self.label, self.total = label, total
        self.ends_at: float | None = None
        """When the work expects to end, by `time.monotonic`, if it knows better than its count does."""
        self.is_steady = True
        """Whether the count rises evenly enough for the time left to be judged from it."""
        self._gauge: Callable[[], int] | None = None
        self.start_at(0)

    def start_at(self, done: int) -> None:
        """Start the clock with this much done already, which does not count towards the speed."""
        self._started_at, self.done = time.monotonic(), done
        self._counted_from = self._started_at, done

    def follow(self, gauge: Callable[[], int]) -> None:
        """Have the display read the count from `gauge`, as for work that is one long call of compiled code.

        Such work may leap ahead at its start, so its speed is judged from the first reading on.
        """
        self._gauge, self.is_steady = gauge, False

    def update(self, done: int, total: int | None = None) -> None:
        self.done, self.total = done, self.total if total is None else total

    @property
    def seconds_left(self) -> float | None:
        """An estimate of the time left, or None if there is no progress to judge by, or it is overdue."""
        since, done_then = self._counted_from
        now, gained = time.monotonic(), self.done - done_then
        if self.ends_at is not None:
            return self.ends_at - now if now <= self.ends_at else None
        if not (self.total and self.is_steady) or gained <= 0:
            return None
        return (now - since) * max(self.total - self.done, 0) / gained

    def figures(self) -> tuple[str, str]:
        """Return the count, and the time left or else the time so far, as text."""
        if self._gauge is not None:
            self.done = min(self._gauge(), self.total)
            if self.done == self.total:  # the work goes on past its total, for a time that is not known
                self.is_steady = False
            elif not self.is_steady:
                self._counted_from, self.is_steady = (time.monotonic(), self.done), True
        count, left = f"{self.done:,} of {self.total:,}" if self.total else "", self.seconds_left
        return count, f"{self._elapsed} so far" if left is None else f"{_clock(left)} left"

    def summary(self) -> str:
        """Return a line that records the finished work."""
        return f"{self.label}: {self.done:,} of {self.total:,} in {self._elapsed}"

    @property
    def _elapsed(self) -> str:
        return _clock(time.monotonic() - self._started_at)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes}:{rest:02}" if minutes < 60 else f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


_stages: list[Stage] = []
_display: "_Display | None" = None
_printing = threading.RLock()


class _Display(threading.Thread):
    """Draws the stages from a thread, since the work may spend all its time in one call of a library."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.ended = threading.Event()
        self.spoken_at = time.monotonic()
        self._bars: Any = None  # Rich's display, while it stands on the screen
        self._logged_at: dict[str, float] = {}
        self._estimated: set[str] = set()  # the stages whose time left has been logged

    def run(self) -> None:
        with contextlib.suppress(OSError, ValueError, AttributeError):  # standard error is closed
            while not self.ended.wait(_TICK_SECONDS):
                with _printing:
                    self._tick()

    def _tick(self) -> None:
        # A stage that only names its work gives way to the stages within it.
        stages = _stages.copy()
        if not stages or self.ended.is_set() or time.monotonic() - self.spoken_at < PATIENCE_SECONDS:
            return
        stages = [*(each for each in stages[:-1] if each.total or each.ends_at), stages[-1]]
        if sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            self._draw(stages)
        else:
            self._log(stages)

    def _draw(self, stages: list[Stage]) -> None:
        bars = self._bars or _rich_bars()
        while len(bars.task_ids) > len(stages):
            bars.remove_task(bars.task_ids[-1])
        while len(bars.task_ids) < len(stages):
            bars.add_task("", count="", time="")
        for task, each in zip(bars.tasks, stages, strict=True):
            task.description = printable(each.label)
            task.total, task.completed = each.total or None, each.done
            task.fields["count"], task.fields["time"] = each.figures()
        if self._bars is None:
            self._bars = bars
            bars.start()
        bars.refresh()

    def _log(self, stages: list[Stage]) -> None:
        now, label = time.monotonic(), stages[-1].label
        parts = [f"{each.label}: {', '.join(filter(None, each.figures()))}" for each in stages]
        is_first_estimate = stages[-1].seconds_left is not None and label not in self._estimated
        if is_first_estimate or now - self._logged_at.get(label, -math.inf) >= REPEAT_SECONDS:
            self._estimated |= {label} if is_first_estimate else set()
            print(printable("; ".join(parts)), file=sys.stderr, flush=True)
            self._logged_at[label] = self.spoken_at = now

    def erase(self) -> None:
        if self._bars is not None:
            bars, self._bars = self._bars, None
            bars.stop()


def _rich_bars() -> Any:
    from rich import progress  # it is slow to load, and most commands end before they need it
    from rich.console import Console
    from rich.table import Column

    return progress.Progress(
        # In a narrow terminal the label and the bar give way, and the figures stay whole.
        progress.TextColumn("{task.description}", markup=False, table_column=Column(overflow="ellipsis")),
        progress.BarColumn(),
        progress.TextColumn("{task.fields[count]}"),
        progress.TextColumn("{task.fields[time]}"),
        console=Console(stderr=True, force_terminal=True, force_jupyter=False),
        auto_refresh=False,  # Rich's own thread could be writing while a worker is forked
        transient=True,
        redirect_stdout=False,
        redirect_stderr=False,
    )


@contextlib.contextmanager
def stage(label: str, total: int = 0, *, shown: bool = False) -> Iterator[Stage]:
    """Name what is being done. `shown` turns the display on, for this stage and for all those within it."""
    own = Stage(label, total)
    _stages.append(own)
    try:
        with _displaying() if shown and _display is None else contextlib.nullcontext():
            yield own
    finally:
        _stages.remove(own)


@contextlib.contextmanager
def _displaying() -> Iterator[None]:
    global _display
    display = _display = _Display()
    try:
        display.start()
        yield
    finally:
        display.ended.set()
        with _printing:
            _display = None
            display.erase()


def counted(label: str, items: Collection[Item]) -> Iterator[Item]:
    """Go through `items` as a stage that shows how far it has come."""
    with stage(label, len(items)) as own:
        for item in items:
            yield item
            own.done += 1


@contextlib.contextmanager
def speaking() -> Iterator[None]:
    """Take the bars off the screen while the caller prints."""
    with _printing:
        if _display is not None:
            _display.erase()
        yield
        if _display is not None:
            _display.spoken_at = time.monotonic()


def announce(line: str) -> None:
    """Print a line of progress that stays on the screen."""
    with speaking():
        print(printable(line), file=sys.stderr)


def _forget_display() -> None:
    global _display, _printing
    _display, _printing = None, threading.RLock()


if hasattr(os, "register_at_fork"):  # a child must not inherit standard error in the middle of a write
    os.register_at_fork(
        before=lambda: _printing.acquire(),
        after_in_parent=lambda: _printing.release(),
        after_in_child=_forget_display,
    )
