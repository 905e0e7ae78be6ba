"""Tells when one lane is all that has to be run, and skips the cycles in which that lane has stopped.

A lane is *alone* if no checker can find fault with it, and any other lane in service repeats the golden run.
That is so in `single`, and in a machine whose lanes have been merged (see `merged_lanes`). Any other board
then shows nothing new until the golden run next changes a device.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.system import serves
from busvote.emulator.compilable import compilable
from busvote.emulator.faults import signals
from busvote.emulator.m68000.state import HALTED, MODE
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.saboteur import signal
from busvote.injector.fast.recording.def_use import last_marked
from busvote.injector.fast.shortcuts.settling import must_keep_spinning
from busvote.injector.fast.shortcuts.skipping import (
    judged_alike_until,
    loop_check_limit,
    move_clock,
    quiet_until,
)
from busvote.injector.fast.state import MachineState
from busvote.injector.judge import standstill

_COMPARATOR_SITES = 1 << signals.COMPARATOR_GATES | 1 << signals.COMPARATOR_OUTPUT
_CHECKER_SITES = _COMPARATOR_SITES | 1 << signals.LATCH_COUNT | 1 << signals.LATCH_OUTPUT | 1 << signals.RELAY


@compilable
def other_lane(m: MachineState, lane: int) -> int:
    """Return the other board's lane if it is in service, or -1. Each group must have one lane."""
    return 1 - lane if m.lanes > 1 and serves(m, 1 - lane) else -1


@compilable
def is_alone(m: MachineState, lane: int) -> bool:
    if m.width > 1 or m.active_sites & _CHECKER_SITES:
        return False
    if m.powered < 0 and not m.polls:  # a timed changeover is under way
        return False
    other = other_lane(m, lane)
    if other < 0:
        return True
    cpu = m.cpus[other]
    return not (cpu.diverged or cpu.has_faults or m.backplanes[other].diverged or m.lane_states[other].sites)


@compilable
def alone_until(m: MachineState, lane: int) -> int:
    """Return the first cycle in which the other board may do something that is judged."""
    if other_lane(m, lane) < 0:
        return bus.NEVER
    # The last segment may run on past the cycle limit, where the other board has to start being emulated.
    return min(m.golden.entry_cycles[m.entry + 1], min(m.golden.end, m.recording.cycles))


@compilable
def move_on_alone(m: MachineState, lane: int, cycle: int) -> None:
    """Move the clock to `cycle`, and note the accesses that the other board has made on the way."""
    other, golden = other_lane(m, lane), m.golden
    if other >= 0:
        state = m.lane_states[other]
        state.outside_at = max(state.outside_at, last_marked(golden, bus.OUTSIDE, cycle, m.now, -1))
        state.kicked_at = max(state.kicked_at, last_marked(golden, bus.KICKS, cycle, m.now, -1))
    move_clock(m, cycle)


@compilable
def _is_held(m: MachineState, lane: int) -> bool:
    """Return whether the CPU cannot move at all, so that a skip leaves its state exactly right."""
    state, cpu = m.lane_states[lane], m.cpus[lane]
    if state.in_reset:  # a watchdog's reset lasts for only one cycle
        return signal(m, signals.RESET, lane, 0) != 0
    if state.unclocked:
        return True
    if state.waits and state.pins & bus.AS:  # faulty interrupt lines could leave level 7 and return unseen
        return not state.sites >> signals.INTERRUPT & 1
    return cpu.count == 0 and cpu.state[MODE] == HALTED


@compilable
def _idles_for_good(m: MachineState, lane: int) -> bool:
    """Return whether the CPU spins or sleeps, and only its watchdog can end that."""
    state = m.lane_states[lane]
    if not (state.spins or m.cpus[lane].state[MODE]) or must_keep_spinning(m, lane):
        return False
    if state.sites >> signals.INTERRUPT & 1:  # a faulty line can turn a later request into level 7
        return False
    return standstill.stopped_since(m.judge.standstill, m, lane, 1) >= 0


@compilable
def skip_stopped_lane(m: MachineState) -> None:
    """If a lane that is alone has stopped, skip to the cycle before the next in which anything can happen."""
    lane = 0 if m.cpus[0].diverged and serves(m, 0) else m.lanes - 1
    if m.width > 1 or not (m.cpus[lane].diverged and (_is_held(m, lane) or _idles_for_good(m, lane))):
        return
    if m.now <= m.last_edge or not (serves(m, lane) and is_alone(m, lane)):
        return
    limit = min(min(quiet_until(m), alone_until(m, lane)), judged_alike_until(m))
    if lane != m.powered:  # the plant has already been told when the lane that serves it stopped
        limit = loop_check_limit(m, lane, limit)
    end = limit - 1
    if end > m.now:
        backplane.fork_devices(m, m.backplanes[lane])
        move_on_alone(m, lane, end)
