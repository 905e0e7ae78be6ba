"""In a machine without comparators, runs only the lanes for as long as the rest has nothing to do.

A cycle is *quiet* if no lane's outputs change in it, and no fault, watchdog or test of the judge is due. The
output voter and the judge would then only repeat what they did in the cycle before. The lanes themselves run
the same code as in any other cycle, so nothing is predicted here and nothing has to be undone. This serves
the experiments that `bulk_replay` cannot help: those in which several lanes are followed, and those in which
a stuck select makes every cycle reach a device.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.step import drive_plant, join_lanes, note_mismatch, run_lanes
from busvote.emulator.compilable import compilable
from busvote.emulator.devices.device import ALL_LINES
from busvote.emulator.faults.signals import WATCHDOG
from busvote.emulator.m68000.state import MODE
from busvote.emulator.topology import COMPARATOR, VOTED
from busvote.injector.fast.cycle import advance_clock, end_cycle, look_up_golden, start_cycle
from busvote.injector.fast.shortcuts.bulk_replay import may_be_in_step
from busvote.injector.fast.shortcuts.settling import output_flag_may_rise
from busvote.injector.fast.shortcuts.skipping import judged_alike_until, quiet_until
from busvote.injector.fast.state import MachineState
from busvote.injector.judge.codes import StopReason
from busvote.injector.judge.stopping import stop_reason

_FEWEST_CYCLES = 2


@compilable
def _is_worth_trying(m: MachineState) -> bool:
    """Return whether there is room for quiet cycles, and no other short cut is likely to do better."""
    if not (m.join == VOTED or (m.lanes == 1 and m.backplanes[0].selects_a_device)):
        return False
    if min(m.check_at, m.next_edge) < m.now + _FEWEST_CYCLES or may_be_in_step(m):
        return False
    # Lanes that have all stopped are left to `skip_standstill`, unless a lasting mismatch holds that back.
    return m.all_stopped_at == bus.NEVER or m.last_mismatch == m.now - 1


@compilable
def _watchdog_trips_if_kicked(m: MachineState) -> bool:
    """Return whether a fault makes a watchdog act while it has not expired, and its lane is not yet cut."""
    lane = 0
    while lane < m.lanes and (m.deenergised >> lane & 1 or not m.signal(WATCHDOG, lane, 0)):
        lane += 1
    return lane < m.lanes


@compilable
def _first_busy_cycle(m: MachineState) -> int:
    """Return the first cycle that has to be run in full, whatever the lanes do before it."""
    end = min(min(quiet_until(m), judged_alike_until(m)), m.judge.standstill.due)
    if m.watchdog_cycles:  # a first kick ends the longer time that is allowed for starting
        end = min(end, m.now + m.watchdog_cycles)
    return min(end, m.recording.cycles) if m.now <= m.recording.cycles else end


@compilable
def _stoppages(m: MachineState) -> int:
    """Return a number that changes whenever a CPU halts, sleeps, wakes or starts to wait for DTACK."""
    found = 0
    for lane in range(m.lanes):
        state = m.lane_states[lane]
        stalls = 1 if state.waits and state.pins & bus.AS else 0
        found = (found << 8 | (m.register(lane, MODE) if m.between_steps(lane) else 0)) << 1 | stalls
    return found


@compilable
def _outputs_change(m: MachineState) -> bool:
    changes = 0
    for lane in range(m.lanes):
        changes |= m.port(lane) ^ m.backplanes[lane].judged_lines
    return changes != 0


@compilable
def run_quiet_cycles(m: MachineState) -> None:
    """Run on until a cycle is not quiet. Call this after a full cycle, once its `stop_reason` is known."""
    if m.bus_checker == COMPARATOR or m.stop_reason != StopReason.RUNNING:
        return
    if not (m.may_run_quietly and _is_worth_trying(m)):
        return
    if output_flag_may_rise(m) or _watchdog_trips_if_kicked(m):
        return
    end, stoppages = min(_first_busy_cycle(m), m.check_at), _stoppages(m)
    if end <= m.now:
        return
    for lane in range(m.lanes):
        m.backplanes[lane].judged_lines = m.port(lane) & ALL_LINES
    while m.now < min(end, m.next_edge) and not m.failed and _stoppages(m) == stoppages:
        start_cycle(m)
        look_up_golden(m)
        run_lanes(m, 0, True)
        if _outputs_change(m):
            join_lanes(m, 0)
            drive_plant(m)
            end_cycle(m)
            break
        note_mismatch(m, m.dissent | m.lines_differ != 0)
        advance_clock(m)
    m.stop_reason = stop_reason(m.judge, m)
