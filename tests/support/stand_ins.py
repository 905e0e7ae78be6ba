"""An engine that emulates nothing, for tests of what surrounds the engines, and programs to plan for."""

import os
import signal
import time
from functools import cache

import numpy as np
import programs
import pytest
from programs import HALT, RTE, SET_UP_OUTPUTS, SHOW_D0, moveq, store

from busvote.emulator.target import Symbol
from busvote.emulator.topology import Architecture
from busvote.injector.engine import VERDICT
from busvote.injector.engine_choice import open_engine
from busvote.injector.populations.planner import make_plan
from busvote.injector.populations.request import request
from busvote.injector.store.rows import _OneByOne, run_experiments
from busvote.injector.workers import job, pool

needs_fork = pytest.mark.skipif(pool.START_METHOD != "fork", reason="only forked workers inherit a stand-in")

# Cycle 0-5 reset; 6-10 set up; 11 and 12 MOVEQ; rounds from 13, 23 and 33, the last a cycle longer; 44 STOP.
COUNTER = programs.target(
    SET_UP_OUTPUTS,
    moveq(2, 7),
    moveq(5),
    store(0),  # 0x40c, loop
    SHOW_D0,  # 0x412
    "51cf fff2",  # DBF D7,loop
    HALT,
    symbols=(
        Symbol("start", 0x400, 12, True),
        Symbol("loop", 0x40C, 16, True),
        Symbol("count", programs.RAM, 2, False),
    ),
)

# Waits in STOP for the timer, reads the inputs, and works in user mode until its limit cuts it off.
TICKING = programs.target(
    SET_UP_OUTPUTS,
    "13fc 000c 0020 0037",  # MOVE.B #12,the timer's period
    "13fc 0003 0020 0031",  # MOVE.B #3,its control
    "4e72 2500",  # STOP #$2500
    "41f9 0010 0200 4e60",  # LEA $100200,A0; MOVE A0,USP
    "46fc 0700",  # MOVE #$0700,SR
    programs.READ_INPUTS,  # loop
    "5201 3f01 d05f",  # ADDQ.B #1,D1; MOVE.W D1,-(SP); ADD.W (SP)+,D0
    SHOW_D0,
    "60ea",  # BRA loop
    handlers={30: "4239 0020 0031 13fc 0001 0020 0033" + RTE},  # stop the timer, and clear its flag
    stimulus=((0, 0x11), (75, 0x22)),
    cycle_limit=97,
    watch_cycles=9,
)


@cache
def reference(target):
    return open_engine(target, "reference")


class _InSlices(_OneByOne):
    """Judges 256 experiments in each call, since tests give a `StandIn` tens of thousands."""

    def run(self):
        while self._count < len(self._verdicts) and not (self._is_stopped and self._count):
            bounds = self._bounds[self._count : self._count + 257]
            found = self._engine.judge(self._architecture, self._faults, bounds)
            self._verdicts[self._count : self._count + 256] = found
            self._count += len(found)
        yield


class StandIn:
    """An engine with a real golden run, in which an outcome is a plain function of the last fault."""

    stored = None

    def __init__(self, target, hook=None):
        self.golden, self._hook = reference(target).golden, hook

    def sweep(self, architecture, faults, bounds, is_timed):
        return _InSlices(self, architecture, faults, bounds)

    def judge(self, architecture, faults, bounds):
        last = faults[bounds[1:] - 1]
        if self._hook:
            self._hook(last)
        verdicts = np.full(len(last), -1, dtype=VERDICT)
        verdicts["outcome"] = outcome = 1 + (last["start"] + last["place"]) % 6
        verdicts["applied"], verdicts["strikes"] = np.diff(bounds), 0
        verdicts["activated_at"] = np.where(outcome <= 4, last["start"], -1)
        verdicts["detected_at"] = np.where((outcome == 2) | (outcome == 3), last["start"] + 2, -1)
        verdicts["checker_at"], verdicts["detected_by"] = (
            verdicts["detected_at"],
            -1 * (verdicts["detected_at"] < 0),
        )
        verdicts["effect"] = np.minimum(outcome - 1, 3)
        return verdicts


def stand_in(monkeypatch, hook=None):
    """Make campaigns use a `StandIn`, which first shows each batch of faults to `hook`."""
    monkeypatch.setattr(job, "open_engine", lambda target, *_: StandIn(target, hook))
    monkeypatch.setattr(job, "_last", None)


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def plan_for(target, architecture, *arguments, **choices):
    asked = request(*arguments, **choices)
    return make_plan(asked, target, Architecture(architecture), reference(target).golden)


def rows_of(plan, engine=None, numbers=None):
    table = run_experiments(engine or StandIn(plan.target), plan, numbers or range(plan.size))
    frame = table.to_pandas()
    return frame.astype(dict.fromkeys(frame.select_dtypes("category"), object))
