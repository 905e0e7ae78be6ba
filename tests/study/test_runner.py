"""Several samples share a chunk, and each still gets its own rows and its own time."""

import contextlib
import itertools
from types import SimpleNamespace
from unittest import mock

import programs
import pyarrow as pa
import pytest
from segments import in_segments

from busvote.emulator.topology import Architecture
from busvote.injector.fast import sweep
from busvote.injector.fast.engine import FastEngine
from busvote.injector.fast.recording import archive
from busvote.injector.workers import job
from busvote.injector.workers.pool import Pool
from busvote.study.budget import runner
from busvote.study.budget.allocation import Cost
from busvote.study.fmeda.schedule import Machine

TARGET = programs.target(*programs.SMALL)
FAULTS = {
    "single": [["cpu0.d1:2:flip@40", "cpu0.d7:0:flip@9"], ["out0.lines:1:stuck1@20"], ["cpu0.d5:0:flip@200"]],
    "duplex": [["cpu1.d1:2:flip@40"], ["bus0.data:3:stuck1@100", "cpu0.d5:0:flip@7"]],
}


class Rows(list):
    add = list.append

    def flush(self, only_if_due):
        pass

    __hash__, __eq__ = object.__hash__, object.__eq__

    def __bool__(self):
        return True


def tasks(seconds_each=1e-3):
    return [
        runner.Task(Machine(TARGET, Architecture(name)), texts, Cost(), 1, seconds_each, Rows())
        for name, lists in FAULTS.items()
        for texts in lists
    ]


def run(engine, monkeypatch):
    opened, done = job.OpenEngine(engine, TARGET, "fast", "token"), tasks()
    monkeypatch.setattr(job, "_last", opened)
    with Pool(1) as workers:
        injector = SimpleNamespace(open_engine=lambda _: opened, workers=workers)
        assert runner.run_tasks(injector, done, "Round", lambda: True)
    return done


@pytest.mark.parametrize("segments", [1, 100])
def test_samples_share_a_chunk_only_on_one_architecture(segments):
    chunks = runner.plan_chunks(tasks(), segments)
    assert sorted(map(len, chunks)) == [2, 3]
    assert all(len({piece.task.machine.architecture for piece in chunk}) == 1 for chunk in chunks)


def test_a_chunk_holds_no_more_than_its_time_allows():
    assert max(map(len, runner.plan_chunks(tasks(seconds_each=10), 100))) == 1


@pytest.mark.parametrize("segment_cycles", [16, 100_000])
def test_sharing_a_chunk_changes_no_row_and_charges_each_sample_its_own_time(monkeypatch, segment_cycles):
    with mock.patch.object(runner, "_MOST_PIECES", 1):
        apart = run(FastEngine(TARGET), monkeypatch)
    engine = in_segments(TARGET, segment_cycles)
    # On this clock, every call into the engine takes 1,000 seconds.
    monkeypatch.setattr(sweep, "time", SimpleNamespace(monotonic=itertools.count(0, 1000).__next__))
    for one, other in zip(apart, run(engine, monkeypatch), strict=True):
        expected, found = (pa.concat_tables(each.journal).drop_columns("experiment") for each in (one, other))
        assert found.to_pylist() == expected.to_pylist()
        assert found["fault"].to_pylist() == list(other.texts)
        assert (other.cost.faults, other.cost.seconds) == pytest.approx(
            (len(other.texts), 1000 * len(other.texts)), rel=1e-3
        )


class Stuck:
    """A worker that is looked at in each call of the engine, and is stuck after so many `calls`."""

    def __init__(self, engine, calls, monkeypatch):
        def call(*arguments):
            self.look()
            if next(count) == calls:
                raise TimeoutError
            return usual(*arguments)

        @contextlib.contextmanager
        def by_hand(look):
            self.look = look
            yield

        usual, count, self.answers = engine._host.call, itertools.count(), []
        monkeypatch.setattr(engine._host, "call", call)
        monkeypatch.setattr(job, "every_second", by_hand)

    def begin(self, job):
        self.job = job

    def capacity(self, work_seconds):
        return 1

    def submit(self, numbers):
        self.job.run(numbers, self.answers.append)

    def collect(self, timeout_seconds):
        return [self.answers.pop(0)]

    def cancel(self):
        pass


def run_until_stuck(lists, monkeypatch):
    """Return a task for each list of faults, after two calls of the engine, of 1,000 seconds each."""
    engine, machine = in_segments(TARGET, 16), Machine(TARGET, Architecture("single"))
    some = [runner.Task(machine, texts, Cost(), 1, 1e-3, Rows()) for texts in lists]
    opened, workers = job.OpenEngine(engine, TARGET, "fast", "token"), Stuck(engine, 2, monkeypatch)
    monkeypatch.setattr(job, "_last", opened)
    monkeypatch.setattr(sweep, "time", SimpleNamespace(monotonic=itertools.count(0, 1000).__next__))
    injector = SimpleNamespace(open_engine=lambda _: opened, workers=workers)
    assert not runner.run_tasks(injector, some, "Round", lambda: bool(workers.answers))
    return some


def test_only_the_sample_whose_own_experiment_is_stuck_has_stalled(monkeypatch):
    """The experiments share a chunk and run by their cycles, so the one at cycle 200 never starts."""
    lists = [["cpu0.d5:0:flip@200", "cpu0.d5:0:flip@9"], ["cpu0.d5:0:flip@20"], ["cpu0.d5:0:flip@40"]]
    some = run_until_stuck(lists, monkeypatch)
    assert [task.in_progress for task in some] == [None, None, "cpu0.d5:0:flip@40"]
    stored = [[text for rows in task.journal for text in rows["fault"].to_pylist()] for task in some]
    assert stored == [lists[0][1:], lists[1], []]
    assert [task.cost.faults for task in some] == [1, 1, 0]
    assert [task.cost.seconds for task in some] == pytest.approx([1000, 1000, 0], abs=1)


def test_the_time_of_an_unfinished_experiment_counts_towards_its_samples_cost(monkeypatch):
    monkeypatch.setattr(archive, "RESIDENT_BYTES", 0)  # so that a lane that runs late needs many calls
    (task,) = run_until_stuck([["dtack0.line:0:stuck0@14+9"]], monkeypatch)
    assert task.cost.faults == 0 and task.cost.seconds == pytest.approx(2000, abs=1)
