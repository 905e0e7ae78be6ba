"""Runs a lane that is alone (see `other_board`) in a tight loop, while nothing happens that is judged.

No checker can see such a lane. Once its fault is activated, a cycle matters to the whole machine only if
it changes a device, enters a handler or ends in a halt, or if the judge, a fault or an interrupt is due. Such
a cycle is left to the full machine, and so is any that was wrongly predicted.
"""

from busvote.emulator import bus
from busvote.emulator.architectures import lane_wiring
from busvote.emulator.architectures.decoder import DECODER_SITES, access_selected_chips
from busvote.emulator.checkers.watchdog import kicks
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.faults import signals
from busvote.emulator.m68000.interrupts import interrupt_taken
from busvote.emulator.m68000.state import MODE, PC
from busvote.emulator.struct import tail
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.machine.devices import interrupt_level, next_new_request
from busvote.injector.fast.machine.lane import begin_batch, commit_batch
from busvote.injector.fast.machine.saboteur import (
    disturb_registers,
    held_in_word,
    is_active,
    signal,
)
from busvote.injector.fast.shortcuts.other_board import alone_until, is_alone, move_on_alone, other_lane
from busvote.injector.fast.shortcuts.skipping import quiet_until
from busvote.injector.fast.state import (
    NEXT_REQUEST,
    OFFSET,
    REGION_SIZE,
    SIZE,
    START,
    WRITABLE,
    BackplaneState,
    CpuState,
    MachineState,
)

_MEMORY_SITES = 1 << signals.SELECT | 1 << signals.MEMORY_PINS
_HARMLESS_SITES = DECODER_SITES | 1 << signals.BUS | 1 << signals.INPUT | 1 << signals.OPCODE
_PLAIN_FETCH = bus.AS | bus.READ | bus.UDS | bus.LDS | bus.FETCH
_FETCH_LINES = _PLAIN_FETCH | bus.TERMINATIONS | bus.HANDLER


@compilable
def runs_alone(m: MachineState, lane: int) -> bool:
    """Return whether `run_alone` may be called for the lane's CPU, which has a batch in hand."""
    sites = m.lane_states[lane].sites
    if not is_alone(m, lane) or sites & ~_HARMLESS_SITES or m.activated_at < 0:
        return False
    if m.lane_states[lane].waits:  # DTACK is back, but only a cycle of the full machine takes note of that
        return False
    # With a faulty select or faulty pins, a write could reach a held bit from any address.
    if sites & _MEMORY_SITES and is_active(m, signals.MEMORY):
        return False
    if m.backplanes[lane].selects_a_device:
        return False
    return m.backplanes[lane].own_devices != 0 and not backplane.is_overlaid(m, m.backplanes[lane])


@compilable
def _has_faulty_memory_chip(m: MachineState, lane: int) -> bool:
    """Return whether a fault now acts on the select or the pins of the lane's ROM or RAM."""
    return m.backplanes[lane].faulty_memories != 0


@compilable
def _is_as_predicted(m: MachineState, lane: int, cycle: int, pins: int, reply: int) -> bool:
    return bus.answered(cycle, bus.reply(pins, signal(m, signals.BUS, lane, bus.reply(pins, reply)))) == cycle


@compilable
def _access_memory(m: MachineState, plane: BackplaneState, cycle: int) -> bool:
    """Replay the cycle if it is a plain access to memory, and is answered as it was predicted."""
    lane = plane.lane
    pins = signal(m, signals.BUS, lane, cycle)
    word, writable = backplane.locate(m.hardware, bus.word_address(pins))
    if word < 0 or cycle & (bus.AS | bus.BERR | bus.HANDLER) != bus.AS or not bus.strobed(pins):
        return False
    if m.kick_address >= 0 and kicks(pins, m.kick_address):
        return False
    if pins & bus.FC == bus.ACKNOWLEDGE_SPACE or (pins ^ cycle) & bus.READ:
        return False
    if _has_faulty_memory_chip(m, lane):
        reply = access_selected_chips(m, lane, bus.answered(pins & bus.PINS, 0))
        return _is_as_predicted(m, lane, cycle, pins, reply)
    if cycle & bus.READ:
        return _is_as_predicted(m, lane, cycle, pins, backplane.read(m, plane, word, writable))
    if is_active(m, signals.MEMORY) and held_in_word(m, lane, word)[0] != -1:
        return False
    if writable:
        backplane.write(m, plane, word, pins)
    return True


