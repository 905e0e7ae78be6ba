"""Faults in the compiled machine.

A *burst* is a stretch of cycles in which a fault acts, and an *edge* is a cycle in which one begins or ends.
Work is done only at the edges, not in every cycle. A fault in a register, an opcode or memory *lands* when it
first changes the stored value in a burst, and its bits are then *held* until the burst ends.
"""

from busvote.emulator.architectures.system import in_service, site_rule
from busvote.emulator.bus import NEVER
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.faults.fault import Model, burst_start, disturb
from busvote.emulator.faults.signals import (
    AT_FIRST,
    AT_OUTPUT_CHANGE,
    DEVICE,
    DTACK,
    FIRST_DEVICE,
    IN_CHECKER,
    LANE,
    MEMORY,
    MEMORY_PINS,
    NEXT_USE,
    OPCODE,
    REGISTER,
    SCOPE,
    SELECT,
)
from busvote.emulator.faults.sites import SITE_COUNT
from busvote.emulator.m68000.state import MODE, STATE_SIZE, STOPPED, set_register, takes_faults
from busvote.emulator.struct import tail
from busvote.emulator.topology import MAX_LANES
from busvote.injector.fast.state import (
    BEGINS,
    DURATION,
    FAULT_SIZE,
    MASK,
    MAY_WAIT,
    MODEL,
    MORE_UNITS,
    PERIOD,
    PLACE,
    SITE,
    UNIT,
    BackplaneState,
    CpuState,
    MachineState,
)
from busvote.injector.judge.verdict import remainder


@compilable
def fault_row(m: MachineState, number: int) -> Words:
    return tail(m.faults, number * FAULT_SIZE)


@compilable
def is_active(m: MachineState, site: int) -> bool:
    return m.active_sites >> site & 1 != 0


@compilable
def signal(m: MachineState, site: int, unit: int, value: int) -> int:
    """Return `value` as the faults at this site and unit change it."""
    if not is_active(m, site):
        return value
    return value & m.keep[site * MAX_LANES + unit] ^ m.flip[site * MAX_LANES + unit]


@compilable
def _slot(site: int, unit: int, place: int) -> int:
    """Return where `keep` and `flip` hold a signal. The chips' slots come after those of the sites.

    Each chip has one for its pins and one for its select, in every lane.
    """
    if site == SELECT or site == MEMORY_PINS:
        site = SITE_COUNT + 2 * place + (1 if site == SELECT else 0)
    return site * MAX_LANES + unit


def slot_count(device_count: int) -> int:
    return _slot(MEMORY_PINS, 0, FIRST_DEVICE + device_count)


@compilable
def signal_at(m: MachineState, site: int, lane: int, place: int, value: int) -> int:
    """Return `value` as the faults at one chip change it. `place` says which chip of the lane is meant."""
    if site != DEVICE:
        return value & m.keep[_slot(site, lane, place)] ^ m.flip[_slot(site, lane, place)]
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[SITE] == site and fault[UNIT] == lane and fault[PLACE] == place and in_burst(fault, m.now):
            value = disturb(value, fault[MASK], fault[MODEL])
    return value


@compilable
def in_burst(fault: Words, now: int) -> bool:
    start = burst_start(fault[BEGINS], fault[PERIOD], now)
    return start >= 0 and now - start < fault[DURATION]


@compilable
def load_faults(m: MachineState, faults: Words, count: int) -> None:
    """Load an experiment's faults, with one row for each lane or board that a fault affects."""
    clear_signals(m)
    m.fault_count, m.symmetric, m.landed_at = 0, 1, -1
    for origin in range(count):
        given = tail(faults, origin * FAULT_SIZE)
        whole_groups = given[UNIT] % m.width == 0 and (given[MORE_UNITS] + 1) % m.width == 0
        m.symmetric &= 1 if whole_groups and not site_rule(m, given[SITE], IN_CHECKER) else 0
        for unit in range(given[UNIT], given[UNIT] + given[MORE_UNITS] + 1):
            fault = fault_row(m, m.fault_count)
            for column in range(FAULT_SIZE):
                fault[column] = given[column]
            fault[UNIT] = unit
            m.origins[m.fault_count], m.landed[m.fault_count], m.applied[m.fault_count] = origin, -1, 0
            m.fault_count += 1
    m.unapplied = m.fault_count


