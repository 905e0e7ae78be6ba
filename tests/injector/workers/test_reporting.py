"""Rows reach the disk while a slow experiment of their own chunk goes on, and are never run again."""

import contextlib
import os
import signal
import threading
from types import SimpleNamespace
from unittest import mock

import numpy as np
import programs
import pytest
from pandas.testing import assert_frame_equal
from stand_ins import COUNTER, die, needs_fork, plan_for, stand_in, wait_until

from busvote import inject
from busvote.device import Device
from busvote.files.errors import InputWarning
from busvote.files.progress import Stage
from busvote.injector.fast.recording import recording
from busvote.injector.store import shards, writer
from busvote.injector.store.loose import read_loose
from busvote.injector.workers import dispatch, job, reporting
from busvote.injector.workers.pool import Pool

pytestmark = pytest.mark.filterwarnings("ignore:.*changes nothing that the plant sees")

SLOW = 5
FAULTS = [f"cpu0.d1:{bit}:flip@{cycle}" for bit, cycle in enumerate([7, 8, 9, 41, 10, 0, 11, 42, 12])]
FAULTS[SLOW] = "cpu0.d0:0:stuck0@20"
# The chunks are [0] and [1, ..., 8]. A sweep runs the second in the order of the faults' cycles.
IN_ORDER, BY_CYCLE = {0, 1, 2, 3, 4}, {0, 1, 2, 4, 6, 8}


def stored(folder):
    files = folder / writer.AHEAD, shards.part_path(folder, 0)
    return {number for path in files for number in read_loose(path)["experiment"].to_pylist()}


@pytest.fixture
def looks(monkeypatch):
    """Return an event. Until a process sets it, that process's chunks are not looked at, nor cut short."""
    allowed = threading.Event()
    monkeypatch.setattr(reporting, "REPORT_SECONDS", 0.01)
    monkeypatch.setattr(
        job, "every_second", lambda look: reporting.every_second(lambda: allowed.is_set() and look())
    )
    return allowed


@pytest.fixture(params=["reference", "fast", "fast, in segments"])
def campaign(request, tmp_path, monkeypatch, looks):
    """A campaign whose slow experiment waits in a device for the `early` rows to be stored, then acts."""
    own = SimpleNamespace(early=IN_ORDER, act=None, submitted=[], counts=[], folder=tmp_path / "out")
    if "segments" in request.param:
        own.early = BY_CYCLE
        for name, value in {"FIRST_SEGMENT_CYCLES": 8, "SEGMENT_CYCLES": 8, "CYCLES_A_WORD": 0}.items():
            monkeypatch.setattr(recording, name, value)

    def hold():
        if own.act and not (tmp_path / "held").exists():
            (tmp_path / "held").touch()
            looks.set()
            wait_until(lambda: stored(own.folder) >= own.early)
            own.act()

    monkeypatch.setattr(Gate, "hold", hold)
    code = [programs.SET_UP_OUTPUTS, programs.moveq(1), programs.SHOW_D0, *[programs.NOP] * 8]
    code += ["13c0 0020 0061", *[programs.NOP] * 20, programs.HALT]  # MOVE.B D0,the gate
    (tmp_path / "a.bin").write_bytes(programs.image(*code))
    (tmp_path / "a.toml").write_text('extends = "default"\ndevices.own = { type = "own", start = 0x200061 }')
    choices = {"board": tmp_path / "a.toml", "devices": {"own": Gate}, "engine": request.param.split(",")[0]}

    def run(folder=own.folder):
        own.submitted.clear()
        own.counts.clear()
        done = inject(
            tmp_path / "a.bin", "single", folder, fault_list=FAULTS, jobs=1, progress=False, **choices
        )
        return done.results()

    submit, update = Pool.submit, Stage.update
    monkeypatch.setattr(Pool, "submit", lambda *given: own.submitted.extend(given[1]) or submit(*given))
    monkeypatch.setattr(Stage, "update", lambda *given: own.counts.append(given[1:]) or update(*given))
    monkeypatch.setattr(dispatch, "CHUNK_SECONDS", 1e6)
    monkeypatch.setattr(writer, "FLUSH_SECONDS", 0)
    monkeypatch.setattr(job, "_last", None)
    own.run, own.expected = run, run(tmp_path / "undisturbed")
    return own


class Gate(Device):
    hold = None

    @staticmethod
    def write(state, settings, register, value, cycle):
        if value == 0:
            Gate.hold()


@needs_fork
def test_the_rows_beside_a_slow_experiment_outlive_its_worker(campaign):
    campaign.act = die
    with pytest.warns(InputWarning, match="a worker died"):
        assert_frame_equal(campaign.run(), campaign.expected)
    assert campaign.submitted == [*range(9), *sorted(set(range(9)) - campaign.early)]
    counts = [done for done, total in campaign.counts if total == len(FAULTS)]
    assert len(campaign.early) in counts and counts == sorted(counts) and counts[-1] == len(FAULTS)


@needs_fork
def test_the_rows_beside_a_slow_experiment_are_not_run_again_after_ctrl_c(campaign):
    def interrupt():
        os.kill(os.getppid(), signal.SIGINT)
        signal.pause()

    campaign.act = interrupt
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        with pytest.raises(KeyboardInterrupt):
            campaign.run()
    finally:
        signal.signal(signal.SIGINT, before)
    assert_frame_equal(campaign.run(), campaign.expected)
    assert campaign.submitted == sorted(set(range(9)) - campaign.early)


def run_with_looks(monkeypatch, count, segments, is_wanted=True):
    """Run 600 experiments of a stand-in, which is looked at `count` times within each call."""
    found, reports = [], []

    @contextlib.contextmanager
    def by_hand(look):
        found.append(look)
        yield

    monkeypatch.setattr(job, "every_second", by_hand)
    stand_in(monkeypatch, lambda _: [found[0]() for _ in range(count)])
    chunk = job.Job(plan_for(COUNTER, "single", 600), "fast", "", segments=segments)
    return reports, chunk.run(np.arange(600), reports.append, lambda: is_wanted)


@pytest.mark.parametrize(("segments", "is_wanted", "rows"), [(1, True, 256), (2, True, 600), (2, False, 256)])
def test_a_slow_chunk_is_cut_short_on_a_short_run_or_if_cancelled(monkeypatch, segments, is_wanted, rows):
    reports, last = run_with_looks(monkeypatch, 1, segments, is_wanted)
    numbers = [number for each in (*reports, last) for number in each.rows["experiment"].to_pylist()]
    assert numbers == list(range(rows))


def test_on_a_long_run_each_look_may_set_a_slow_experiment_aside(monkeypatch):
    with mock.patch("busvote.injector.store.rows._OneByOne.set_aside_if_slow") as asked:
        run_with_looks(monkeypatch, 1, segments=2)
    assert asked.call_count == 3


def test_a_worker_with_no_news_is_silent_so_that_a_hang_is_noticed(monkeypatch):
    reports, _ = run_with_looks(monkeypatch, 3, segments=2)
    assert [each.in_progress.tolist() for each in reports] == [[0], [256], [512]]


def test_a_failure_to_report_blames_no_experiment(monkeypatch, looks):
    def refuse(_):
        refused.set()
        raise RuntimeError("no report")

    refused = threading.Event()
    looks.set()
    stand_in(monkeypatch, lambda _: refused.wait(60))
    with pytest.raises(RuntimeError, match="no report"):
        job.Job(plan_for(COUNTER, "single", 1), "fast", "").run(np.arange(1), refuse)
