"""Workers on a Dask cluster. Jobs and rows travel over its connections, so they need no shared disk."""

import contextlib
import logging
import pickle
import time
import uuid
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any, Self

import cloudpickle

from busvote.files.errors import InputError, shown, warn
from busvote.injector.code_digest import code_digest
from busvote.injector.golden.run import Numbers
from busvote.injector.store.schema import SCHEMA
from busvote.injector.workers.job import Job
from busvote.injector.workers.reporting import Done, Lost
from busvote.injector.workers.silence import Silence

CONNECT_SECONDS = 10
_CHUNKS_A_THREAD = 2  # so that one chunk of experiments runs while the next is being sent
_MAX_CHUNKS = 1024
_LOOK_SECONDS = 1.0  # between two inquiries about the workers
_SHAPING_PACKAGES = ("busvote", "unicorn", "m68000-python")
_KILLED = "it killed its Dask workers"
_SOURCE = "busvote source with the digest"


@dataclass
class _Chunk:
    """A chunk that is under way, as a Dask task."""

    task: Any
    numbers: Numbers
    fetched: Future[Done | Lost]
    worker: str | None = None
    """The worker that first reported on it."""
    taken_back: Done | Lost | None = None
    """What stands in for its last answer, if its task has been cancelled."""


class Cluster:
    """The workers of the Dask scheduler at `address`, such as "tcp://10.0.0.5:8786"."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError("--scheduler needs Dask: pip install 'busvote[dask]'") from None
        self._dask, self._address = distributed, address
        self._running: dict[str, _Chunk] = {}  # by the key of its task
        self._known: dict[str, Silence] = {}
        self._silent: set[str] = set()
        self._allowed: list[str] = []  # the workers that still answer, if any has stopped; otherwise empty
        self._threads, self._looked_at = 0, 0.0
        # A thread waits for each chunk: fetching from a worker that has just died blocks for half a minute.
        self._fetchers = ThreadPoolExecutor(_MAX_CHUNKS)
        self._client: Any = None
        self._reports: Any = None  # a Dask queue, for the answers that come before a task's result

    def _connect(self) -> None:
        address, distributed = self._address, self._dask
        try:
            # A client that is given a malformed address hangs when it is collected.
            distributed.comm.resolve_address(address)
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
            self._reports = distributed.Queue(f"busvote-{uuid.uuid4().hex}", self._client)
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"no Dask scheduler answers at {shown(address)} ({error}): start one with `dask scheduler`, "
                "and give the address that it prints"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        # Closing while it tries to reach a lost scheduler makes Dask log a traceback that helps nobody.
        log = logging.getLogger("distributed.client")
        was_disabled, log.disabled = log.disabled, True
        try:
            if self._reports is not None:
                self._reports.close()
            if self._client is not None:
                self._client.close()
        finally:
            log.disabled = was_disabled
        self._fetchers.shutdown(wait=False)

    @property
    def width(self) -> int:
        return max(self._threads, 1)

    def begin(self, job: Job) -> None:
        if self._client is None:  # connecting this late lets a finished campaign do without a scheduler
            self._connect()
        self._packed = cloudpickle.dumps(job)
        self._send_job()

    def _send_job(self) -> None:
        # The job is sent as a task, since Dask can repeat a task whose worker died, but not scattered data.
        self._job = self._submit(_Parcel, self._packed, _software())

    def capacity(self, work_seconds: float) -> int:
        if time.monotonic() - self._looked_at > _LOOK_SECONDS:
            self._look()
        return min(max(1, _CHUNKS_A_THREAD * self._threads), _MAX_CHUNKS)

    def _look(self) -> None:
        """Count the workers' threads, and take the work away from any worker that has stopped answering.

        Dask itself runs a dead worker's chunks again, but whole, and it waits five minutes for a silent one.
        """
        try:
            workers = self._client.sync(self._client.scheduler.identity)["workers"]
        except (OSError, RuntimeError, AttributeError):
            raise self._scheduler_lost() from None
        self._looked_at = time.monotonic()
        for name in self._known.keys() - workers.keys() - self._silent:
            warn(f"the Dask worker at {name} has gone; its experiments are run again")
        for chunk in self._running.values():
            if chunk.worker and chunk.worker not in workers:
                self._take_back(chunk, Lost(chunk.numbers, _KILLED))
        self._known = {name: self._known.get(name) or Silence() for name in workers}
        silent = {name for name, each in workers.items() if self._known[name].too_long(each["last_seen"])}
        newly_silent, self._silent = silent - self._silent, silent
        for name in newly_silent:
            warn(f"the Dask worker at {name} stopped answering; its experiments are run again on the others")
        self._threads = sum(each["nthreads"] for name, each in workers.items() if name not in silent)
        if not self._threads:
            warn(f"the scheduler at {self._address} has no worker: waiting for `dask worker {self._address}`")
        allowed = sorted(workers.keys() - silent) if silent else []
        if allowed != self._allowed:
            self._allowed = allowed
            self._start_again()

    def _start_again(self) -> None:
        """Send the job again and give back all the chunks, since a silent worker may hold the only copy."""
        for chunk in self._running.values():
            self._take_back(chunk, Done(chunk.numbers, SCHEMA.empty_table(), 0))
        self._send_job()

    def _take_back(self, chunk: _Chunk, answer: Done | Lost) -> None:
        if chunk.taken_back is None and not chunk.fetched.done():
            chunk.taken_back = answer
            self._client.cancel([chunk.task])

    def submit(self, numbers: Numbers) -> None:
        task = self._submit(_Parcel.run, self._job, numbers, self._reports.name)
        self._running[task.key] = _Chunk(task, numbers, self._fetchers.submit(self._fetch, task, numbers))

    def collect(self, timeout_seconds: float) -> list[Done | Lost]:
        wait([chunk.fetched for chunk in self._running.values()], timeout_seconds, FIRST_COMPLETED)
        # A task queues its reports before it ends, so looking in this order misses none of an ended one's.
        ended = [key for key, chunk in self._running.items() if chunk.taken_back or chunk.fetched.done()]
        answers: list[Done | Lost] = []
        for key, worker, packed in self._queued_reports():
            if chunk := self._running.get(key):  # or else it is from a chunk that was dropped
                chunk.worker = chunk.worker or worker
                answers.append(pickle.loads(packed))
        return answers + [
            chunk.taken_back or chunk.fetched.result() for chunk in map(self._running.pop, ended)
        ]

    def _queued_reports(self) -> list[tuple[str, str, bytes]]:
        try:
            reports: list[tuple[str, str, bytes]] = self._reports.get(batch=True)
        except (OSError, RuntimeError, AttributeError):
            raise self._scheduler_lost() from None
        return reports

    def cancel(self) -> None:
        """Cancel the tasks, or they would hold up the job that follows, such as a study's next round."""
        dropped, self._running = self._running, {}
        if dropped and self._client.status == "running":
            with contextlib.suppress(OSError, RuntimeError):
                self._client.cancel([chunk.task for chunk in dropped.values()])

    def _submit(self, function: Any, *arguments: object) -> Any:
        if self._client.status != "running":
            raise self._scheduler_lost()
        key = f"busvote-{uuid.uuid4().hex}"
        return self._client.submit(function, *arguments, key=key, workers=self._allowed or None)

    def _fetch(self, task: Any, numbers: Numbers) -> Done | Lost:
        try:
            return task.result()
        except self._dask.KilledWorker:
            return Lost(numbers, _KILLED)
        except (CancelledError, OSError):
            raise self._scheduler_lost() from None

    def _scheduler_lost(self) -> InputError:
        return InputError(
            f"the scheduler at {self._address} was lost; what is stored is kept, so run the command again"
        )


