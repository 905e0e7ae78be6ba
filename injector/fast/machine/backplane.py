"""A lane's memory and devices in the compiled machine. Only what differs from the golden run is kept."""

from busvote.emulator import bus
from busvote.emulator.architectures.system import in_service
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.devices.device import SENT_SHIFT
from busvote.emulator.faults.signals import INPUT, MEMORY
from busvote.emulator.struct import tail
from busvote.injector.fast.machine.devices import (
    access_devices,
    acknowledge_interrupt,
    is_asked,
    recent_slot,
    reset_devices,
)
from busvote.injector.fast.machine.saboteur import byte_shift, fault_row, in_burst, is_active, is_held, stored
from busvote.injector.fast.recording.def_use import golden_word
from busvote.injector.fast.state import (
    OFFSET,
    OVERLAY_DELAY,
    PLACE,
    REGION_SIZE,
    SITE,
    SIZE,
    SPAN,
    START,
    UNIT,
    WRITABLE,
    BackplaneState,
    Hardware,
    MachineState,
)

PRESENT = 1 << 16


@compilable
def _word_in(region: Words, distance: int) -> int:
    return (region[OFFSET] + (distance if distance < region[SIZE] else distance % region[SIZE])) >> 1


@compilable
def locate(hardware: Hardware, address: int) -> tuple[int, int]:
    """Return the index of the memory word at `address`, or -1, and whether that word can be written."""
    for number in range(hardware.region_count):
        region = tail(hardware.regions, number * REGION_SIZE)
        if 0 <= address - region[START] < region[SPAN]:
            return _word_in(region, address - region[START]), region[WRITABLE]
    return -1, 0


@compilable
def golden_row(m: MachineState) -> Words:
    return tail(m.golden.entry_rows, m.entry * m.hardware.row_size)


@compilable
def device_row(m: MachineState, plane: BackplaneState) -> Words:
    return plane.row if plane.own_devices else golden_row(m)


@compilable
def is_overlaid(m: MachineState, plane: BackplaneState) -> bool:
    cycles = m.hardware.overlay_cycles
    return cycles != 0 and m.now < cycles + device_row(m, plane)[OVERLAY_DELAY]


@compilable
def reset(m: MachineState, plane: BackplaneState) -> None:
    """Act on the lane's reset line. The devices must have been forked."""
    reset_devices(m, plane)
    plane.row[OVERLAY_DELAY] = m.now + 1 if m.hardware.overlay_cycles else 0


@compilable
def outputs(m: MachineState, plane: BackplaneState) -> int:
    if plane.own_devices:
        return plane.row[m.hardware.lines_at] | (plane.sent << SENT_SHIFT if plane.sent_at == m.now else 0)
    return m.expected_outputs


@compilable
def fork_memory(m: MachineState, plane: BackplaneState) -> None:
    if not plane.diverged:
        plane.diverged, plane.base = 1, m.now


@compilable
def fork_devices(m: MachineState, plane: BackplaneState) -> None:
    fork_memory(m, plane)
    if not plane.own_devices:
        plane.own_devices, plane.sent_at = 1, -1
        row = golden_row(m)
        for place in range(m.hardware.row_size):
            plane.row[place] = row[place]


@compilable
def clear(plane: BackplaneState) -> None:
    for place in range(plane.count):
        plane.overlay[plane.listed[place]] = 0
    plane.count = plane.diverged = plane.own_devices = 0


@compilable
def load(m: MachineState, plane: BackplaneState, word: int) -> int:
    """Return the word's value, and add the word to the overlay if it is not there."""
    if not plane.overlay[word]:
        plane.overlay[word] = PRESENT | golden_word(m, word, plane.base)
        plane.listed[plane.count] = word
        plane.count += 1
    return plane.overlay[word] & bus.DATA


@compilable
def load_all(m: MachineState, plane: BackplaneState) -> None:
    """Add to the overlay every word that the golden run has accessed by the end of the segment."""
    for rank in range(1, m.golden.ranks + 1):
        load(m, plane, m.recording.word_of[rank])


