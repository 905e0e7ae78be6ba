import contextlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import time
from concurrent.futures import Future
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from stand_ins import COUNTER, wait_until

from busvote import Architecture, inject
from busvote.files.errors import InputError, InputWarning
from busvote.injector.workers import cluster, silence
from busvote.injector.workers.job import shared_engine
from busvote.injector.workers.reporting import Lost
from busvote.study.budget.allocation import Cost
from busvote.study.budget.runner import Task, run_tasks
from busvote.study.fmeda.schedule import Machine

distributed = pytest.importorskip("distributed")

CAMPAIGN = {"faults": 100, "engine": "reference", "progress": False}


@contextlib.contextmanager
def dask(folder, *arguments):
    """A Dask process on loopback, in a folder of its own."""
    folder.mkdir()
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


def befall(marker, number):
    """For Dask's workers to run: the first of them to reach a later chunk sends itself this signal."""

    def arrange():
        from busvote.injector.workers.job import Job

        def run(job, numbers, *more, usual=Job.run):
            if numbers[0] > 0:
                with contextlib.suppress(FileExistsError):
                    marker.touch(exist_ok=False)
                    marker.write_text(str(os.getpid()))
                    os.kill(os.getpid(), number)
            return usual(job, numbers, *more)

        Job.run = run

    return arrange


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A client of a cluster with three workers."""
    home = tmp_path_factory.mktemp("dask")
    file = str(home / "scheduler.json")
    worker = ("worker", "--scheduler-file", file, "--nthreads", "1", "--no-nanny", "--local-directory", ".")
    with pytest.MonkeyPatch.context() as patch, contextlib.ExitStack() as running:
        patch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "1s")  # how long a dead worker is called
        running.enter_context(dask(home / "scheduler", "scheduler", "--port", "0", "--scheduler-file", file))
        for name in "abc":
            running.enter_context(dask(home / name, *worker))
        client = running.enter_context(distributed.Client(scheduler_file=file, set_as_default=False))
        client.wait_for_workers(3, timeout=60)
        yield client


def hold_up(cycle, marker):
    """For Dask's workers to run: an experiment whose fault starts in this cycle waits for the marker."""

    def arrange():
        from busvote.injector.reference.engine import ReferenceEngine

        def observe(engine, architecture, faults, usual=ReferenceEngine.observe):
            while faults[0].start == cycle and not marker.exists():
                time.sleep(0.02)
            return usual(engine, architecture, faults)

        ReferenceEngine.observe = observe

    return arrange


def test_a_budgets_round_gets_the_rows_beside_a_slow_experiment_and_can_be_given_up(client, tmp_path):
    def task(*cycles):
        texts = [f"cpu0.d1:0:flip@{cycle}" for cycle in cycles]
        return Task(Machine(COUNTER, Architecture("single")), texts, Cost(), 1, 1e-3)

    def cancelled_tasks(dask_worker):
        return sum(each.state == "cancelled" for each in dask_worker.state.tasks.values())

    def goes_on():
        assert time.monotonic() < deadline
        return slow.cost.faults < 2

    client.run(hold_up(33, tmp_path / "go"))
    slow, later, deadline = task(7, 8, 33, 9), task(10, 11, 12), time.monotonic() + 60
    with cluster.Cluster(client.scheduler.address) as workers:
        opened = shared_engine(COUNTER, "reference")
        injector = SimpleNamespace(open_engine=lambda _: opened, workers=workers)
        try:
            assert not run_tasks(injector, [slow], "Round", goes_on)
            assert slow.in_progress == "cpu0.d1:0:flip@33"
            wait_until(lambda: any(client.run(cancelled_tasks).values()))
        finally:
            (tmp_path / "go").touch()
        assert run_tasks(injector, [later], "Round", lambda: True)
    assert (slow.cost.faults, later.cost.faults) == (2, 3)


def test_a_cluster_gives_the_same_rows_though_workers_die_or_stop(client, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_LOOK_SECONDS", 0)
    local, address = (
        inject(COUNTER, "single", tmp_path / "local", **CAMPAIGN).results(),
        client.scheduler.address,
    )
    for number, told, patience in ((signal.SIGKILL, "has gone", 60), (signal.SIGSTOP, "stopped answ", 2)):
        client.run(befall(tmp_path / told, number))
        monkeypatch.setattr(silence, "SILENT_SECONDS", patience)
        with pytest.warns(InputWarning, match=told):
            done = inject(COUNTER, "single", tmp_path / number.name, scheduler=address, **CAMPAIGN)
        assert_frame_equal(done.results(), local)
    os.kill(int((tmp_path / told).read_text()), signal.SIGKILL)  # or it would hold up another test


def test_a_chunk_whose_worker_has_gone_is_lost_after_its_reports_and_not_repeated_whole():
    workers, numbers, never = cluster.Cluster("tcp://127.0.0.1:1"), np.arange(3), Future()
    workers._client, workers._reports = mock.Mock(), mock.Mock()
    workers._client.sync.return_value = {"workers": {"other": {"last_seen": 0, "nthreads": 1}}}
    workers._running["key"] = cluster._Chunk("task", numbers, never)
    workers._reports.get.side_effect = [
        [("key", "gone", pickle.dumps("first")), ("of an earlier round", "other", pickle.dumps("stale"))],
        [("key", "gone", pickle.dumps("second"))],
    ]
    assert workers.collect(0) == ["first"]
    workers._look()
    second, lost = workers.collect(0)
    assert second == "second" and isinstance(lost, Lost) and lost.numbers is numbers
    workers._client.cancel.assert_called_once_with(["task"])


@pytest.mark.parametrize(
    ("state", "is_wanted"),
    [
        (SimpleNamespace(tasks={"key": SimpleNamespace(state="cancelled")}), False),
        (SimpleNamespace(tasks={"key": SimpleNamespace(state="executing")}), True),
        (SimpleNamespace(tasks={}), True),
        (SimpleNamespace(), True),
    ],
)
def test_a_task_goes_on_unless_dask_says_that_it_is_cancelled(monkeypatch, state, is_wanted):
    worker = SimpleNamespace(state=state, get_current_task=lambda: "key")
    monkeypatch.setattr(distributed, "get_worker", lambda: worker)
    assert cluster._Task("queue").is_wanted() == is_wanted


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:  # bound, and not listening
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            inject(COUNTER, "single", tmp_path / "out", scheduler=address, **CAMPAIGN)
    for malformed in ("", "foo://127.0.0.1:1", "127.0.0.1"):
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            inject(COUNTER, "single", tmp_path / "out", scheduler=malformed, **CAMPAIGN)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "message"),
    [("code_digest", "has busvote source with the digest other"), ("version", "has busvote other")],
)
def test_a_worker_with_other_code_is_refused_before_it_unpickles_the_job(monkeypatch, name, message):
    parcel = pickle.loads(pickle.dumps(cluster._Parcel(b"no pickle", cluster._software())))
    with pytest.raises(pickle.UnpicklingError):
        parcel.run(range(1), "queue")
    monkeypatch.setattr(cluster, name, lambda *_: "other")
    with pytest.raises(InputError, match=message):
        parcel.run(range(1), "queue")
