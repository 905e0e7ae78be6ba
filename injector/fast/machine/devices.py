"""A lane's devices. The built-in ones are compiled in; users' own are called in Python."""

from collections.abc import Callable, Sequence

from busvote.emulator import bus
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.devices.catalogue import BUILT_IN
from busvote.emulator.devices.device import AUTOVECTOR, INPUTS, INTERRUPT_AT, SENT, Device
from busvote.emulator.faults.signals import INPUT
from busvote.emulator.m68000.interrupts import acknowledged_level, presented_level
from busvote.emulator.search import first_from
from busvote.emulator.struct import tail
from busvote.injector.fast.machine.saboteur import signal
from busvote.injector.fast.native.callbacks import serve
from busvote.injector.fast.state import (
    DEVICE_SIZE,
    KIND,
    LEVEL,
    NEXT_REQUEST,
    OPERATE_DEVICE,
    RECENT_WORDS,
    REGISTERS,
    SETTINGS_AT,
    SPAN,
    START,
    STATE_AT,
    STRIDE,
    TOP_LEVEL_TAKEN,
    WIRED_TO,
    BackplaneState,
    MachineState,
)

RESET, READ, WRITE, ACKNOWLEDGE = range(4)
Operate = Callable[[int, int, Words, Words, int, int, int], int]


def operator_for(kinds: Sequence[type[Device] | Device]) -> Operate:
    """Return a function that carries out an operation on a device, given its index in `kinds`."""
    reset, read, write, acknowledge = kinds[0].reset, kinds[0].read, kinds[0].write, kinds[0].acknowledge

    def first(
        kind: int, operation: int, state: Words, settings: Words, register: int, value: int, now: int
    ) -> int:
        if operation == READ:
            return read(state, settings, register, now)
        if operation == ACKNOWLEDGE:
            return acknowledge(state, settings, now)
        if operation == WRITE:
            write(state, settings, register, value, now)
        else:
            reset(state, settings, now)
        return 0

    if len(kinds) == 1:
        return first
    others = compilable(operator_for(kinds[1:]))
    compilable(first)

    def any_(
        kind: int, operation: int, state: Words, settings: Words, register: int, value: int, now: int
    ) -> int:
        if kind:
            return others(kind - 1, operation, state, settings, register, value, now)
        return first(kind, operation, state, settings, register, value, now)

    return any_


_operate_built_in = compilable(operator_for(BUILT_IN))


@compilable
def placement(m: MachineState, number: int) -> Words:
    return tail(m.hardware.devices, number * DEVICE_SIZE)


@compilable
def is_device_address(m: MachineState, address: int) -> bool:
    """Return whether either byte of the word at `address` lies within a device."""
    for number in range(m.hardware.device_count):
        if -1 <= address - placement(m, number)[START] < placement(m, number)[SPAN]:
            return True
    return False


@compilable
def recent_slot(cycle: int) -> int:
    """Return the place in `CpuState.last_answers` for cycles with this address, direction and strobes."""
    return (cycle >> 17 ^ cycle >> 27 ^ (cycle >> bus.CONTROL_SHIFT & 7) << 7) & RECENT_WORDS - 1


@compilable
def _operate(
    m: MachineState, plane: BackplaneState, number: int, operation: int, register: int, value: int
) -> int:
    placed = placement(m, number)
    if placed[KIND] < 0:
        m.arguments[0], m.arguments[1] = register, value
        return serve(m, OPERATE_DEVICE, plane.lane, number, operation)
    state, settings = tail(plane.row, placed[STATE_AT]), tail(m.hardware.settings, placed[SETTINGS_AT])
    return _operate_built_in(placed[KIND], operation, state, settings, register, value, m.now)


@compilable
def _highest_request(m: MachineState, row: Words, cycle: int) -> int:
    highest = 0
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        if row[placed[STATE_AT] + INTERRUPT_AT] <= cycle:
            highest = max(highest, placed[LEVEL])
    return highest


@compilable
def interrupt_level(m: MachineState, row: Words) -> int:
    if m.now < row[NEXT_REQUEST]:
        return 0
    return presented_level(_highest_request(m, row, m.now), row[TOP_LEVEL_TAKEN])


@compilable
def level_to_come(m: MachineState, row: Words) -> int:
    """Return the highest interrupt level that the devices will request if the CPU leaves them alone."""
    return presented_level(_highest_request(m, row, bus.NEVER - 1), row[TOP_LEVEL_TAKEN])


@compilable
def levels_to_come(m: MachineState, row: Words) -> int:
    """Return, as a set, all the levels that the devices will request if the CPU leaves them alone."""
    levels = 0
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        levels |= 1 << placed[LEVEL] if row[placed[STATE_AT] + INTERRUPT_AT] < bus.NEVER else 0
    return levels


