"""Worker processes on this machine. The parent runs no experiment, so no fault can kill it."""

import os
import sys
from multiprocessing.connection import wait
from typing import Self

from busvote.files.errors import InputError, warn
from busvote.injector.golden.run import Numbers
from busvote.injector.populations.request import whole_number
from busvote.injector.workers.job import Job
from busvote.injector.workers.process import READY, WorkerProcess, interrupt_held
from busvote.injector.workers.reporting import Done, Lost

MAX_JOBS = 1024
START_METHOD = "fork" if sys.platform == "linux" else "spawn"  # elsewhere, forking is unsafe or absent
_START_SECONDS = {"fork": 0.2, "spawn": 3.0}
_MAX_FAILED_STARTS = 5


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Up to `jobs` processes, started when there is work for them. Campaigns in a row may share them."""

    def __init__(self, jobs: int | None = None) -> None:
        self.jobs = available_cores() if jobs is None else whole_number("--jobs", jobs, 1, MAX_JOBS)
        self._workers: list[WorkerProcess] = []
        self._failed_starts = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        for worker in list(self._workers):
            self._remove(worker)

    @property
    def width(self) -> int:
        return self.jobs

    def begin(self, job: Job) -> None:
        self._job, self._failed_starts = job, 0

    def capacity(self, work_seconds: float) -> int:
        worthwhile = 1 + int(work_seconds / _START_SECONDS[START_METHOD])
        return min(self.jobs, max(worthwhile, len(self._workers)))

    def submit(self, numbers: Numbers) -> None:
        for worker in [each for each in self._workers if each.numbers is None and not each.alive]:
            self._remove(worker)
        idle = next((each for each in self._workers if each.numbers is None), None)
        if idle is None:
            with interrupt_held():
                idle = WorkerProcess(START_METHOD)
                self._workers.append(idle)
        idle.send(self._job, numbers)

    def collect(self, timeout_seconds: float) -> list[Done | Lost]:
        busy = [worker for worker in self._workers if worker.numbers is not None]
        readable = wait([worker.connection for worker in busy], timeout_seconds)
        hung = [worker for worker in busy if worker.connection not in readable and worker.has_hung()]
        answers = [self._receive(worker) for worker in busy if worker.connection in readable]
        answers += map(self._handle_death, hung)
        return [answer for answer in answers if answer is not None]

    def cancel(self) -> None:
        for worker in [each for each in self._workers if each.numbers is not None]:
            self._remove(worker)

    def _receive(self, worker: WorkerProcess) -> Done | Lost | None:
        try:
            answer = worker.receive()
        except (EOFError, OSError):
            return self._handle_death(worker)
        if isinstance(answer, Exception):
            raise answer
        if answer == READY:
            worker.ready, self._failed_starts = True, 0
            return None
        if isinstance(answer, Lost) or answer.is_last:
            worker.numbers = None
        return answer

    def _handle_death(self, worker: WorkerProcess) -> Lost | None:
        assert worker.numbers is not None
        how_it_ended = self._remove(worker)
        cause = f"its worker {how_it_ended}"
        if worker.ready or self._failed_starts + 1 < _MAX_FAILED_STARTS:
            warn(f"a worker {how_it_ended}, and was replaced; its experiments are run again")
        if worker.ready:
            return Lost(worker.numbers, cause)
        # It never reached the experiments, so none of them is to blame.
        self._failed_starts += 1
        if self._failed_starts == _MAX_FAILED_STARTS:
            raise InputError(
                f"the campaign cannot start ({cause}, {_MAX_FAILED_STARTS} times over): if memory is short, "
                "lower --jobs or --cycle-limit"
            )
        self.submit(worker.numbers)
        return None

    def _remove(self, worker: WorkerProcess) -> str:
        self._workers.remove(worker)
        return worker.stop()
