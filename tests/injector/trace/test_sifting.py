"""Logging steps in compiled code, and passing over those that repeat an error, change no trace."""

import pytest
from programs import HALT, RAM, SET_UP_OUTPUTS, SHOW_D0, moveq, target
from worked_runs import judged

from busvote.emulator import bus
from busvote.emulator.boards.target_loader import load_target
from busvote.emulator.m68000.cpu import StepInHand
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.injector.run import run
from busvote.injector.trace import follower, replay, spread
from busvote.injector.trace.alignment import Piece
from busvote.injector.trace.sifting import sift_matches
from busvote.injector.trace.steps import Step, Steps


def in_full(monkeypatch):
    """Have every cycle sampled in Python, and every step compared."""
    monkeypatch.setattr(replay, "LogsSteps", type(None))
    monkeypatch.setattr(follower, "sift_matches", lambda own, *_: list(range(len(own))))
    monkeypatch.setattr(follower, "sift_stray_steps", lambda own, _: list(range(len(own))))


@pytest.mark.parametrize(
    ("architecture", "faults"),
    [
        ("single", "ram0.route_state:0:stuck1@2500"),
        ("single", "cpu0.a2:2:stuck1@1000"),
        ("single", "cpu0.pc:9:flip@3500"),
        ("single", "in0.lines:17:stuck0@1000"),
        ("single", "dtack0.line:0:stuck0@1000+40/500 cpu0.d3:1:flip@900"),
        ("single", "reset0.line:0:stuck1@3700+50"),
        ("tmr", "bus1.addr:4:stuck1@1000 cpu2.d4:0:stuck1@1700"),
    ],
)
def test_the_short_cuts_change_nothing(monkeypatch, architecture, faults):
    program = load_target("interlocking", cycle_limit=6000, watch_cycles=1000)
    monkeypatch.setattr(replay, "_PIECE_CYCLES", 101)  # so that many steps straddle two logs
    quick = run(program, architecture, faults, trace=True).spread
    in_full(monkeypatch)
    assert run(program, architecture, faults, trace=True).spread == quick != ()


def test_of_a_repeated_error_only_the_first_and_the_last_are_compared(monkeypatch):
    # ADD.W speed,D0, then the output, in a loop. The vital line 7 rises once the wrong sum has reached 128.
    code = SET_UP_OUTPUTS, moveq(0), f"d079 {RAM:08x}", SHOW_D0, "60f2", HALT
    program, compared = judged(target(*code, cycle_limit=4000), vital=0x80, tolerance_cycles=5), []
    compare = spread.Findings.compare
    monkeypatch.setattr(spread.Findings, "compare", lambda *given: compared.append(1) or compare(*given))
    monkeypatch.setattr(follower, "_BATCH_STEPS", 150)
    monkeypatch.setattr(follower, "LOOK_AHEAD_STEPS", 100)
    found = run(program, "single", f"ram0.{RAM + 1:#x}:0:stuck1@0", trace=True).spread
    assert [each.value for each in found if each.action == "writes"] == ["0x01", "0x80"]
    assert len(compared) < 128


def stores(*values):
    """Return steps that are alike, except that each writes its own word to two addresses."""
    state, steps = [0] * STATE_SIZE, []
    for number, pair in enumerate(values):
        pins = [bus.write_cycle(RAM + 8 * at, 2, bus.DATA_SPACE, value) for at, value in enumerate(pair)]
        steps.append(Step(2 * number, state, state, StepInHand(state, 0, pins, 0, 0, state), pins))
    return Steps.of(steps)


def test_steps_go_wrong_in_the_same_way_only_if_they_spoil_the_same_places():
    own = stores((0, 0), (1, 0), (2, 0), (0, 3), (4, 0), (5, 0), (0, 0))
    matched = [Piece(range(7), range(7), in_step=True)]
    assert sift_matches(own, stores(*[(0, 0)] * 7), matched, [0] * STATE_SIZE, bus.NEVER) == [1, 3, 5]
