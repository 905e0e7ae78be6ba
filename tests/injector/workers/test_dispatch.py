from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from stand_ins import COUNTER, plan_for, rows_of, stand_in

from busvote.emulator.topology import Architecture
from busvote.files.errors import InputWarning
from busvote.injector.campaign import run_campaign
from busvote.injector.populations.request import request
from busvote.injector.store import writer
from busvote.injector.store.loose import read_loose
from busvote.injector.workers import dispatch
from busvote.injector.workers.job import Job
from busvote.injector.workers.reporting import Lost


class Threads:
    """One worker with four threads, which answer newest first. Experiment `killer` takes them all down."""

    def __init__(self, killer=-1):
        self.killer, self.chunks, self.furthest = killer, [], 0

    def begin(self, job):
        self.job = job

    def capacity(self, work_seconds):
        return 4

    def submit(self, numbers):
        self.chunks.append(numbers)
        self.furthest = max(self.furthest, numbers[-1] + 1)

    def collect(self, timeout_seconds):
        if any(self.killer in chunk for chunk in self.chunks):
            lost, self.chunks = self.chunks, []
            return [Lost(chunk, "killed") for chunk in lost]
        return [self.job.run(self.chunks.pop(), lambda _: None)]

    def cancel(self):
        self.chunks = []


def run(workers, count, monkeypatch):
    stand_in(monkeypatch)
    tables, leads = [], []

    def take(new):
        tables.extend(new)
        leads.append(workers.furthest - sum(map(len, tables)))

    dispatch.Dispatcher(workers, Job(plan_for(COUNTER, "single", count), "fast", "")).run(range(count), take)
    return pa.concat_tables(tables).to_pydict(), max(leads)


def test_experiments_that_die_beside_a_killer_are_not_blamed(monkeypatch):
    with pytest.warns(InputWarning):
        rows, _ = run(Threads(killer=2), 20, monkeypatch)
    assert [number for number, name in enumerate(rows["outcome"]) if name == "emulator_error"] == [2]


def test_rows_come_in_order_and_few_wait_for_a_straggler(monkeypatch):
    monkeypatch.setattr(dispatch, "MAX_ROWS_AHEAD", 400)
    rows, lead = run(Threads(), 2000, monkeypatch)
    assert rows["experiment"] == list(range(2000)) and 300 < lead <= 450


class Scattering(Threads):
    """Answers in three parts, of which the second repeats the first. The `killer` acts after two."""

    def __init__(self, killer):
        super().__init__(killer)
        self.reported, self.random = [], np.random.default_rng(1)

    def collect(self, timeout_seconds):
        chunk = self.chunks.pop()
        assert not np.isin(chunk, self.reported).any()
        done = self.job.run(chunk, lambda _: None)
        turns = np.where(chunk == self.killer, 2, self.random.integers(3, size=len(chunk)))
        answers = [done._replace(rows=done.rows.filter(turns <= turn), is_last=False) for turn in (0, 1)]
        self.reported += chunk[turns < 2].tolist()
        last = (
            Lost(chunk, "killed")
            if self.killer in chunk
            else done._replace(rows=done.rows.filter(turns == 2))
        )
        return [*answers, last]


def test_scattered_rows_come_once_and_in_order_and_the_killer_among_them_is_found(monkeypatch):
    with pytest.warns(InputWarning):
        rows, _ = run(Scattering(killer=150), 300, monkeypatch)
    expected = rows_of(plan_for(COUNTER, "single", 300))
    expected.loc[150, "outcome"] = "emulator_error"
    for column in ("experiment", "fault", "outcome"):
        assert rows[column] == expected[column].tolist()


class HeldUp(Threads):
    """Experiment 12 ends only when no other is under way. Its worker also runs 13, which was taken away."""

    def __init__(self):
        super().__init__()
        self.held, self.run_meanwhile = None, []

    def collect(self, timeout_seconds):
        if not self.chunks:
            done, self.held = self.held, None
            return [done._replace(rows=done.rows.slice(3, 2))]
        done = self.job.run(self.chunks.pop(), lambda _: None)
        if 12 not in done.numbers:
            self.run_meanwhile += done.numbers.tolist() if self.held else []
            return [done]
        self.held = done
        return [done._replace(rows=done.rows.slice(0, 3), in_progress=np.array([12]), is_last=False)]

    def capacity(self, work_seconds):
        return 2 if self.held else 1


@pytest.mark.parametrize(("segments", "first_meanwhile"), [(1, 13), (2, 73)])
def test_on_a_short_run_the_experiments_behind_a_slow_one_go_to_other_workers(
    monkeypatch, segments, first_meanwhile
):
    """The chunks grow eightfold, so the third holds the experiments from 9 to 72."""
    stand_in(monkeypatch)
    monkeypatch.setattr(dispatch, "CHUNK_SECONDS", 1e6)
    workers, tables = HeldUp(), []
    job = Job(plan_for(COUNTER, "single", 100), "fast", "", segments=segments)
    dispatch.Dispatcher(workers, job).run(range(100), tables.extend)
    assert pa.concat_tables(tables)["experiment"].to_pylist() == list(range(100))
    assert min(workers.run_meanwhile) == first_meanwhile


@pytest.mark.parametrize(
    "choices",
    [
        {"faults": 40, "kind": "common-cause"},
        {"faults": "all"},
        {"fault_list": [" ".join([f"cpu0.d1:0:flip@{cycle}"] * (1 + cycle % 3)) for cycle in range(40)]},
    ],
)
def test_a_chunk_with_gaps_gives_the_same_rows(monkeypatch, choices):
    stand_in(monkeypatch)
    chunk, numbers = Job(plan_for(COUNTER, "duplex", **choices), "fast", ""), np.array([3, 4, 9, 31])
    whole, some = (chunk.run(each, lambda _: None).rows for each in (np.arange(40), numbers))
    assert some.to_pylist() == whole.take(numbers).to_pylist()


def test_rows_behind_a_slow_experiment_are_stored_and_not_run_again(tmp_path, monkeypatch):
    class Stalling(Threads):
        """Experiment 0 never ends, and the user gives up once all the others have."""

        def collect(self, timeout_seconds):
            if [chunk.tolist() for chunk in self.chunks] == [[0]]:
                self.stored = read_loose(tmp_path / writer.AHEAD)["experiment"].to_pylist()
                raise KeyboardInterrupt
            return super().collect(timeout_seconds)

    stand_in(monkeypatch)
    monkeypatch.setattr(writer, "FLUSH_SECONDS", 0)
    campaign, stalling = (
        partial(run_campaign, COUNTER, Architecture("single"), tmp_path, request(50)),
        Stalling(),
    )
    with pytest.raises(KeyboardInterrupt):
        campaign(stalling, progress=False)
    assert sorted(stalling.stored) == list(range(1, 50))

    workers = Threads()
    rows = campaign(workers, progress=False).results()
    assert workers.furthest == 1 and not (tmp_path / writer.AHEAD).exists()
    assert rows["fault"].tolist() == rows_of(plan_for(COUNTER, "single", 50))["fault"].tolist()
