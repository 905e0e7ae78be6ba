"""Finds out whether a lane has stopped for good: halted, starved of its clock, or in an endless loop.

A lane that has left the golden run, and has accessed nothing but memory for a while, is checked for a loop.
The check is repeated each time that the wait has doubled. The lane *spins* if it comes back to the registers
with which the check began, and the two halves of the bus cycles in between are the same. The second half
then leaves memory as the first did, so the lane will repeat it for ever.
"""

from busvote.emulator.architectures.system import System, is_halted, runs
from busvote.emulator.bus import AS, NEVER
from busvote.emulator.checkers.voter import majority
from busvote.emulator.compilable import compilable
from busvote.emulator.faults.signals import INTERRUPT, RESET
from busvote.emulator.m68000.interrupts import presented_level
from busvote.emulator.m68000.state import MODE, SR, STATE_SIZE, STOPPED
from busvote.emulator.struct import Int64s, Struct
from busvote.emulator.topology import VOTED, VOTERS

LOOP_CHECK_CYCLES = 128
"""A check is given up after this many cycles, so it finds loops of up to about half as many."""


class LoopCheck(Struct):
    """The test of one lane for an endless loop."""

    opened_at: int  # -1 while no check is under way
    state: Int64s  # the CPU's registers at the first instruction boundary of the check
    log: Int64s  # the bus cycles since that boundary
    logged: int  # how many there are, or -1 before that boundary
    spins_since: int  # for a lane that spins: the cycle after its last access to a device


class Standstill(Struct):
    first_check_cycles: int  # cycles without a device access before the first test for a loop
    checks: list[LoopCheck]  # by lane
    due: int  # the cycle at which `check_for_loops` next has work to do
    open: int  # the set of lanes that are being checked

    last_edge: int  # the cycle by which every fault has begun, and has ended if it ever does
    last_board_edge: int  # the last cycle at which a fault that outlives the CPU changes a signal


@compilable
def start(s: Standstill, m: System) -> None:
    s.due = s.open = s.last_edge = 0
    s.last_board_edge = -1
    for lane in range(m.lanes):
        s.checks[lane].opened_at = -1


@compilable
def note_fault(s: Standstill, begins: int, duration: int, period: int, outlives_cpu: int) -> None:
    edge = NEVER if period else begins + (0 if duration == NEVER else duration)
    s.last_edge = max(s.last_edge, max(edge, begins + 1))
    if outlives_cpu:
        s.last_board_edge = max(s.last_board_edge, edge)


@compilable
def faults_are_steady(s: Standstill, m: System) -> bool:
    """Return whether no fault will begin or end again. Until then, one could still free a lane."""
    return m.now >= s.last_edge and m.now > s.last_board_edge


@compilable
def _has_faulty_lines(m: System, lane: int) -> bool:
    return m.lane_states[lane].sites >> INTERRUPT & 1 != 0


@compilable
def _level_shown(m: System, lane: int, level: int) -> int:
    """Return what the lane's interrupt lines will show when its devices request `level`, if they ever do."""
    asked = level if m.levels_to_come(lane) >> level & 1 else 0
    if not _has_faulty_lines(m, lane):
        return m.level_to_come(lane) if asked == 7 else asked
    return presented_level(m.signal(INTERRUPT, lane, asked), 0)


@compilable
def _level_voted(m: System, level: int) -> int:
    """Return what bus voters will make of the three lanes' requests at `level`."""
    a = 0 if m.lane_states[0].inert else _level_shown(m, 0, level)
    b = 0 if m.lane_states[1].inert else _level_shown(m, 1, level)
    c = 0 if m.lane_states[2].inert else _level_shown(m, 2, level)
    return majority(a, b, c)


@compilable
def _may_be_interrupted(m: System, lane: int) -> bool:
    """Return whether a level above the CPU's mask may reach it. The faults must be steady.

    A stuck interrupt line can raise a level or hide it. Behind bus voters, the other two lanes' devices can
    interrupt a CPU whose own are silent.
    """
    mask = m.register(lane, SR) >> 8 & 7
    if not _has_faulty_lines(m, lane):
        is_asked = m.level_to_come(lane) > mask
        if is_asked or m.bus_checker != VOTERS:
            return is_asked
    for level in range(8):
        if _level_shown(m, lane, level) > mask or (m.bus_checker == VOTERS and _level_voted(m, level) > mask):
            return True
    return False


@compilable
def _schedule(s: Standstill, m: System, lane: int) -> tuple[int, int]:
    """Return since when the lane has kept to its memory, and how long after that its next check is due."""
    since, wait = max(m.lane_states[lane].outside_at + 1, m.activated_at), s.first_check_cycles
    while since + wait < m.now:
        wait *= 2
    return since, wait


