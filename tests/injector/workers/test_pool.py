import multiprocessing
import os
import signal
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace

import programs
import psutil
import pytest
from stand_ins import COUNTER, TICKING, StandIn, die, needs_fork, plan_for, rows_of, stand_in

from busvote import Architecture, inject
from busvote.device import Device
from busvote.files.errors import InputError, InputWarning
from busvote.injector.campaign import run_campaign
from busvote.injector.populations.request import request
from busvote.injector.store.reader import open_campaign
from busvote.injector.workers import dispatch, job, pool, process, reporting, silence
from busvote.injector.workers.pool import Pool

pytestmark = [needs_fork, pytest.mark.filterwarnings("ignore:a worker")]

LISTED = [f"cpu0.d{number % 7}:0:flip@{number % 40}" for number in range(500)]
LISTED[321] = "cpu0.d7:0:flip@5"


def outcomes(folder, **choices):
    done = inject(COUNTER, "single", folder, fault_list=LISTED, progress=False, **choices)
    return done.results()["outcome"].tolist()


def expected():
    return rows_of(plan_for(COUNTER, "single", fault_list=LISTED))["outcome"].tolist()


def break_down():
    raise RuntimeError("broken")


def freeze():
    os.kill(os.getpid(), signal.SIGSTOP)


def once(marker, failure):
    if not marker.exists():
        marker.touch()
        failure()


def hang():
    time.sleep(20)


@pytest.mark.parametrize(
    ("failure", "ending"),
    [(die, "died with signal 9"), (freeze, "stopped answering"), (hang, "stopped answering")],
)
def test_a_lost_worker_is_replaced_and_its_chunk_redone(tmp_path, monkeypatch, failure, ending):
    monkeypatch.setattr(reporting, "REPORT_SECONDS", 0.001)  # that thread's work is no sign of life
    monkeypatch.setattr(silence, "SILENT_SECONDS", 0.3)
    stand_in(monkeypatch, lambda faults: (faults["place"] == 7).any() and once(tmp_path / "lost", failure))
    with pytest.warns(InputWarning, match=f"a worker {ending}, and was replaced"):
        assert outcomes(tmp_path / "out") == expected()


def test_a_worker_that_stops_within_a_message_is_replaced(tmp_path, monkeypatch):
    def half_an_answer(connection, _parent):
        connection.recv_bytes()
        os.write(connection.fileno(), b"\0\0\1\0half")
        freeze()

    def serve(*arguments):
        once(tmp_path / "deaf", freeze)  # before it reads a job too long for the pipe
        once(tmp_path / "mute", lambda: half_an_answer(*arguments))
        usual(*arguments)

    usual, pack = process._serve, process.cloudpickle.dumps
    stand_in(monkeypatch)
    monkeypatch.setattr(silence, "SILENT_SECONDS", 0.2)
    monkeypatch.setattr(process, "_serve", serve)
    monkeypatch.setattr(process.cloudpickle, "dumps", lambda job: pack(job) + bytes(1 << 22))
    with pytest.warns(InputWarning, match="stopped answering"):
        assert outcomes(tmp_path / "out", jobs=1) == expected()
    assert (tmp_path / "mute").exists()


def test_a_slow_experiment_is_left_to_finish(tmp_path, monkeypatch):
    def labour():
        until = time.monotonic() + 1.3
        while time.monotonic() < until:
            pass

    monkeypatch.setattr(silence, "SILENT_SECONDS", 0.7)
    stand_in(monkeypatch, lambda _: once(tmp_path / "slow", labour))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "a worker")
        assert outcomes(tmp_path / "out", jobs=1) == expected()


class Divider(Device):
    @staticmethod
    def write(state, settings, register, value, cycle):
        while value == 0:
            pass


@pytest.mark.parametrize("engine", ["fast", "reference"])
def test_a_fault_that_sends_a_device_into_an_endless_loop_is_one_row(tmp_path, monkeypatch, engine):
    monkeypatch.setattr(silence, "SILENT_SECONDS", 0.3)
    monkeypatch.setattr(dispatch, "MAX_DEATHS", 1)
    code = (programs.SET_UP_OUTPUTS, programs.moveq(1), programs.SHOW_D0, "13c0 0020 0061", programs.HALT)
    (tmp_path / "a.bin").write_bytes(programs.image(*code))  # MOVE.B D0,the divider
    (tmp_path / "a.toml").write_text('extends = "default"\ndevices.own = { type = "own", start = 0x200061 }')
    faults = ["cpu0.d0:0:stuck0@0", "cpu0.d1:0:stuck0@0"]
    choices = {"board": tmp_path / "a.toml", "devices": {"own": Divider}, "engine": engine, "progress": False}
    with pytest.warns(InputWarning, match="cpu0.d0:0:stuck0@0 .*in a call of your own device"):
        done = inject(tmp_path / "a.bin", "single", tmp_path / "out", fault_list=faults, **choices)
    assert done.results()["outcome"].tolist() == ["emulator_error", "latent"]