@compilable
def _note_applied(m: MachineState, number: int) -> None:
    m.unapplied -= 1 - m.applied[number]
    m.applied[number] = 1


@compilable
def applied_count(m: MachineState) -> int:
    """Return how many of the experiment's faults have been applied, in at least one unit."""
    count, last = 0, -1
    for number in range(m.fault_count):
        if m.applied[number] and m.origins[number] != last:
            count, last = count + 1, m.origins[number]
    return count


@compilable
def remainders(m: MachineState) -> int:
    """Return the flags of `verdict.remainder` for all the faults that have been applied."""
    found = 0
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if m.applied[number]:
            found |= remainder(m, fault[SITE], fault[UNIT], fault[BEGINS], fault[DURATION], fault[PERIOD])
    return found


@compilable
def has_to_land(m: MachineState, number: int) -> bool:
    fault = fault_row(m, number)
    return burst_start(fault[BEGINS], fault[PERIOD], m.now) != m.landed[number]


@compilable
def _lands(m: MachineState, number: int) -> bool:
    if not has_to_land(m, number):
        return False
    fault = fault_row(m, number)
    m.landed[number], m.landed_at = burst_start(fault[BEGINS], fault[PERIOD], m.now), m.now
    _note_applied(m, number)
    return True


@compilable
def stored(m: MachineState, number: int, value: int) -> int:
    """Return a stored `value` after fault `number` has acted on it."""
    fault = fault_row(m, number)
    if _lands(m, number):
        m.held_bits[number] = disturb(value, fault[MASK], fault[MODEL]) & fault[MASK]
    elif not in_burst(fault, m.now):
        return value
    return value & ~fault[MASK] | m.held_bits[number]


@compilable
def stored_at(m: MachineState, site: int, unit: int, value: int) -> int:
    for number in range(m.fault_count):
        if fault_row(m, number)[SITE] == site and fault_row(m, number)[UNIT] == unit:
            value = stored(m, number, value)
    return value


@compilable
def is_held(m: MachineState, fault: Words) -> bool:
    """Return whether a fault that has acted on a stored bit in this cycle will do so in the next too."""
    start = burst_start(fault[BEGINS], fault[PERIOD], m.now)
    return start >= 0 and m.now + 1 - start < fault[DURATION]


@compilable
def _next_edge(fault: Words, now: int) -> int:
    start = burst_start(fault[BEGINS], fault[PERIOD], now)
    if start < 0:
        return fault[BEGINS]
    leaves_nothing_to_undo = fault[DURATION] == 1 and (fault[SITE] == REGISTER or fault[SITE] == MEMORY)
    if now - start < fault[DURATION] < NEVER and not leaves_nothing_to_undo:
        return start + fault[DURATION]
    return start + fault[PERIOD] if fault[PERIOD] else NEVER


@compilable
def clear_signals(m: MachineState) -> None:
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        slot = _slot(fault[SITE], fault[UNIT], fault[PLACE])
        m.keep[slot], m.flip[slot] = -1, 0
    m.active_sites = 0
    for lane in range(m.lanes):
        plane = m.backplanes[lane]
        m.lane_states[lane].sites = plane.selects_a_device = plane.faulty_memories = 0


@compilable
def pass_edge(m: MachineState) -> None:
    """Work out which faults act from now until the next edge."""
    clear_signals(m)
    m.last_edge, m.next_edge = m.now, m.pause_at
    m.check_at, m.stride = m.now, 1
    for lane in range(m.lanes):  # bits that were held may have to be released
        m.active_sites |= m.cpus[lane].has_faults << REGISTER
        m.cpus[lane].singly &= ~MAY_WAIT
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        next_use = site_rule(m, fault[SITE], NEXT_USE)
        if m.now >= fault[BEGINS] and (next_use == AT_FIRST or next_use == AT_OUTPUT_CHANGE):
            m.steady_from = m.now + 1
        if in_service(m, fault[SITE], fault[UNIT]):
            m.next_edge = min(m.next_edge, _next_edge(fault, m.now))
            _arm(m, number)
        # A wait for DTACK would carry a batch past the edge at which it was to end.
        if fault[SITE] == DTACK and in_burst(fault, m.now):
            m.cpus[fault[UNIT]].singly |= 0 if fault[MODEL] == Model.STUCK1 else MAY_WAIT