@compilable
def _access_outside(m: MachineState, plane: BackplaneState, cycle: int) -> bool:
    """Replay a cycle that is not addressed to memory, if it is answered as predicted and changes no device.

    Otherwise the devices are put back as they were, and the full machine makes the cycle again.
    """
    pins = bus.answered(signal(m, signals.BUS, plane.lane, bus.answered(cycle & bus.PINS, 0)), 0)
    if (
        cycle & (bus.AS | bus.HANDLER) != bus.AS
        or backplane.locate(m.hardware, bus.word_address(pins))[0] >= 0
    ):
        return False
    row, saved, size, changes = plane.row, plane.saved_row, m.hardware.row_size, 0
    for place in range(size):
        saved[place] = row[place]
    reply = lane_wiring.answer(m, plane.lane, pins)
    for place in range(size):
        changes |= saved[place] ^ row[place]
    changes |= m.asked if reply & bus.POLLS else 0  # a standby that is asked takes over at this read
    answer = bus.answered(pins, signal(m, signals.BUS, plane.lane, bus.answered(pins, reply)))
    if not changes and plane.sent_at != m.now and bus.answered(cycle, answer) == cycle:
        return True
    for place in range(size):
        row[place] = saved[place]
    return False


@compilable
def _plain_rom_bytes(m: MachineState, lane: int, region: Words) -> int:
    """Return the size of the first ROM, or 0 if a fetch from there does more than read the addressed word."""
    if region[WRITABLE] or 0 <= m.kick_address - region[START] < region[SIZE]:
        return 0
    return (
        0
        if m.lane_states[lane].sites >> signals.BUS & 1 or _has_faulty_memory_chip(m, lane)
        else region[SIZE]
    )


@compilable
def _replay_memory_cycles(m: MachineState, cpu: CpuState, last: int) -> None:
    """Replay the batch as far as its cycle `last`, or as the first that `_access_memory` refuses.

    Most cycles are fetches from ROM, so those are checked here, with all that they need close at hand.
    """
    plane, region = m.backplanes[cpu.lane], tail(m.hardware.regions, m.hardware.overlay_region * REGION_SIZE)
    start, size, offset = region[START], _plain_rom_bytes(m, cpu.lane, region), region[OFFSET]
    cycles, overlay, initial, place, instructions = (
        cpu.cycles,
        plane.overlay,
        m.hardware.initial,
        cpu.replayed,
        0,
    )
    while place < last:
        cycle = cycles[place]
        distance = bus.word_address(cycle) - start
        if cycle & _FETCH_LINES == _PLAIN_FETCH and 0 <= distance < size:
            word = offset + distance >> 1
            if (overlay[word] if overlay[word] else initial[word]) & bus.DATA != cycle & bus.DATA:
                break
        elif not _access_memory(m, plane, cycle):
            break
        place, instructions = place + 1, instructions + (1 if cycle & bus.INSTRUCTION else 0)
    m.now, m.instructions, cpu.replayed = m.now + place - cpu.replayed, m.instructions + instructions, place


@compilable
def _next_interrupt(m: MachineState, cpu: CpuState, row: Words) -> int:
    """Return the first cycle in which the CPU may take an interrupt. A batch never changes the mask."""
    if m.now < row[NEXT_REQUEST]:
        return row[NEXT_REQUEST]
    return m.now if interrupt_taken(cpu.state, interrupt_level(m, row)) else next_new_request(m, row)


@compilable
def _may_go_on_after_batch(m: MachineState, cpu: CpuState, end: int) -> bool:
    """Return whether the batch ends before `end`, and nothing needs to look at the CPU there."""
    if m.now + cpu.count - cpu.replayed >= min(end, min(m.check_at, m.golden.until)):
        return False
    return cpu.after[MODE] == 0 and cpu.after[PC] & 0xFFFFFF != m.hardware.stop_address


@compilable
def run_alone(m: MachineState, cpu: CpuState) -> None:
    """Run up to, but not including, the first cycle at which anything else might happen."""
    plane, start, instructions = m.backplanes[cpu.lane], m.now, m.instructions
    limit = alone_until(m, cpu.lane)
    while cpu.count and not m.failed:
        # The judge looks at the cycle before the one at which it is due, so that one is run in full too.
        due = min(limit, m.judge.standstill.due)
        end = min(min(quiet_until(m), _next_interrupt(m, cpu, plane.row)), due) - 1
        last = (
            cpu.count
            if _may_go_on_after_batch(m, cpu, end)
            else min(cpu.count - 1, cpu.replayed + end - m.now)
        )
        _replay_memory_cycles(m, cpu, last)
        if cpu.replayed < last:
            if not _access_outside(m, plane, cpu.cycles[cpu.replayed]):
                break
            m.instructions += 1 if cpu.cycles[cpu.replayed] & bus.INSTRUCTION else 0
            m.now, cpu.replayed = m.now + 1, cpu.replayed + 1
        elif cpu.replayed < cpu.count:
            break
        if cpu.replayed == cpu.count:
            commit_batch(m, cpu)
            if cpu.has_faults:
                disturb_registers(m, cpu)
            begin_batch(m, cpu, interrupt_level(m, plane.row))
    reached, m.now = m.now, start
    if other_lane(m, cpu.lane) == 0:  # the instructions that count are those of the first board in service
        m.instructions = instructions
        for cycle in range(start, reached):
            m.instructions += 1 if m.golden.trace[cycle] & bus.INSTRUCTION else 0
    if reached > start:
        move_on_alone(m, cpu.lane, reached)