@compilable
def rebase_on_power_on(m: MachineState, plane: BackplaneState) -> None:
    """Make the memory independent of the current segment. Call this before leaving that segment."""
    if plane.base >= 0:
        load_all(m, plane)
        plane.base = -1


@compilable
def read(m: MachineState, plane: BackplaneState, word: int, writable: int) -> int:
    if writable or plane.overlay[word]:
        return load(m, plane, word)
    return m.hardware.initial[word]


@compilable
def write(m: MachineState, plane: BackplaneState, word: int, cycle: int) -> None:
    lines = bus.strobed(cycle)
    plane.overlay[word] = PRESENT | load(m, plane, word) & ~lines | cycle & lines


@compilable
def disturb_memory(m: MachineState) -> None:
    """Apply the faults in memory, both new ones and held bits. Call this at the start of a cycle."""
    still_held = False
    for number in range(m.fault_count):
        fault = fault_row(m, number)
        if fault[SITE] == MEMORY and in_burst(fault, m.now) and in_service(m, fault[SITE], fault[UNIT]):
            plane, word, shift = m.backplanes[fault[UNIT]], fault[PLACE] >> 1, byte_shift(fault[PLACE])
            fork_memory(m, plane)
            value = load(m, plane, word)
            byte = stored(m, number, value >> shift & 0xFF)
            plane.overlay[word] = PRESENT | value & ~(0xFF << shift) | byte << shift
            if is_held(m, fault):
                still_held = True
            elif still_held:  # this fault may override a held bit for one cycle, which has to be run in full
                m.next_edge = m.now + 1
    if not still_held:
        m.active_sites &= ~(1 << MEMORY)


@compilable
def answer(m: MachineState, plane: BackplaneState, cycle: int) -> int:
    """Carry out `cycle`, and return the data that is read, or BERR, together with `bus.NOTES`."""
    if not plane.own_devices:
        if bus.answered(cycle, m.expected) & ~bus.BERR != m.expected & bus.PINS & ~bus.BERR:
            fork_devices(m, plane)
        elif m.now >= m.recording.cycles or not m.golden.reached[m.now]:
            if not (cycle & bus.READ and (is_asked(m, plane.lane) or is_active(m, INPUT))):
                return m.expected
            fork_devices(m, plane)
        elif not plane.diverged:
            return m.expected
    return _carry_out(m, plane, cycle)


@compilable
def _from_outside(m: MachineState, plane: BackplaneState, cycle: int, reply: int) -> int:
    """Mark an answer that did not come from memory, and keep it as the prediction for the next such cycle."""
    m.cpus[plane.lane].last_answers[recent_slot(cycle)] = reply & bus.ANSWER
    return reply | bus.OUTSIDE


@compilable
def _carry_out(m: MachineState, plane: BackplaneState, cycle: int) -> int:
    hardware = m.hardware
    plane.reached = -1
    if cycle & bus.RESET:
        reset_devices(m, plane)
    if not cycle & bus.AS:
        return bus.OUTSIDE if cycle & bus.RESET else 0
    if cycle & bus.FC == bus.ACKNOWLEDGE_SPACE:
        return _from_outside(m, plane, cycle, acknowledge_interrupt(m, plane, cycle))
    address = bus.word_address(cycle)
    word, writable = locate(hardware, address)
    if cycle & bus.READ and is_overlaid(m, plane):
        word, writable = _word_in(tail(hardware.regions, hardware.overlay_region * REGION_SIZE), address), 0
    elif word < 0 or not bus.strobed(cycle):
        return _from_outside(m, plane, cycle, access_devices(m, plane, cycle))
    if cycle & bus.READ or writable:
        plane.reached = word
    if writable and not cycle & bus.READ:
        write(m, plane, word, cycle)
    return read(m, plane, word, writable)