@compilable
def _note_selected(plane: BackplaneState, device: int) -> None:
    plane.first_selected = min(plane.first_selected, device) if plane.selects_a_device else device
    plane.last_selected = max(plane.last_selected, device) if plane.selects_a_device else device
    plane.selects_a_device = 1


@compilable
def _arm(m: MachineState, number: int) -> None:
    fault = fault_row(m, number)
    site, unit = fault[SITE], fault[UNIT]
    acts = in_burst(fault, m.now)
    if (site == REGISTER or site == OPCODE) and (acts or has_to_land(m, number)):
        m.active_sites |= 1 << site
        m.lane_states[unit].sites |= 1 << site if site == OPCODE else 0
        m.cpus[unit].has_faults |= 1 if site == REGISTER else 0
    if not acts or site == REGISTER:
        return
    m.active_sites |= 1 << site
    if site != OPCODE:
        _note_applied(m, number)
    if site != MEMORY and site_rule(m, site, SCOPE) <= LANE:
        m.lane_states[unit].sites |= 1 << site
    slot = _slot(site, unit, fault[PLACE])
    m.keep[slot] &= -1 if fault[MODEL] == Model.FLIP else ~fault[MASK]
    m.flip[slot] = disturb(m.flip[slot], fault[MASK], fault[MODEL])
    if site == SELECT and fault[PLACE] >= FIRST_DEVICE:
        if m.flip[slot]:
            _note_selected(m.backplanes[unit], fault[PLACE] - FIRST_DEVICE)
    elif site == SELECT or site == MEMORY_PINS:
        m.backplanes[unit].faulty_memories |= 1 << fault[PLACE]


@compilable
def disturb_registers(m: MachineState, cpu: CpuState) -> None:
    """Land the CPU's register faults, and note the bits that stay held. Call this between two steps."""
    if not takes_faults(cpu.state):
        return
    for register in range(STATE_SIZE):
        cpu.keep[register], cpu.flip[register] = -1, 0
    cpu.held = 0
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[SITE] == REGISTER and fault[UNIT] == cpu.lane:
            register = fault[PLACE]
            before = cpu.state[register]
            set_register(cpu.state, register, stored(m, number, before))
            # Two changes need this cycle to be run in full. A new mask can make a sleep a halt, which the
            # judge has to see. And a brief fault overrides a held bit, which a skip would take to be as held.
            must_run = cpu.state[MODE] & STOPPED != 0 or (cpu.held != 0 and not is_held(m, fault))
            if must_run and cpu.state[register] != before:
                m.next_edge = m.now + 1
            if is_held(m, fault):
                cpu.held |= 1 << register
                cpu.keep[register] &= ~fault[MASK]
                cpu.flip[register] = cpu.flip[register] & ~fault[MASK] | m.held_bits[number]
    cpu.has_faults = 1 if cpu.held else 0


@compilable
def disturb_opcode(m: MachineState, cpu: CpuState) -> None:
    """Land the faults in a new batch's first opcode, and note those that act on its later opcodes."""
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[SITE] == OPCODE and fault[UNIT] == cpu.lane:
            acts = in_burst(fault, m.now)
            if _lands(m, number) or acts:
                cpu.opcode = disturb(cpu.opcode, fault[MASK], fault[MODEL])
                m.next_edge = m.next_edge if acts else m.now + 1  # it only waited to land, and is now over
    cpu.opcode_keep, cpu.opcode_flip = (
        m.keep[OPCODE * MAX_LANES + cpu.lane],
        m.flip[OPCODE * MAX_LANES + cpu.lane],
    )


@compilable
def byte_shift(offset: int) -> int:
    return 0 if offset & 1 else 8


@compilable
def held_in_word(m: MachineState, lane: int, word: int) -> tuple[int, int]:
    """Return (keep, flip) for the bits that faults hold in a word, which reads as (value & keep) ^ flip."""
    keep, flip = -1, 0
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[SITE] == MEMORY and fault[UNIT] == lane and fault[PLACE] >> 1 == word and is_held(m, fault):
            mask = fault[MASK] << byte_shift(fault[PLACE])
            keep, flip = keep & ~mask, flip & ~mask | m.held_bits[number] << byte_shift(fault[PLACE])
    return keep, flip
