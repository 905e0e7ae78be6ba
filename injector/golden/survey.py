"""The facts that both engines' recorders gather over the golden run, including the part past its limit."""

from typing import Any

from busvote.emulator import bus
from busvote.emulator.architectures.system import System
from busvote.emulator.compilable import compilable
from busvote.emulator.struct import Struct


class Survey(Struct):
    """Each field but `kicked_at` becomes the field of `Golden` that has the same name."""

    last_outside: int
    first_kick_gap: int
    longest_kick_gap: int
    longest_kick_gap_from: int
    handler_at: int
    halts_later: int
    final_pc: int
    kicked_at: int
    last_outside_but_kicks: int  # what `last_outside` would be if the kicks, being in memory, did not count


def new_survey() -> Survey:
    return Survey(last_outside=-1, last_outside_but_kicks=-1, handler_at=-1, final_pc=-1, kicked_at=-1)


@compilable
def survey_cycle(survey: Survey, m: System) -> int:
    """Add lane 0's last cycle to the survey, and return that cycle with its marks and notes."""
    lane = m.lane_states[0]
    cycle = lane.pins | m.intended(0) & ~bus.PINS | lane.notes
    survey.last_outside = lane.outside_at
    if cycle & (bus.OUTSIDE | bus.KICKS) == bus.OUTSIDE:
        survey.last_outside_but_kicks = m.now
    if m.watchdog_cycles:
        # A run that ends without a kick would be tripped in its last cycle, one sooner than a kick saves it.
        gap = m.now - max(survey.kicked_at, 0) + (0 if cycle & bus.KICKS else 1)
        if survey.kicked_at < 0:
            survey.first_kick_gap = gap
        elif gap > survey.longest_kick_gap:
            survey.longest_kick_gap, survey.longest_kick_gap_from = gap, survey.kicked_at
        survey.kicked_at = lane.kicked_at
    if cycle & bus.HANDLER and survey.handler_at < 0:
        survey.handler_at = m.now
    return cycle


def findings(survey: Survey) -> dict[str, Any]:
    return {
        "last_outside": survey.last_outside,
        "first_kick_gap": survey.first_kick_gap,
        "longest_kick_gap": survey.longest_kick_gap,
        "longest_kick_gap_from": None if survey.kicked_at < 0 else survey.longest_kick_gap_from,
        "handler_at": None if survey.handler_at < 0 else survey.handler_at,
        "halts_later": bool(survey.halts_later),
        "final_pc": survey.final_pc,
    }