@compilable
def next_new_request(m: MachineState, row: Words) -> int:
    """Return the first cycle from now on in which a device that is left alone raises an interrupt."""
    soonest = bus.NEVER
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        if placed[LEVEL] and row[placed[STATE_AT] + INTERRUPT_AT] >= m.now:
            soonest = min(soonest, row[placed[STATE_AT] + INTERRUPT_AT])
    return soonest


@compilable
def requests_differ(m: MachineState, row: Words, other: Words) -> bool:
    """Return whether two lanes' devices, if they are left alone, ever request different levels."""
    for number in range(m.hardware.device_count):
        at = placement(m, number)[STATE_AT] + INTERRUPT_AT
        if placement(m, number)[LEVEL] and max(row[at], m.now) != max(other[at], m.now):
            return True
    return False


@compilable
def _rearm(m: MachineState, row: Words) -> None:
    soonest = bus.NEVER
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        if placed[LEVEL]:
            soonest = min(soonest, row[placed[STATE_AT] + INTERRUPT_AT])
    row[NEXT_REQUEST] = soonest
    if row[TOP_LEVEL_TAKEN] and _highest_request(m, row, m.now) != 7:
        row[TOP_LEVEL_TAKEN] = 0


@compilable
def _take_sent(m: MachineState, plane: BackplaneState, state: Words) -> None:
    if state[SENT]:
        plane.sent, plane.sent_at, state[SENT] = state[SENT], m.now, 0


@compilable
def reset_devices(m: MachineState, plane: BackplaneState) -> None:
    for number in range(m.hardware.device_count):
        state = tail(plane.row, placement(m, number)[STATE_AT])
        state[SENT] = plane.sent if plane.sent_at == m.now else 0  # each chip adds the bytes that it loses
        _operate(m, plane, number, RESET, 0, 0)
        _take_sent(m, plane, state)
    _rearm(m, plane.row)


@compilable
def acknowledge_interrupt(m: MachineState, plane: BackplaneState, cycle: int) -> int:
    level = acknowledged_level(cycle)
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        if level and placed[LEVEL] == level and plane.row[placed[STATE_AT] + INTERRUPT_AT] <= m.now:
            vector = _operate(m, plane, number, ACKNOWLEDGE, 0, 0)
            plane.row[TOP_LEVEL_TAKEN] |= 1 if level == 7 else 0
            _rearm(m, plane.row)
            return bus.VPA if vector == AUTOVECTOR else vector & 0xFF
    return bus.BERR


@compilable
def is_asked(m: MachineState, lane: int) -> bool:
    """Return whether the lane's changeover input is 1, which asks the standby to take over."""
    return m.asked != 0 and lane >= m.width


@compilable
def _inputs(m: MachineState, plane: BackplaneState, wire: int) -> int:
    hardware = m.hardware
    if wire == bus.READS_INPUTS:
        changes = first_from(hardware.stimulus_cycles, 0, hardware.stimulus_count, m.now + 1)
        return signal(m, INPUT, plane.lane, hardware.stimulus_lines[changes - 1] if changes else 0)
    return 1 if wire == bus.POLLS and is_asked(m, plane.lane) else 0


@compilable
def _access_byte(m: MachineState, plane: BackplaneState, address: int, reading: int, value: int) -> int:
    """Return the byte that is read with its `bus.NOTES`, 0 after a write, or -1 if no device answers."""
    for number in range(m.hardware.device_count):
        placed = placement(m, number)
        distance = address - placed[START]
        if 0 <= distance < placed[SPAN] and distance % placed[STRIDE] == 0:
            state, register = (
                tail(plane.row, placed[STATE_AT]),
                distance // placed[STRIDE] % placed[REGISTERS],
            )
            state[INPUTS] = _inputs(m, plane, placed[WIRED_TO]) if reading else 0
            byte = _operate(m, plane, number, READ if reading else WRITE, register, value) & 0xFF
            state[INPUTS] = 0
            _take_sent(m, plane, state)
            if placed[LEVEL]:  # only such a device can have changed a request
                _rearm(m, plane.row)
            return byte | placed[WIRED_TO] if reading else 0
    return -1


@compilable
def access_devices(m: MachineState, plane: BackplaneState, cycle: int) -> int:
    answer = m.open_bus
    for odd in range(2):
        shift = 8 - 8 * odd
        if cycle & (bus.LDS if odd else bus.UDS):
            byte = _access_byte(
                m, plane, bus.word_address(cycle) + odd, cycle & bus.READ, cycle >> shift & 0xFF
            )
            if byte >= 0:
                answer = answer & ~(bus.BERR | 0xFF << shift) | (byte & 0xFF) << shift | byte & bus.NOTES
    return answer