@compilable
def next_check(s: Standstill, m: System, lane: int) -> int:
    """Return the cycle of the lane's next check for a loop, unless it accesses a device first."""
    since, wait = _schedule(s, m, lane)
    return since + wait


@compilable
def check_for_loops(s: Standstill, m: System) -> None:
    """Open, continue or close each lane's check. Call this at the start of each cycle from `s.due` on."""
    s.due = m.now + s.first_check_cycles
    for lane in range(m.lanes):
        check, state = s.checks[lane], m.lane_states[lane]
        since, wait = _schedule(s, m, lane)
        is_due = since + wait == m.now
        is_suspect = check.opened_at < 0 and state.differs_at == m.now - 1 and not state.spins
        if is_due and is_suspect and runs(m, lane) and faults_are_steady(s, m):
            check.opened_at, check.logged = m.now, -1
            s.open |= 1 << lane
            m.step_singly(lane, 1)
        if check.opened_at >= 0 and _continue_check(m, lane, check, since):
            check.opened_at = -1
            s.open &= ~(1 << lane)
            m.step_singly(lane, 0)
        if check.opened_at >= 0:
            s.due = min(s.due, m.now + 1)
        else:
            s.due = min(s.due, since + (2 * wait if is_due else wait))


@compilable
def _continue_check(m: System, lane: int, check: LoopCheck, since: int) -> bool:
    """Take in the lane's last bus cycle, and return whether the check is over, with or without a proof."""
    state = m.lane_states[lane]
    outvoted = m.bus_checker == VOTERS and m.last_mismatch >= check.opened_at
    if m.now - check.opened_at >= LOOP_CHECK_CYCLES or since > check.opened_at or outvoted:
        return True
    if state.inert or state.waits or not runs(m, lane):
        return True
    if check.logged >= 0:
        check.log[check.logged] = state.pins
        check.logged += 1
    if not m.between_steps(lane):
        return False
    if _may_be_interrupted(m, lane):
        return True
    if check.logged < 0:
        for number in range(STATE_SIZE):
            check.state[number] = m.register(lane, number)
        check.logged = 0
        return False
    if not _has_repeated(m, lane, check):
        return False
    state.spins, check.spins_since = 1, since
    return True


@compilable
def _has_repeated(m: System, lane: int, check: LoopCheck) -> bool:
    """Return whether the registers are as the check found them, and its log has two equal halves."""
    differences, half = check.logged & 1, check.logged >> 1
    for number in range(STATE_SIZE):
        differences |= check.state[number] ^ m.register(lane, number)
    if differences:
        return False
    for place in range(half):
        differences |= check.log[place] ^ check.log[half + place]
    return not differences


@compilable
def is_at_rest(m: System, lane: int) -> bool:
    """Return whether the CPU has halted, or will never have a clock again."""
    return m.lane_states[lane].unclocked | m.lane_states[lane].unpowered != 0 or is_halted(m, lane)


@compilable
def stopped_since(s: Standstill, m: System, lane: int, idling_counts: int) -> int:
    """Return a cycle from which the lane is known to have stopped, or -1.

    A lane that spins, or sleeps until an interrupt that cannot come, has stopped only if `idling_counts`.
    """
    state = m.lane_states[lane]
    if state.unclocked or state.unpowered:
        return m.now - 1
    if idling_counts and state.spins:
        return s.checks[lane].spins_since
    if (state.in_reset and m.signal(RESET, lane, 0)) or (state.waits and state.pins & AS):
        return m.now - 1 if faults_are_steady(s, m) else -1
    if not (m.between_steps(lane) and m.register(lane, MODE)):
        return -1
    sleeps = idling_counts != 0 and m.register(lane, MODE) == STOPPED and faults_are_steady(s, m)
    return m.now if is_halted(m, lane) or (sleeps and not _may_be_interrupted(m, lane)) else -1


@compilable
def service_stopped_since(s: Standstill, m: System, idling_counts: int) -> int:
    """Return when the lanes that serve the plant had all stopped (a majority, if they are voted), or -1."""
    if m.powered < 0:
        return -1
    since, running = -1, 0
    for lane in range(m.powered * m.width, (m.powered + 1) * m.width):
        own = stopped_since(s, m, lane, idling_counts) if runs(m, lane) else 0
        since, running = max(since, own), running + (1 if own < 0 else 0)
        if running > (1 if m.join == VOTED else 0):
            return -1
    return since
