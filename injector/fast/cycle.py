"""One bus cycle of the compiled machine: the faults act, the shared `step` runs, and the judge watches."""

from busvote.emulator import bus
from busvote.emulator.architectures.lane_wiring import can_run
from busvote.emulator.architectures.step import step
from busvote.emulator.architectures.system import runs, serves
from busvote.emulator.compilable import compilable
from busvote.emulator.devices.device import ALL_LINES
from busvote.emulator.faults import signals
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.lane import fork_cpu, golden_is_between_steps
from busvote.injector.fast.machine.saboteur import disturb_registers, is_active, pass_edge
from busvote.injector.fast.shortcuts.skipping import move_clock
from busvote.injector.fast.state import MachineState
from busvote.injector.judge import verdict


@compilable
def start_cycle(m: MachineState) -> None:
    """Work out which faults act in the cycle `m.now`, and apply those in memory and registers."""
    if m.now >= m.next_edge:
        pass_edge(m)
    if is_active(m, signals.MEMORY):
        backplane.disturb_memory(m)
    if is_active(m, signals.REGISTER):
        m.active_sites &= ~(1 << signals.REGISTER)
        for lane in range(m.lanes):
            cpu = m.cpus[lane]
            if cpu.has_faults and runs(m, lane):
                if golden_is_between_steps(m):
                    fork_cpu(m, cpu)
                if cpu.diverged and cpu.count == 0 and can_run(m, lane):
                    disturb_registers(m, cpu)
                m.active_sites |= cpu.has_faults << signals.REGISTER


@compilable
def _golden_devices_change(m: MachineState) -> int:
    return 1 if m.golden.entry_cycles[m.entry + 1] == m.now else 0


@compilable
def look_up_golden(m: MachineState) -> None:
    """Note the bus cycle and the outputs that the golden run has in the cycle `m.now`."""
    m.expected = m.golden.trace[m.now] if m.now < m.recording.cycles else 0
    changes = _golden_devices_change(m)
    m.expected_outputs = m.golden.entry_outputs[m.entry + changes] & (-1 if changes else ALL_LINES)


@compilable
def advance_clock(m: MachineState) -> None:
    """Count the cycle that has just been run, and move on to the next."""
    m.instructions += 1 if m.leading & bus.INSTRUCTION else 0
    m.entry += _golden_devices_change(m)
    m.now += 1
    m.step += 1 if m.golden.ends[m.step] == m.now else 0
    if m.now == m.golden.until:
        move_clock(m, m.now)


@compilable
def end_cycle(m: MachineState) -> None:
    """Show the judge the cycle that has just been run, note any new outputs, and move on to the next."""
    verdict.watch(m.judge, m)
    if m.plant_outputs != m.plant_lines:
        if m.output_count < m.output_room:
            m.outputs[2 * m.output_count], m.outputs[2 * m.output_count + 1] = m.now, m.plant_outputs
        m.output_count += 1
        m.plant_lines = m.plant_outputs & ALL_LINES
    advance_clock(m)


@compilable
def run_cycle(m: MachineState) -> None:
    """Run the cycle `m.now` in full. `start_cycle` must have been called for it."""
    if not m.may_share or (m.now == m.recording.cycles and not m.recording.halted):
        for lane in range(m.lanes):
            if serves(m, lane):
                backplane.fork_devices(m, m.backplanes[lane])
            if runs(m, lane):
                fork_cpu(m, m.cpus[lane])
    look_up_golden(m)
    step(m)
    end_cycle(m)
