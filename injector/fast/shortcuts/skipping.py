"""Moves the clock over cycles that are not run, and keeps the watchdogs and the judge up to date."""

from busvote.emulator import bus
from busvote.emulator.architectures.lane_wiring import has_finished, watchdog_expiry
from busvote.emulator.architectures.system import serves
from busvote.emulator.compilable import compilable
from busvote.emulator.faults.signals import INTERRUPT, WATCHDOG
from busvote.emulator.search import first_from
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.native.callbacks import serve
from busvote.injector.fast.recording.def_use import last_marked, next_marked, step_at
from busvote.injector.fast.state import LOAD_SEGMENT, MachineState
from busvote.injector.judge import standstill, stopping, verdict


@compilable
def cut_lanes_in_service(m: MachineState) -> int:
    """Return, as a set, the lanes whose outputs are cut for good although their board is still in service."""
    found = 0
    if m.deenergised:
        for lane in range(m.lanes):
            found |= m.deenergised & 1 << lane if serves(m, lane) else 0
    return found


@compilable
def _acts_if_expired(m: MachineState, lane: int) -> bool:
    return serves(m, lane) and not m.deenergised >> lane & 1 and m.signal(WATCHDOG, lane, 1) != 0


@compilable
def watchdog_limit(m: MachineState, limit: int, follows_golden: bool) -> int:
    """Return the cycle in which a watchdog next expires, or `limit` if that is sooner.

    With `follows_golden`, a watchdog that the golden run kicks in time is passed over, as it never expires
    there.
    """
    if m.watchdog_cycles:
        for lane in range(m.lanes):
            expiry = watchdog_expiry(m, lane)
            # An overdue watchdog is restarted by a lane that has finished, and acts once no fault holds it.
            if expiry < m.now and (has_finished(m, lane) or _acts_if_expired(m, lane)):
                return min(limit, m.now)
            if not (serves(m, lane) and m.now <= expiry < limit):
                continue
            if not (follows_golden and next_marked(m, bus.KICKS, m.now, expiry) < min(expiry, m.golden.end)):
                limit = expiry
    return limit


@compilable
def quiet_until(m: MachineState) -> int:
    """Return the first cycle in which anything else might happen, if the lanes access only memory."""
    j = m.judge
    if m.now >= j.cycles and not (j.halts or stopping.is_behind(j, m)):
        return m.now
    limit = j.cycles if m.now < j.cycles else j.hung_at
    return watchdog_limit(m, min(min(limit, m.next_edge), j.plant.deadline), False)


@compilable
def judged_alike_until(m: MachineState) -> int:
    """Return when the judge next learns that the faults are over. Those out of service make no edge."""
    first, second = m.judge.standstill.last_edge, m.judge.standstill.last_board_edge + 1
    return min(first if first > m.now else bus.NEVER, second if second > m.now else bus.NEVER)


@compilable
def loop_check_limit(m: MachineState, lane: int, limit: int) -> int:
    """Return the cycle in which a stopped lane is next checked for a loop, or `limit` if that is sooner.

    A CPU that has halted or sleeps passes that check too, and its stop is then dated from its last access to
    a device. The date counts if the lane later serves the plant, or is part of a majority that stops.
    """
    s, state = m.judge.standstill, m.lane_states[lane]
    if s.open:
        return m.now
    if state.spins or state.inert or state.waits:  # a check would find nothing new
        return limit
    return min(limit, standstill.next_check(s, m, lane))


@compilable
def segment_at(m: MachineState, cycle: int) -> int:
    return first_from(m.recording.firsts, 0, m.recording.segment_count, cycle + 1) - 1


@compilable
def enter_segment(m: MachineState, number: int) -> None:
    """Make a segment current, loading it if need be. If loading fails, the previous one stays current.

    Loading may evict the previous segment, so keep no reference to that.
    """
    recording = m.recording
    if not recording.addresses[number]:
        serve(m, LOAD_SEGMENT, 0, number, 0)
    if not m.failed:
        m.golden, recording.current, m.step, m.entry = recording.resident[number], number, 0, 0
        m.strays += 1 if number >= m.window_end else 0


@compilable
def move_clock(m: MachineState, cycle: int) -> None:
    if cycle >= m.golden.until:
        for lane in range(m.lanes):
            if serves(m, lane) and m.backplanes[lane].diverged:
                backplane.rebase_on_power_on(m, m.backplanes[lane])
        enter_segment(m, segment_at(m, cycle))
        if m.failed:
            return
    golden = m.golden
    if golden.ends[m.step] <= cycle:
        m.step = step_at(m, cycle)
    if golden.entry_cycles[m.entry + 1] < cycle:
        m.entry = first_from(golden.entry_cycles, m.entry, golden.entries, cycle) - 1
    # Interrupt lines that a fault holds at 7 stay there, so the skip must not look like a new edge.
    for lane in range(m.lanes):
        state = m.lane_states[lane]
        if state.forced_top_at == m.now - 1 and state.sites >> INTERRUPT & 1:
            state.forced_top_at = cycle - 1
    m.now = cycle


@compilable
def follow_golden(m: MachineState, cycle: int) -> None:
    """Move to `cycle` of the current segment, as if every lane in service made the golden cycles."""
    golden = m.golden
    kicked_at = last_marked(golden, bus.KICKS, cycle, m.now, golden.kicked_at) if m.watchdog_cycles else -1
    outside_at = (
        last_marked(golden, bus.OUTSIDE, cycle, m.now, golden.outside_at) if m.activated_at >= 0 else -1
    )
    for number in range(m.lanes):
        lane = m.lane_states[number]
        lane.kicked_at, lane.outside_at = max(lane.kicked_at, kicked_at), max(lane.outside_at, outside_at)
    verdict.follow_golden(m.judge, m, cycle)
    move_clock(m, cycle)