def test_time_in_which_the_parent_was_suspended_is_no_silence(monkeypatch):
    clock = iter([0, 0, 3600, *range(3601, 3700)])
    monkeypatch.setattr(silence, "time", SimpleNamespace(monotonic=lambda: next(clock)))
    watched = silence.Silence()
    assert [watched.too_long("the same") for _ in range(30)].index(True) == 20


def test_ctrl_c_while_a_worker_starts_is_not_lost(tmp_path, monkeypatch):
    class Interrupting:
        def __del__(self):  # as in the hooks that run at a fork, an exception here is dropped
            signal.raise_signal(signal.SIGINT)

    def start(method):
        Interrupting()
        started.append(usual(method))
        return started[-1]

    usual, started = pool.WorkerProcess, []
    stand_in(monkeypatch)
    monkeypatch.setattr(pool, "WorkerProcess", start)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            outcomes(tmp_path)
    finally:
        signal.signal(signal.SIGINT, before)
    assert [worker.alive for worker in started] == [False]


@pytest.mark.parametrize(("failure", "cause"), [(die, "signal 9"), (break_down, "RuntimeError: broken")])
def test_a_fault_that_kills_every_worker_is_one_row(tmp_path, monkeypatch, failure, cause):
    stand_in(monkeypatch, lambda faults: (faults["place"] == 7).any() and failure())
    with pytest.warns(InputWarning, match=f"cpu0.d7:0:flip@5 .*{cause}"):
        found = outcomes(tmp_path, jobs=1)
    assert found == [*expected()[:321], "emulator_error", *expected()[322:]]
    assert open_campaign(tmp_path).results()["injected"].all()


def test_workers_that_cannot_start_blame_no_fault(tmp_path, monkeypatch):
    stand_in(monkeypatch)
    monkeypatch.setattr(job.Job, "engine", lambda _: die())
    with pytest.raises(InputError, match="cannot start"):
        outcomes(tmp_path)
    assert open_campaign(tmp_path).stored == 0


def test_campaigns_share_a_pool(tmp_path, monkeypatch):
    stand_in(monkeypatch, lambda _: (tmp_path / f"{os.getpid()}.pid").touch())
    with Pool(1) as pool:
        for number, target in enumerate((COUNTER, TICKING, COUNTER)):
            done = run_campaign(
                target, Architecture("avtmr"), tmp_path / str(number), request(50), pool, progress=False
            )
            alone = rows_of(plan_for(target, "avtmr", 50))
            assert done.results()["function"].count() == alone["function"].count()
            assert done.results()["fault"].tolist() == alone["fault"].tolist()
    (worker,) = (int(path.stem) for path in tmp_path.glob("*.pid"))
    assert worker != os.getpid() and not psutil.pid_exists(worker)


def test_a_worker_never_runs_its_parents_engine(tmp_path, monkeypatch):
    def opened_here(target, *_):
        opener = os.getpid()
        return StandIn(target, lambda _: os.getpid() == opener or break_down())

    stand_in(monkeypatch)
    monkeypatch.setattr(job, "open_engine", opened_here)
    done = inject(COUNTER, "single", tmp_path, 2, progress=False)
    assert "emulator_error" not in done.results()["outcome"].tolist()


def test_a_campaign_runs_within_a_users_own_pool(tmp_path, monkeypatch):
    stand_in(monkeypatch)
    daemon = multiprocessing.get_context("fork").Process(target=outcomes, args=(tmp_path,), daemon=True)
    daemon.start()
    daemon.join()
    assert open_campaign(tmp_path).finished


def test_spawned_workers_need_no_main_guard(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "from stand_ins import COUNTER\n"
        "from busvote import inject\n"
        "from busvote.injector.workers import pool\n"
        "pool.START_METHOD = 'spawn'\n"
        "print('started')\n"
        "done = inject(COUNTER, 'single', 'out', fault_list=['cpu0.d0:1:flip@13'], engine='reference')\n"
        "print(*done.results()['outcome'])\n"
    )
    environment = os.environ | {"PYTHONPATH": str(Path(__file__).parents[2] / "support")}
    run = subprocess.run(
        [sys.executable, script], cwd=tmp_path, env=environment, capture_output=True, text=True
    )
    assert run.stdout.split() == ["started", "unsafe"], run.stderr
    assert "1 of 1" in run.stderr
