"""Decides when an experiment ends."""

from busvote.emulator.architectures.lane_wiring import has_finished, watchdog_expiry
from busvote.emulator.architectures.system import (
    System,
    awaits_changeover,
    has_lost_majority,
    is_shut_down,
    runs,
    serves,
)
from busvote.emulator.compilable import compilable
from busvote.injector.judge import plant, standstill
from busvote.injector.judge.codes import StopReason
from busvote.injector.judge.safety_rules import monitor
from busvote.injector.judge.state import Judge


@compilable
def stop_reason(j: Judge, m: System) -> StopReason:
    """Return why the experiment ends before the cycle `m.now`, or RUNNING. Call this after every move."""
    if has_lost_majority(m):
        return StopReason.OUT_OF_STEP
    if is_shut_down(m):
        return StopReason.SHUT_DOWN
    if m.now > j.monitor.deadline:
        monitor.hold(j.monitor, m.now)
    if m.activated_at >= 0:
        _notice_standstill(j, m)

    at_rest = _is_at_rest(m)
    if at_rest and m.activated_at < 0:
        # A fault can halt a CPU before its bus has differed: by a double bus fault, or by masking every level
        # while it sleeps. That shows only when the golden run makes its next bus cycle.
        return StopReason.HALTED if m.now >= j.cycles else StopReason.RUNNING
    if at_rest and (m.now >= j.hung_at or not _may_yet_move(j, m)):
        return StopReason.HALTED
    if m.now < j.cycles:
        return StopReason.RUNNING
    if j.halts or at_rest or is_behind(j, m):
        return StopReason.HUNG if m.now >= j.hung_at else StopReason.RUNNING
    return StopReason.RUNNING if _is_undecided(j, m) else StopReason.CYCLE_LIMIT


@compilable
def is_behind(j: Judge, m: System) -> bool:
    """Return whether looping firmware is behind with its outputs. It is then given time to catch up."""
    return j.plant.wrong_at < 0 and (plant.is_behind(j.plant) or awaits_changeover(m))


@compilable
def _notice_standstill(j: Judge, m: System) -> None:
    """Tell the plant when the firmware that serves it stops or starts again."""
    s = j.standstill
    if m.now >= s.due:
        standstill.check_for_loops(s, m)
    since = standstill.service_stopped_since(s, m, j.is_busy) if j.loops else -1
    if (since >= 0) != (j.plant.stopped != 0):
        plant.note_standstill(j.plant, m.now, since)


@compilable
def _is_at_rest(m: System) -> bool:
    lane = 0
    while lane < m.lanes and (not runs(m, lane) or standstill.is_at_rest(m, lane)):
        lane += 1
    return lane == m.lanes


@compilable
def _may_yet_move(j: Judge, m: System) -> bool:
    """Return whether a fault, a changeover or a watchdog can still move a resting machine's outputs."""
    done = j.halts != 0 and m.now >= j.cycles and (j.plant.wrong_at >= 0 or not j.plant.counts.errors)
    if (m.now <= j.standstill.last_board_edge and not done) or (awaits_changeover(m) and not m.polls):
        return True
    if m.watchdog_cycles:
        for lane in range(m.lanes):
            armed = m.now <= watchdog_expiry(m, lane) and not m.deenergised >> lane & 1
            if armed and serves(m, lane) and not has_finished(m, lane):
                return True
    return False


@compilable
def _is_undecided(j: Judge, m: System) -> bool:
    """Return whether, past the cycle limit, the count of a line or a rule may still pass its tolerance."""
    p = j.plant
    if p.wrong_at >= 0:
        return False
    if m.now <= j.cycles + p.tolerance and plant.is_undecided(p, m.now):
        return True
    # A machine that is not activated is the golden one, whose outputs are known without running it.
    return m.activated_at >= 0 and monitor.is_undecided(j.monitor, m.now)
