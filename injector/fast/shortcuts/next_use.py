"""Finds when a fault next has an effect in a machine that otherwise follows the golden run."""

from busvote.emulator import bus
from busvote.emulator.architectures.decoder import addresses_chip, is_misread
from busvote.emulator.architectures.system import site_rule
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.faults import signals
from busvote.emulator.faults.fault import Model
from busvote.emulator.m68000.instruction import INTERRUPT_MASK
from busvote.emulator.m68000.state import MODE, QUEUE, SR, STATE_SIZE
from busvote.emulator.search import first_from
from busvote.emulator.topology import VOTERS
from busvote.injector.fast.machine.backplane import golden_row
from busvote.injector.fast.machine.saboteur import fault_row, has_to_land, in_burst, signal, signal_at
from busvote.injector.fast.recording.def_use import (
    next_entry,
    next_excited_cycle,
    next_marked,
)
from busvote.injector.fast.recording.register_use import next_excited_register
from busvote.injector.fast.state import MASK, MODEL, NEXT_REQUEST, PLACE, SITE, UNIT, MachineState

_SEARCHED_CYCLES, _SEARCHED_CHANGES = 4096, 64


@compilable
def _next_access(m: MachineState, chip: int, limit: int) -> int:
    if m.now < m.hardware.overlay_cycles:
        return m.now
    mark = bus.AS if chip < signals.FIRST_DEVICE else bus.OUTSIDE
    cycle = next_marked(m, mark, m.now, limit)
    while cycle < min(limit, m.golden.end) and not addresses_chip(m, chip, m.golden.trace[cycle]):
        cycle = next_marked(m, mark, cycle + 1, limit)
    return cycle


@compilable
def _next_faulty_access(m: MachineState, fault: Words, keep: int, flip: int, limit: int) -> int:
    """Return the next cycle that a fault at a memory chip's pins changes, and that reaches the chip with or
    without the fault. The search is kept short, since something else may end the skip much sooner."""
    cycle, chip = next_excited_cycle(m, keep, flip, limit), fault[PLACE]
    if m.now < m.hardware.overlay_cycles or not m.may_use_def_use:  # every read reaches an overlaid ROM
        return cycle
    end = min(min(limit, m.golden.end), cycle + _SEARCHED_CYCLES)
    while cycle < end:
        golden = m.golden.trace[cycle]
        if golden & bus.AS and golden & keep ^ flip != golden:
            pins = signal_at(m, signals.MEMORY_PINS, fault[UNIT], chip, golden)
            if addresses_chip(m, chip, golden) or addresses_chip(m, chip, pins):
                break
        cycle += 1
    return cycle


@compilable
def _next_misread(m: MachineState, fault: Words, limit: int) -> int:
    """Return the next read of a device that a faulty register changes, or the end of a short search."""
    cycle = _next_access(m, fault[PLACE] & (1 << signals.CHIP_BITS) - 1, limit)
    if m.now < m.hardware.overlay_cycles or not m.may_use_def_use:
        return cycle
    end = min(min(limit, m.golden.end), cycle + _SEARCHED_CYCLES)
    while cycle < end and not is_misread(m, fault[UNIT], m.golden.trace[cycle]):
        cycle = next_marked(m, bus.OUTSIDE, cycle + 1, end)
    return cycle


@compilable
def _next_wrong_input(m: MachineState, keep: int, flip: int, limit: int) -> int:
    """Return the next read of the input lines, or a later cycle if they are stuck at their true levels."""
    hardware, cycle = m.hardware, m.now
    first = first_from(hardware.stimulus_cycles, 0, hardware.stimulus_count, m.now + 1)
    for change in range(first, first + _SEARCHED_CHANGES if m.may_use_def_use else first):
        lines = hardware.stimulus_lines[change - 1] if change else 0
        if lines & keep ^ flip != lines:
            break
        if change == hardware.stimulus_count or hardware.stimulus_cycles[change] >= limit:
            return limit
        cycle = hardware.stimulus_cycles[change]
    return max(cycle, next_marked(m, bus.READS_INPUTS, m.now, limit))


