"""Ends a run whose row is settled, and skips the cycles in which every lane has stopped."""

from busvote.emulator import bus
from busvote.emulator.architectures.system import runs, serves, site_rule
from busvote.emulator.compilable import compilable
from busvote.emulator.faults.signals import INTERRUPT, MACHINE, MEMORY, OUTPUT_FLAG, SCOPE
from busvote.emulator.topology import COMPARATOR, VOTED, VOTERS
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.devices import next_new_request, requests_differ
from busvote.injector.fast.machine.lane import fork_cpu
from busvote.injector.fast.machine.saboteur import fault_row, is_active, remainders, signal
from busvote.injector.fast.shortcuts.skipping import loop_check_limit, move_clock, quiet_until
from busvote.injector.fast.state import SITE, UNIT, MachineState
from busvote.injector.judge import standstill, verdict
from busvote.injector.judge.state import has_hazard

_FEWEST_CYCLES = 4


@compilable
def voters_have_flagged(m: MachineState) -> bool:
    return m.join == VOTED and m.checker_at >= 0 and m.first_mismatch >= 0


@compilable
def output_flag_may_rise(m: MachineState) -> bool:
    """Return whether a fault would raise the output voter's flag, for the first time, once the lanes agree.

    That can be in the very next cycle, since a serial byte lasts for only one.
    """
    return m.checker_at < 0 and signal(m, OUTPUT_FLAG, 0, 0) != 0


@compilable
def _only_the_plant_can_change(m: MachineState) -> bool:
    """Return whether the columns about checkers, detection and changeover are final."""
    if voters_have_flagged(m):
        return True
    may_be_detected = m.watchdog_cycles != 0 or m.hardware.handler_count != 0 or m.judge.plant.alarm != 0
    if not m.symmetric or (may_be_detected and m.firmware_at < 0 and m.watchdog_at < 0):
        return False
    return m.group_count == 1 or m.changeover_at >= 0 or (m.powered == 0 and not m.watchdog_cycles)


@compilable
def is_settled(m: MachineState) -> bool:
    """Return whether the row can no longer change. An outage is not final, as it may become a hazard."""
    if m.unapplied:
        return False
    if has_hazard(m.judge):
        return _only_the_plant_can_change(m)
    if not voters_have_flagged(m):
        return False
    if m.outvoted_to_end:
        return True
    # Two lanes that no fault has touched outvote the third for ever.
    reaches_cpu = m.bus_checker != VOTERS
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[UNIT] != m.faults[UNIT] or site_rule(m, fault[SITE], SCOPE) == MACHINE:
            return False
        reaches_cpu = reaches_cpu or fault[SITE] != MEMORY
    return not reaches_cpu or m.out_of_step | m.deenergised != 0 or remainders(m) & verdict.COSTS_LANE != 0


@compilable
def _handler_may_come_to_count(m: MachineState, lane: int) -> bool:
    """Return whether the lane's loop may hold a handler that is not yet a detection, as in a standby."""
    if lane < m.width or not m.hardware.handler_count or m.firmware_at >= 0:
        return False
    if m.changeover_at < 0:
        return not m.polls  # a lane that spins cannot poll, but a timed changeover does not wait for that
    return m.now - m.changeover_at <= standstill.LOOP_CHECK_CYCLES


@compilable
def _may_have_left_loop(m: MachineState, lane: int) -> bool:
    """Return whether a lane that the judge takes to spin may be running other code, or may come to.

    The judge's proof of a loop does not allow for the end of the boot overlay, for a fault that lands during
    the check, or for an interrupt level that bus voters make from different ones.
    """
    cpu = m.cpus[lane]
    if cpu.checked_under_overlay or m.landed_at >= cpu.checked_at:
        return True
    return m.bus_checker == VOTERS and m.last_mismatch >= cpu.checked_at


@compilable
def must_keep_spinning(m: MachineState, lane: int) -> bool:
    """Return whether the lane spins, and its place in the loop may matter. A skip would lose that place.

    The place decides when a standby that takes over next enters a handler. If a watchdog may reset a lane, it
    also decides whether that lane comes back in step with the one that it is compared with, and what the
    restarted firmware finds in the memory that the loop writes.
    """
    if not m.lane_states[lane].spins:
        return False
    if _handler_may_come_to_count(m, lane) or _may_have_left_loop(m, lane):
        return True
    if not m.watchdog_resets:
        return False
    if m.bus_checker == COMPARATOR and m.width > 1:
        return True
    loop = m.judge.standstill.checks[lane]
    for place in range(loop.logged):  # noqa: SIM110 - compiled code has no generators
        if loop.log[place] & (bus.AS | bus.READ) == bus.AS:
            return True
    return False


@compilable
def _every_lane_has_stopped(m: MachineState) -> bool:
    s = m.judge.standstill
    for lane in range(m.lanes):
        if runs(m, lane) and (standstill.stopped_since(s, m, lane, 1) < 0 or must_keep_spinning(m, lane)):
            return False
    return standstill.faults_are_steady(s, m)


@compilable
def _vote_may_interrupt_loop(m: MachineState) -> bool:
    """Return whether spinning lanes will request different levels, whose vote can be above all of them."""
    first = -1
    for lane in range(m.lanes):
        if runs(m, lane) and m.lane_states[lane].spins:
            first = lane if first < 0 else first
            rows = backplane.device_row(m, m.backplanes[first]), backplane.device_row(m, m.backplanes[lane])
            if requests_differ(m, rows[0], rows[1]):
                return True
    return False


@compilable
def skip_standstill(m: MachineState) -> None:
    """If all the lanes have stopped and no checker tells them apart, skip to the next event.

    The checkers must first have seen the stopped lanes agree, with the faults as they now are, for as long as
    two loops take together. Two loops that agree for the sum of their lengths agree for ever.
    """
    if not _every_lane_has_stopped(m):
        m.all_stopped_at = bus.NEVER
        return
    m.all_stopped_at = min(m.all_stopped_at, m.now)
    agreeing_since = max(m.last_mismatch, m.all_stopped_at if m.wired_width > 1 else -1)
    if agreeing_since >= 0 and m.now - agreeing_since <= standstill.LOOP_CHECK_CYCLES:
        return
    if m.bus_checker == VOTERS and _vote_may_interrupt_loop(m):
        return
    limit = quiet_until(m)
    for lane in range(m.lanes):
        if runs(m, lane):
            limit = loop_check_limit(m, lane, limit)
    end = limit - 1
    # Voters see even a masked request, and a faulty interrupt line can turn one into level 7.
    if m.bus_checker == VOTERS or is_active(m, INTERRUPT):
        for lane in range(m.lanes):
            end = min(end, next_new_request(m, backplane.device_row(m, m.backplanes[lane])))
    if m.powered < 0 or m.now < m.steady_from or end < m.now + _FEWEST_CYCLES:
        return
    for lane in range(m.lanes):
        if serves(m, lane):
            backplane.fork_devices(m, m.backplanes[lane])
        if runs(m, lane):
            fork_cpu(m, m.cpus[lane])
    move_clock(m, end)
