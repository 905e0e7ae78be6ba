"""What a worker is told once for a campaign, and how it runs a chunk of experiments."""

import contextlib
import threading
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from busvote.emulator.target import Target
from busvote.files.errors import InputError
from busvote.injector.engine import Engine
from busvote.injector.engine_choice import open_engine
from busvote.injector.golden.run import Numbers, Watch
from busvote.injector.populations.plan import Plan
from busvote.injector.store.rows import RowMaker
from busvote.injector.workers.reporting import Done, Lost, Reporter, every_second


@dataclass(frozen=True)
class OpenEngine:
    """An engine, and the token by which other processes know whether theirs is the same."""

    engine: Engine
    target: Target
    name: str
    token: str


# A process keeps its last engine, so that campaigns in a row record the fault-free run once.
_last: OpenEngine | None = None
_in_use = threading.RLock()  # a Dask worker may have several threads, and an engine serves one


def shared_engine(
    target: Target,
    name: str,
    token: str | None = None,
    stored: object = None,
    progress: bool = False,
    watch: Watch | None = None,
) -> OpenEngine:
    """Return this process's engine for `target`, and open it if need be.

    A worker, whose target is a copy, passes the parent's `token` and its `stored` recording.
    """
    global _last
    with _in_use:
        if _last is None or not (_last.token == token or (_last.name, _last.target) == (name, target)):
            _last = None  # free its memory first
            _last = OpenEngine(
                open_engine(target, name, stored, progress, watch), target, name, token or uuid.uuid4().hex
            )
        return _last


def reset_after_fork() -> None:
    """Let go of the parent's engine, whose mapped memory a fork may share rather than copy, and its lock."""
    global _last, _in_use
    _last, _in_use = None, threading.RLock()


@dataclass(frozen=True, eq=False)
class Job:
    plan: Plan
    engine_name: str
    token: str
    stored: object = None
    """See `Engine.stored`."""
    segments: int = 1
    """The number of segments in the golden run."""
    is_timed: bool = False
    """Whether the experiments of a chunk are timed one by one, which takes a few microseconds each."""

    @classmethod
    def on(cls, opened: OpenEngine, plan: Plan) -> "Job":
        """Return the job of running `plan` against the golden run of this process's engine."""
        return cls(plan, opened.name, opened.token, opened.engine.stored, len(opened.engine.golden.firsts))

    @property
    def is_cut_short(self) -> bool:
        """Whether a chunk ends with the experiment that is running at the time of its first report.

        Such a chunk is slower than was expected, so the workers share the rest of it. On a golden run of many
        segments it goes on instead, since each piece would have to load them all again.
        """
        return self.segments == 1

    def engine(self) -> Engine:
        return shared_engine(self.plan.target, self.engine_name, self.token, self.stored).engine

    def run(
        self, numbers: Numbers, report: Callable[[Done], None], is_wanted: Callable[[], bool] = lambda: True
    ) -> Done | Lost:
        """Run a chunk and return its last answer. Another thread gives `report` the answers before that."""

        def look() -> None:
            if self.is_cut_short or not is_wanted():
                maker.judging.stop()
            else:
                maker.judging.set_aside_if_slow()
            if news := reporter.news():
                report(news)

        global _last
        with _in_use, contextlib.ExitStack() as looking:
            engine, started_at = self.engine(), time.monotonic()
            try:
                maker = RowMaker(engine, self.plan.at(int(numbers[0])), numbers, self.is_timed)
                reporter = Reporter(maker, numbers, started_at, self.is_timed)
                looking.enter_context(every_second(look))
                maker.run()
            except InputError:
                raise
            except Exception as error:
                _last = None  # it may have been left in any state
                return Lost(numbers, f"{type(error).__name__}: {error}")
            looking.close()  # a failure to report is raised here, where no experiment is blamed for it
            return reporter.last()


class Workers(Protocol):
    """Somewhere to run chunks: local processes, or a cluster."""

    @property
    def width(self) -> int:
        """The number of chunks that can run at once."""

    def begin(self, job: Job) -> None:
        """Start a job, to which all the chunks that follow belong."""

    def capacity(self, work_seconds: float) -> int:
        """Return how many chunks to keep under way, with about `work_seconds` of work to do."""

    def submit(self, numbers: Numbers) -> None:
        """Start a chunk, whose numbers rise."""

    def collect(self, timeout_seconds: float) -> list[Done | Lost]:
        """Wait for an answer or the timeout, and return the answers. A worker's exception is raised here.

        The answers for one chunk come in order, and end with one that `is_last` or is `Lost`.
        """

    def cancel(self) -> None:
        """Drop the chunks that are under way."""
