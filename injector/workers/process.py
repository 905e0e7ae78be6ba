"""One worker process, from both ends of its pipe."""

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import types
import warnings
from collections.abc import Iterator
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle

from busvote.injector.workers.job import Job, reset_after_fork

READY = "ready"
"""A worker's answer to a job, once its engine is open."""
_PR_SET_PDEATHSIG = 1
_starting = threading.Lock()  # or another thread's worker could inherit the far end, and hide a death


class WorkerProcess:
    """A forked worker has nothing to import or load, so it starts much sooner than a spawned one."""

    def __init__(self, start_method: str) -> None:
        self.job: Job | None = None
        self.ready = False
        self.numbers: range | None = None
        """The chunk that it is running."""
        context: Any = multiprocessing.get_context(start_method)
        with _starting, _free_to_start(start_method):
            self.connection, far_end = multiprocessing.Pipe()
            with far_end:
                self._process = context.Process(target=_serve, args=(far_end, os.getpid()), daemon=True)
                self._process.start()

    @property
    def alive(self) -> bool:
        return self._process.is_alive()

    def send(self, job: Job, numbers: range) -> None:
        self.numbers = numbers
        # If it has died, the next read from it says so.
        with contextlib.suppress(OSError):
            if job is not self.job:
                self.job, self.ready = job, False
                # Unlike pickle, this carries a device class that was defined in a script or a notebook.
                self.connection.send_bytes(cloudpickle.dumps(job))
            self.connection.send(numbers)

    def stop(self) -> str:
        """Kill it if it lives, and say how it ended."""
        self._process.kill()
        self._process.join()
        self.connection.close()
        status = self._process.exitcode
        return f"signal {-status}" if status < 0 else f"exit status {status}"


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
    with contextlib.suppress(EOFError, OSError):
        while True:
            message = connection.recv_bytes()
            answer: object
            try:
                task = pickle.loads(message)
                if isinstance(task, Job):
                    job, answer = task, READY
                    job.engine()
                else:
                    answer = job.run(task)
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
