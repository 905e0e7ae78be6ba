"""One worker process: the parent's handle on it, and the loop that it runs."""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import socket
import struct
import sys
import threading
import types
import warnings
from collections.abc import Iterator
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle
import psutil

from busvote.injector.golden.run import Numbers
from busvote.injector.workers import silence
from busvote.injector.workers.job import Job, reset_after_fork

READY = "ready"
"""A worker's answer to a job, once its engine is open."""
_DYING_SECONDS = 5  # a process that waits for a lost disk cannot even be killed
_STUCK_IN_DEVICE = 75  # an exit status
_COARSE_CPU_SECONDS = 0.1
_PR_SET_PDEATHSIG = 1
_starting = threading.Lock()  # or another thread's worker could inherit the far end, and hide a death


class WorkerProcess:
    """The parent's handle on a worker. A forked one starts sooner than a spawned one, which must import."""

    def __init__(self, start_method: str) -> None:
        self.job: Job | None = None
        self.ready = False
        self.numbers: Numbers | None = None
        """The chunk that the worker is running."""
        self._hung, self._silence = False, silence.Silence()
        context: Any = multiprocessing.get_context(start_method)
        with _starting, _free_to_start(start_method), _interrupt_blocked(start_method):
            self.connection, far_end = multiprocessing.Pipe()
            _limit_waits(self.connection)
            with far_end:
                self._process = context.Process(target=_serve, args=(far_end, os.getpid()), daemon=True)
                self._process.start()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def send(self, job: Job, numbers: Numbers) -> None:
        self.numbers, self._silence = numbers, silence.Silence()
        # If it has died, the next read from it says so.
        with contextlib.suppress(OSError), self._killed_if_stuck():
            if job is not self.job:
                self.job, self.ready = job, False
                # Unlike pickle, this carries a device class that was defined in a script or a notebook.
                self.connection.send_bytes(cloudpickle.dumps(job))
            self.connection.send(numbers)

    def receive(self) -> Any:
        with self._killed_if_stuck():
            return self.connection.recv()

    def has_hung(self) -> bool:
        """Return whether the busy worker has used no processor time for too long. Call this often."""
        with contextlib.suppress(psutil.Error):
            self._hung |= self._silence.too_long(_sign_of_work(psutil.Process(self._process.pid)))
        return self._hung

    def stop(self) -> str:
        """Kill the worker if it is alive, and return a phrase that says how it ended."""
        self._process.kill()
        self._process.join(_DYING_SECONDS)
        self.connection.close()
        status = self._process.exitcode
        if self._hung or status is None:
            return "stopped answering"
        if status == _STUCK_IN_DEVICE:
            return "stopped answering, in a call of your own device"
        return f"died with signal {-status}" if status < 0 else f"died with exit status {status}"

    @contextlib.contextmanager
    def _killed_if_stuck(self) -> Iterator[None]:
        try:
            yield
        except BlockingIOError:
            self._hung = True
            self._process.kill()
            raise


def _sign_of_work(worker: psutil.Process) -> object:
    """Return a value that keeps changing while the worker runs experiments.

    The thread that reports on them uses about a millisecond of processor time a second, even if they have
    hung. Where a thread's own time cannot be read, the whole process's is counted in much larger steps.
    """
    if sys.platform == "linux":
        return [thread for thread in worker.threads() if thread.id == worker.pid]
    return sum(worker.cpu_times()[:2]) // _COARSE_CPU_SECONDS


def _limit_waits(connection: Any) -> None:
    """Put a timeout on the pipe, so that a worker that stops in mid-message cannot hang its parent."""
    if sys.platform != "win32":
        limit = struct.pack("ll", *divmod(int(silence.SILENT_SECONDS * 1e6), 10**6))
        with socket.fromfd(connection.fileno(), socket.AF_UNIX, socket.SOCK_STREAM) as same:
            same.setblocking(True)  # whatever the program's default is
            for option in (socket.SO_RCVTIMEO, socket.SO_SNDTIMEO):
                same.setsockopt(socket.SOL_SOCKET, option, limit)


@contextlib.contextmanager
def interrupt_held() -> Iterator[None]:
    """Defer Ctrl-C until the block ends.

    Python drops one that lands in a fork, and a new child dies of it.
    """
    usual, came = signal.getsignal(signal.SIGINT), []
    if not callable(usual) or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, lambda *_: came.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if came:
            signal.raise_signal(signal.SIGINT)


@contextlib.contextmanager
def _interrupt_blocked(start_method: str) -> Iterator[None]:
    """Block SIGINT.

    A spawned child inherits the block, though no handler, and so is safe while it imports.
    """
    if sys.platform == "win32":
        yield
        return
    if start_method == "spawn":
        resource_tracker.ensure_running()  # starting that would lift the block
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _free_to_start(start_method: str) -> Iterator[None]:
    """Lift the conditions that `multiprocessing` puts on whoever starts a process."""
    main, parent = sys.modules["__main__"], multiprocessing.current_process()
    is_daemon = parent.daemon
    parent.daemon = False  # a daemon may have no children, lest they be orphaned; ours die with it
    if start_method == "spawn":
        sys.modules["__main__"] = types.ModuleType("__main__")  # or the child runs the user's script again
    try:
        with warnings.catch_warnings():
            # Libraries keep idle threads; the worker uses none of them.
            warnings.filterwarnings("ignore", ".*multi-threaded, use of fork", DeprecationWarning)
            yield
    finally:
        sys.modules["__main__"], parent.daemon = main, is_daemon


def _serve(connection: Connection, parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and the parent decides
    _die_with(parent)
    reset_after_fork()
    devices = silence.DeviceWatch(lambda: os._exit(_STUCK_IN_DEVICE))
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = connection.recv_bytes()
            answer: object
            try:
                task = pickle.loads(message)
                if isinstance(task, Job):
                    job, answer = task, READY
                    devices.watch(job.plan.target.board)
                    job.engine()
                else:
                    answer = job.run(task, connection.send)
            except Exception as error:
                answer = error
            connection.send(answer)


def _die_with(parent: int) -> None:
    if sys.platform == "linux":
        # The kernel does it even while the emulator holds the interpreter.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=_exit_after_parent, daemon=True).start()


def _exit_after_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
