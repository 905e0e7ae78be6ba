"""A lane's address decoder, followed chip by chip while it, or the pins of a chip, have a fault.

The glue logic answers a cycle if a chip should be there, whether or not that chip is selected. Where two
chips drive a data line, 0 wins.
"""

from busvote.emulator import bus
from busvote.emulator.architectures.system import System
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.faults.signals import CHIP_BITS, DEVICE, FIRST_DEVICE, MEMORY_PINS, ROM, SELECT
from busvote.emulator.struct import tail

# These are the columns of `System.chips`, which has a row for each region of memory and each device.
CHIP, START, SPAN, STRIDE, REGISTERS, CHIP_SIZE = range(6)

DECODER_SITES = 1 << SELECT | 1 << MEMORY_PINS | 1 << DEVICE


@compilable
def _remainder(distance: int, size: int) -> int:
    """Return `distance % size`. Most sizes are powers of 2, which need no division."""
    return distance % size if size & size - 1 else distance & size - 1


@compilable
def _strobes(row: Words, cycle: int, decoded: bool) -> int:
    """Return the cycle's strobes that reach a chip. Unless `decoded`, the upper address lines are ignored."""
    strobes, even = 0, bus.word_address(cycle) - row[START]
    if decoded and not -1 <= even < row[SPAN]:
        return 0
    for odd in range(2):
        distance = even + odd
        if (0 <= distance < row[SPAN] or not decoded) and _remainder(distance, row[STRIDE]) == 0:
            strobes |= cycle & (bus.LDS if odd else bus.UDS)
    return strobes


@compilable
def addresses_chip(m: System, chip: int, cycle: int) -> bool:
    for number in range(m.chip_count):
        row = tail(m.chips, number * CHIP_SIZE)
        if row[CHIP] == chip and _strobes(row, cycle, True):
            return True
    return False


@compilable
def _register_place(row: Words, address: int) -> int:
    """Return the `Fault.place` of the device's register that answers at `address`."""
    return (address - row[START]) % row[SPAN] // row[STRIDE] % row[REGISTERS] << CHIP_BITS | row[CHIP]


@compilable
def is_misread(m: System, lane: int, cycle: int) -> bool:
    """Return whether a fault in one of the lane's device registers would change this fault-free cycle."""
    if not cycle & bus.READ:
        return False
    for number in range(m.chip_count):
        row = tail(m.chips, number * CHIP_SIZE)
        strobes = _strobes(row, cycle, True) if row[CHIP] >= FIRST_DEVICE else 0
        for odd in range(2):
            if strobes & (bus.LDS if odd else bus.UDS):
                place, byte = _register_place(row, bus.word_address(cycle) + odd), cycle >> 8 - 8 * odd & 0xFF
                if m.signal_at(DEVICE, lane, place, byte) != byte:
                    return True
    return False


@compilable
def _access_device(m: System, lane: int, row: Words, cycle: int, strobe: int) -> int:
    odd = 1 if strobe == bus.LDS else 0
    # The span ends at the last register's own byte, but the low address lines repeat after a whole stride.
    repeat = row[SPAN] + _remainder(-row[SPAN], row[STRIDE])
    address = row[START] + _remainder(bus.word_address(cycle) + odd - row[START], repeat)
    shift, own_shift = 8 - 8 * odd, 0 if address & 1 else 8
    own = bus.write_cycle(address, 1, cycle & bus.FC, cycle >> shift)
    if cycle & bus.READ:
        own = bus.read_cycle(address, 1, cycle & bus.FC)
    reply = m.answer(lane, own)
    byte = reply >> own_shift & 0xFF
    if m.lane_states[lane].sites >> DEVICE & 1:
        byte = m.signal_at(DEVICE, lane, _register_place(row, address), byte)
    return reply & bus.NOTES | byte << shift | 0xFF << 8 - shift


@compilable
def _access_memory(m: System, lane: int, chip: int, cycle: int) -> int:
    return m.signal_at(MEMORY_PINS, lane, chip, m.answer(lane, cycle)) & (bus.DATA | bus.NOTES)


@compilable
def _at_pins(m: System, lane: int, chip: int, cycle: int) -> int:
    return bus.answered(m.signal_at(MEMORY_PINS, lane, chip, cycle), 0)


@compilable
def is_decoded(cycle: int) -> bool:
    """Return whether the cycle can select a chip at all."""
    return cycle & bus.AS != 0 and bus.strobed(cycle) != 0 and cycle & bus.FC != bus.ACKNOWLEDGE_SPACE


@compilable
def decode(m: System, lane: int, cycle: int) -> int:
    """Do what `System.answer` does, in a lane with a fault at one of the `DECODER_SITES`."""
    if not is_decoded(cycle):
        return m.answer(lane, cycle)
    m.detach(lane)
    return access_selected_chips(m, lane, cycle)


@compilable
def access_selected_chips(m: System, lane: int, cycle: int) -> int:
    """Carry out a decoded cycle on every chip that it selects, and return their joint answer."""
    floating = m.open_bus & bus.DATA
    if cycle & bus.READ and m.overlaid(lane):
        if not m.signal_at(SELECT, lane, ROM, 1):
            return floating
        return _access_memory(m, lane, ROM, _at_pins(m, lane, ROM, cycle))

    data, driven, notes, mapped, number = bus.DATA, 0, 0, False, 0
    while number < m.chip_count and m.chips[number * CHIP_SIZE + CHIP] < FIRST_DEVICE:
        row, number = tail(m.chips, number * CHIP_SIZE), number + 1
        chip = row[CHIP]
        pins = _at_pins(m, lane, chip, cycle)
        mapped = mapped or 0 <= bus.word_address(cycle) - row[START] < row[SPAN]
        distance = bus.word_address(pins) - row[START]
        if m.signal_at(SELECT, lane, chip, 1 if 0 <= distance < row[SPAN] else 0):
            address = row[START] + _remainder(distance, row[SPAN])
            data &= _access_memory(m, lane, chip, pins & ~bus.ADDRESS | address << bus.ADDRESS_SHIFT)
            driven |= bus.strobed(pins)

    # No device overlaps memory, so in a cycle that is addressed to memory only a fault selects one.
    devices, pins = m.chip_count - number, bus.answered(cycle, 0)
    first, stop = m.devices_selected_by_faults(lane, devices) if mapped else (0, devices)
    for device in range(first, stop):
        row = tail(m.chips, (number + device) * CHIP_SIZE)
        strobes = _strobes(row, cycle, True)
        if strobes:
            notes, mapped = notes | bus.OUTSIDE, True
        if not m.signal_at(SELECT, lane, row[CHIP], 1 if strobes else 0):
            continue
        strobes = strobes or _strobes(row, pins, False)
        driven |= bus.strobed(strobes)
        for odd in range(2):
            strobe = bus.LDS if odd else bus.UDS
            if strobes & strobe:
                reply = _access_device(m, lane, row, pins, strobe)
                data, notes = data & reply, notes | reply & bus.NOTES
    unanswered = 0 if mapped else m.open_bus & bus.BERR | bus.OUTSIDE
    return data & driven | floating & ~driven | notes | unanswered
