"""A sweep gives each experiment its own verdict, passes over the segments in order, and bounds its memory."""

from functools import cache
from itertools import count
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pytest
from guard_targets import TARGETS
from segments import in_segments

from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fast import engine as fast_engine
from busvote.injector.fast import sweep
from busvote.injector.fast.recording import archive
from busvote.injector.fault_spec import parse_experiment

SINGLE = Architecture("single")
FAULTS = [
    "cpu0.d5:0:flip@11 dtack0.line:0:stuck0@100+3",  # it waits further on than those that start after it
    "cpu0.a0:4:flip@12",  # it counts in other words of RAM, and is followed to the end
    "cpu0.d5:0:flip@13",  # D5 is never read
    "dtack0.line:0:stuck0@14+9",  # it runs late to the end
    "cpu0.a0:5:flip@15",
    "dtack0.line:0:stuck0@16+5",
    "cpu0.a0:6:flip@17",
    "ram0.0x100001:1:flip@130",
    "cpu0.a0:4:flip@135",
    "dtack0.line:0:stuck0@250+3",
    "cpu0.d0:0:flip@390",
]
AMPLE = 1 << 30


class Call(NamedTuple):
    """One call of the compiled machine, which starts experiments or continues one."""

    starts: bool
    segment: int
    window_end: int
    waiting: int
    waiting_bytes: int


@cache
def engines():
    target = TARGETS["works"]()
    whole = fast_engine.FastEngine(target)
    batch = pack([parse_experiment(text, target, SINGLE, whole.golden) for text in FAULTS])
    return in_segments(target, 10), batch, whole.judge(SINGLE, *batch).tolist()


@pytest.fixture
def run(monkeypatch):
    """Return a function that sweeps with this many bytes of room, checks the verdicts and lists the calls."""
    engine, batch, expected = engines()
    segments = engine.golden.firsts.searchsorted(batch[0]["start"][batch[1][:-1]], "right") - 1
    sweeps, calls, call = [], [], engine._host.call

    def noted(entry, address, number, other):
        waiting = sweeps[-1]._waiting
        arrays = [array for each in waiting for pair in ([each.state], *each.overlays) for array in pair]
        size = sum(array.nbytes for array in arrays)
        assert sweeps[-1]._waiting_bytes == size
        starts = entry == "judge"
        segment = segments[other - 1] if starts else other
        calls.append(Call(starts, segment, engine._machine.window_end, len(waiting), size))
        return call(entry, address, number, other)

    def run(room, seconds=None):
        monkeypatch.setattr(sweep, "WAITING_BYTES", room)
        sweeps.append(engine.sweep(SINGLE, *batch, seconds is not None))
        list(sweeps[-1].run())
        assert sweeps[-1].finished().all()
        assert sweeps[-1].verdicts(np.arange(len(FAULTS))).tolist() == expected
        if seconds is not None:
            seconds[:] = sweeps[-1].seconds()
        return calls

    monkeypatch.setattr(archive, "RESIDENT_BYTES", 0)  # so that a window is one segment
    monkeypatch.setattr(engine._host, "call", noted)
    return run


def test_with_room_for_all_the_segments_are_passed_once_and_in_order(run):
    calls = run(AMPLE)
    segments = [call.segment for call in calls]
    assert segments == sorted(segments)
    assert all(call.window_end == call.segment + 1 for call in calls)
    assert max(call.waiting for call in calls) >= 4
    assert sum(call.starts for call in calls) < len(FAULTS)  # one call starts several, unless they are timed


@pytest.mark.parametrize("snapshots", [0, 1.5, 2.5])
def test_no_experiment_starts_while_those_that_wait_fill_the_room(run, snapshots):
    room = snapshots * sum(map(len, engines()[0]._machine.memory(but=sweep._SHARED)))
    starts = [call for call in run(room) if call.starts]
    assert max(call.waiting for call in starts) == int(snapshots)
    assert all(call.waiting_bytes <= room for call in starts)


