"""One experiment in the compiled machine, from power-on to its verdict."""

from busvote.emulator import bus
from busvote.emulator.architectures import system
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.devices.device import ALL_LINES
from busvote.emulator.topology import MAX_LANES
from busvote.injector.fast.cycle import run_cycle, start_cycle
from busvote.injector.fast.machine import backplane, saboteur
from busvote.injector.fast.machine.saboteur import fault_row
from busvote.injector.fast.shortcuts.bulk_replay import replay_in_bulk
from busvote.injector.fast.shortcuts.cpu_difference import compare_cpu
from busvote.injector.fast.shortcuts.fast_forward import check_convergence, compare_memory
from busvote.injector.fast.shortcuts.other_board import skip_stopped_lane
from busvote.injector.fast.shortcuts.quiet_cycles import run_quiet_cycles
from busvote.injector.fast.shortcuts.settling import is_settled, skip_standstill
from busvote.injector.fast.shortcuts.skipping import enter_segment
from busvote.injector.fast.state import (
    BEGINS,
    DURATION,
    MASK,
    MAX_STRAYS,
    MODEL,
    PERIOD,
    PLACE,
    SITE,
    UNIT,
    MachineState,
)
from busvote.injector.judge import verdict
from busvote.injector.judge.codes import StopReason
from busvote.injector.judge.stopping import stop_reason


@compilable
def power_on(m: MachineState) -> None:
    system.power_on(m)
    m.step = m.entry = m.next_edge = m.steady_from = m.check_at = m.outvoted_to_end = 0
    m.all_stopped_at = bus.NEVER
    m.memo.experiments += 1
    m.instructions = m.plant_lines = m.output_count = 0
    for lane in range(MAX_LANES):
        cpu = m.cpus[lane]
        cpu.diverged = cpu.has_faults = cpu.held = cpu.singly = cpu.corrupted_instructions = 0
        backplane.clear(m.backplanes[lane])


@compilable
def begin(m: MachineState) -> None:
    """Start an experiment at power-on. Its faults must have been loaded already."""
    power_on(m)
    enter_segment(m, 0)
    m.strays = 0
    m.expected_outputs = m.golden.entry_outputs[0] & ALL_LINES
    verdict.start(m.judge, m)
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        verdict.note_fault(
            m.judge,
            m,
            fault[SITE],
            fault[UNIT],
            fault[PLACE],
            fault[MASK],
            fault[MODEL],
            fault[BEGINS],
            fault[DURATION],
            fault[PERIOD],
        )
    m.stop_reason = stop_reason(m.judge, m)


@compilable
def waits(m: MachineState) -> bool:
    # An experiment that has run far ahead of its `Sweep` is suspended until the others catch up.
    return m.strays >= MAX_STRAYS and m.stop_reason == StopReason.RUNNING and not m.failed


@compilable
def run(m: MachineState) -> None:
    """Run until the experiment ends, its row is settled, it reaches `pause_at`, or it `waits`."""
    while not m.failed and m.stop_reason == StopReason.RUNNING and m.now < m.pause_at and not waits(m):
        if m.may_settle and m.activated_at >= 0 and is_settled(m):
            return
        start_cycle(m)
        if m.may_fast_forward and m.activated_at >= 0:
            skip_standstill(m)
            skip_stopped_lane(m)
        replay_in_bulk(m)
        if not (m.now >= m.check_at and check_convergence(m)):
            run_cycle(m)
            m.stop_reason = stop_reason(m.judge, m)
            run_quiet_cycles(m)
        else:
            m.stop_reason = stop_reason(m.judge, m)


@compilable
def _differs_at_end(m: MachineState) -> bool:
    saboteur.clear_signals(m)
    for lane in range(m.lanes):
        cpu, plane = m.cpus[lane], m.backplanes[lane]
        cpu.held = 0
        if cpu.diverged and (not compare_cpu(m, cpu) or cpu.differing_fields):
            return True
        if plane.diverged:
            compare_memory(m, plane)
            if plane.count or plane.own_devices:
                return True
    return False


@compilable
def conclude(m: MachineState, row: Words) -> bool:
    """Run the experiment to its end and write its `VERDICT` in `row`. Return True if it `waits` instead."""
    run(m)
    if m.failed or waits(m):
        return waits(m)
    remainders = saboteur.remainders(m)
    differs = m.activated_at < 0 and not remainders & verdict.LINGERS and _differs_at_end(m)
    verdict.give_verdict(m.judge, m, m.stop_reason, saboteur.applied_count(m), remainders, differs, row)
    return False