def _software() -> dict[str, str]:
    """Identify what shapes the rows: busvote's version and source, and the two emulators' versions."""
    return {name: version(name) for name in _SHAPING_PACKAGES} | {_SOURCE: code_digest()[:16]}


def _require_same_software(sender: dict[str, str]) -> None:
    for name, ours in _software().items():
        if ours != sender.get(name):
            raise InputError(
                f"a Dask worker has {name} {ours}, and this command has {sender.get(name)}, so their rows "
                "could differ: install the same code everywhere, and restart the workers"
            )


class _Parcel:
    """A pickled job, as Dask passes it to the workers. Each unpickles it once, if it runs the same code."""

    def __init__(self, packed: bytes, sender: dict[str, str]) -> None:
        self._packed, self._sender = packed, sender
        self._job: Job | None = None

    def __reduce__(self) -> tuple[type, tuple[bytes, dict[str, str]]]:
        return _Parcel, (self._packed, self._sender)

    def run(self, numbers: Numbers, queue: str) -> Done | Lost:
        """Run a chunk as a Dask task, and put the answers before the last in the Dask queue of this name."""
        if self._job is None:
            _require_same_software(self._sender)
            self._job = pickle.loads(self._packed)
        task = _Task(queue)
        return self._job.run(numbers, task.report, task.is_wanted)


class _Task:
    """The Dask task that this thread is running, for the use of the thread that reports on it."""

    def __init__(self, queue: str) -> None:
        import distributed

        self._dask, self._queue, self._worker = distributed, queue, distributed.get_worker()
        self._key = self._worker.get_current_task()

    def is_wanted(self) -> bool:
        """Return False once the task is cancelled. Dask cannot stop a running task, so it must ask.

        Dask does not promise to keep a worker's `state` as it is. If the task is not found there, it goes on:
        a wanted task that gave up would be sent again and again, and a slow experiment would never end.
        """
        try:
            return bool(self._worker.state.tasks[self._key].state != "cancelled")
        except (AttributeError, LookupError, TypeError):
            return True

    def report(self, done: Done) -> None:
        """Queue an answer. If the connection fails, its rows are missed at the end, and run again."""
        if self.is_wanted():
            with (
                contextlib.suppress(OSError),
                contextlib.closing(self._dask.Queue(self._queue, self._worker.client)) as queue,
            ):
                queue.put((self._key, self._worker.address, pickle.dumps(done)))