def test_a_timed_sweep_charges_each_call_to_its_own_experiment(run, monkeypatch):
    """On this clock every call takes one second. The fault in D5 needs one call, and the next many."""
    seconds = np.zeros(len(FAULTS))
    monkeypatch.setattr(sweep, "time", SimpleNamespace(monotonic=count().__next__))
    monkeypatch.setattr(archive, "time", SimpleNamespace(monotonic=lambda: 0.0))
    calls = run(AMPLE, seconds)
    assert sum(call.starts for call in calls) == len(FAULTS)
    assert seconds.sum() == pytest.approx(len(calls))
    assert seconds[2] == pytest.approx(1) and seconds[3] > 3


def watched(monkeypatch, watch):
    """Return a sweep that is shown to `watch` within its calls, whenever the machine loads a segment."""
    engine, batch, _ = engines()
    monkeypatch.setattr(archive, "RESIDENT_BYTES", 0)
    monkeypatch.setattr(engine._host, "load_segment", lambda at: (watch(own), engine._archive.load(at)))
    own = engine.sweep(SINGLE, *batch)
    return own


@pytest.mark.parametrize("window", [1, 1000])
def test_a_slow_experiment_is_set_aside_until_the_others_have_finished(monkeypatch, window):
    """The first that is followed to the end is slow. In a wide window, only the watcher can suspend it."""
    slow, finished_meanwhile = 1, []

    def watch(own):
        if own._current(own._calling) == [slow]:
            finished_meanwhile.append(int(own.finished().sum()))
            own.set_aside_if_slow()
        elif finished_meanwhile[1:] and not own.finished()[slow]:
            assert slow in own.in_progress() and len(own.in_progress()) == 2

    monkeypatch.setattr(archive.Archive, "window_end", lambda _, first: first + window)
    own = watched(monkeypatch, watch)
    list(own.run())
    assert own.verdicts(np.arange(len(FAULTS))).tolist() == engines()[2]
    assert set(finished_meanwhile[8:]) == {len(FAULTS) - 1}


def test_an_experiment_that_is_seen_once_in_each_of_its_calls_is_not_slow(monkeypatch):
    def watch(own):
        if own._calling == range(1, 2) and not (calls and calls[-1] is own._calling):
            calls.append(own._calling)
            own.set_aside_if_slow()

    calls = []
    own = watched(monkeypatch, watch)
    list(own.run())
    assert len(calls) > 2 and not own._was_slow.any()


def test_a_sweep_that_is_stopped_leaves_the_rest_unfinished(monkeypatch):
    own = watched(monkeypatch, lambda own: own.stop())
    list(own.run())
    assert own._calls.sum() == 1 and not own.finished().all()


def test_on_a_short_run_a_stop_ends_the_compiled_call_after_one_experiment():
    _, batch, expected = engines()
    own = fast_engine.FastEngine(TARGETS["works"]()).sweep(SINGLE, *batch)
    own.stop()
    list(own.run())
    assert np.flatnonzero(own.finished()).tolist() == [0]
    assert own.verdicts(np.array([0])).tolist() == expected[:1]


def test_a_watcher_reads_the_golden_run_without_evicting_a_segment(monkeypatch):
    own, engine = watched(monkeypatch, lambda _: None), engines()[0]
    cycles, before = np.arange(engine.golden.cycles), list(engine._archive._resident)
    pcs = own.golden.pcs_at(cycles)
    assert list(engine._archive._resident) == before
    assert pcs.tolist() == engine.golden.pcs_at(cycles).tolist()


@pytest.mark.parametrize(
    ("numbers", "runs"), [([], []), ([4], [(4, 5)]), ([0, 1, 2, 5, 7, 8], [(0, 3), (5, 6), (7, 9)])]
)
def test_experiments_that_are_left_over_are_started_in_consecutive_runs(numbers, runs):
    assert sweep._runs(np.array(numbers, np.int64)) == runs