@compilable
def _next_unmasked(m: MachineState, lane: int, limit: int) -> int:
    """Return when the CPU's mask next lets in the level that faults put on its idle interrupt lines."""
    golden, cpu, level = m.golden, m.cpus[lane], signal(m, signals.INTERRUPT, lane, 0)
    if level == 7 or m.bus_checker == VOTERS:  # level 7 is never masked, and voters see any level
        return m.now
    if m.lane_states[lane].forced_top_at == m.now - 1:  # a skip would hide that the lines have left level 7
        return m.now
    if cpu.diverged and (cpu.held or cpu.differing_fields & INTERRUPT_MASK):
        return m.now
    step, cycle, end = m.step, m.now, min(min(limit, golden.end), m.now + _SEARCHED_CYCLES)
    while cycle < end and golden.states[step * STATE_SIZE + SR] >> 8 & 7 >= level:
        step, cycle = step + 1, golden.ends[step]
    return min(cycle, end)


@compilable
def _next_sleep(m: MachineState, limit: int) -> int:
    """Return when the golden CPU next sleeps, or the end of a short search.

    If faulty interrupt lines hide the request that would wake it, the judge takes the lane to stop there.
    """
    golden = m.golden
    step, cycle, end = m.step, m.now, min(min(limit, golden.end), m.now + _SEARCHED_CYCLES)
    while cycle < end and not golden.states[step * STATE_SIZE + MODE]:
        step, cycle = step + 1, golden.ends[step]
    return min(cycle, end)


@compilable
def next_use(m: MachineState, number: int, limit: int) -> int:
    """Return the next cycle in which fault `number` may have an effect, or `limit` if that is sooner.

    A stored bit that has been changed already is not covered: it is followed as a difference from the golden
    run.
    """
    fault = fault_row(m, number)
    site, model = fault[SITE], fault[MODEL]
    if (site == signals.REGISTER or site == signals.OPCODE) and has_to_land(m, number):
        return m.now
    rule = site_rule(m, site, signals.NEXT_USE)
    if not in_burst(fault, m.now) or rule == signals.WHEN_READ or rule == signals.AT_FIRST:
        return limit
    keep, flip = -1 if model == Model.FLIP else ~fault[MASK], 0 if model == Model.STUCK0 else fault[MASK]
    if rule == signals.AT_INSTRUCTION:
        return next_excited_register(m, QUEUE, keep << 16 | bus.DATA, flip << 16, limit)
    if site == signals.MEMORY_PINS:
        return _next_faulty_access(m, fault, keep, flip, limit)
    if rule == signals.ON_THE_BUS:
        return next_excited_cycle(m, keep, flip, limit)
    if rule == signals.AT_INPUT_READ:
        return _next_wrong_input(m, keep, flip, limit)
    if rule == signals.AT_OUTPUT_CHANGE:
        return next_entry(m, limit)
    if site == signals.WATCHDOG and m.may_pass_lost_lane and m.deenergised >> fault[UNIT] & 1:
        return limit  # the lane is cut off already
    if rule == signals.WHILE_HIGH and not flip:
        return limit
    if rule == signals.WHILE_LOW and model == Model.STUCK1:
        return next_marked(m, bus.BERR, m.now, limit)
    if site == signals.DEVICE:
        return _next_misread(m, fault, limit)
    if rule == signals.AT_CHIP_ACCESS and not (site == signals.SELECT and flip):
        return _next_access(m, fault[PLACE] & (1 << signals.CHIP_BITS) - 1, limit)
    if rule == signals.AT_REQUEST:
        limit = next_entry(m, min(limit, golden_row(m)[NEXT_REQUEST]))
        if m.activated_at >= 0 and m.judge.is_busy:
            limit = _next_sleep(m, limit)
        return _next_unmasked(m, fault[UNIT], limit) if flip else limit
    return m.now
