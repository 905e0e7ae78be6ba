"""Keeps Unicorn's private copy of the code the same as what the bus delivers."""

from busvote.emulator import bus
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.m68000.instruction import ENTRY_SIZE, EXACT, ILLEGAL, LENGTH, TRAITS
from busvote.emulator.m68000.prefetch import fetch_cycle
from busvote.emulator.m68000.state import SR, privilege
from busvote.emulator.m68000.unicorn_core import SPACE
from busvote.emulator.struct import tail
from busvote.injector.fast.cpu.bus_prediction import predict_from_chips
from busvote.injector.fast.machine import backplane
from busvote.injector.fast.native.callbacks import serve
from busvote.injector.fast.state import (
    DESCRIBE_OPCODE,
    FORGET_TRANSLATION,
    PAGE_BYTES,
    RECENT_WORDS,
    CpuState,
    MachineState,
)

_CORRUPTED_BEFORE_TRANSLATING, _CORRUPTED_IN_CODE = 6, 24
_VISITS_TO_DATA, _VISITS_TO_LONG_BLOCK = 8, 256
_INSTRUCTIONS_AHEAD = 32
_LONGEST_INSTRUCTION_BYTES = 10
_TREADMILLS, _TREADMILL_COUNT, _TREADMILL_BYTES, _COPIES = 0xFC0000, 1021, 128, 8
_BRANCH_SHORT = 0x6000
_COUNT_BITS = 24


@compilable
def opcode_entry(m: MachineState, opcode: int) -> Words:
    entry = tail(m.hardware.opcodes, opcode * ENTRY_SIZE)
    if not entry[LENGTH]:
        serve(m, DESCRIBE_OPCODE, 0, opcode, 0)
    return entry


@compilable
def open_page(cpu: CpuState, address: int) -> None:
    """Fill a page of Unicorn's code with ILLEGAL before its first use.

    Zeros are valid instructions, and Unicorn would translate 512 of them at each jump into an empty page.
    """
    if not cpu.opened[address // PAGE_BYTES]:
        cpu.opened[address // PAGE_BYTES] = 1
        for place in range(address & -PAGE_BYTES, (address & -PAGE_BYTES) + PAGE_BYTES, 2):
            cpu.code[place], cpu.code[place + 1] = ILLEGAL >> 8, ILLEGAL


@compilable
def _holds(cpu: CpuState, address: int, word: int) -> bool:
    open_page(cpu, address)
    return cpu.code[address] << 8 | cpu.code[address + 1] == word & bus.DATA


@compilable
def _put(cpu: CpuState, address: int, word: int) -> None:
    open_page(cpu, address)
    cpu.code[address], cpu.code[address + 1] = word >> 8, word


@compilable
def _address(cpu: CpuState, number: int) -> int:
    """Return where Unicorn keeps word `number` of the instruction that has just been decoded."""
    return cpu.pc - cpu.displacement + 2 * number & 0xFFFFFF


@compilable
def is_in_place(m: MachineState, cpu: CpuState) -> bool:
    """Return whether Unicorn's code holds the instruction that has just been decoded."""
    number, length = 0, opcode_entry(m, cpu.words[0])[LENGTH]
    while number < length and _holds(cpu, _address(cpu, number), cpu.words[number]):
        number += 1
    return number == length


@compilable
def _is_movable(opcode: int) -> bool:
    """Return whether the instruction does the same at any address, and never jumps."""
    return opcode >> 12 != 5 and opcode >> 12 != 6 and opcode >> 8 != 0x4E and opcode & 0x3E != 0x3A


@compilable
def _likely_fetch(m: MachineState, cpu: CpuState, address: int) -> int:
    return predict_from_chips(m, cpu, fetch_cycle(address, privilege(cpu.state[SR])), 0) & bus.DATA


@compilable
def _is_repeated(m: MachineState, cpu: CpuState, length: int) -> bool:
    for number in range(length, 3 * length):
        if _likely_fetch(m, cpu, cpu.pc + 2 * number) != cpu.words[number % length]:
            return False
    return True


@compilable
def _is_corrupted(m: MachineState, cpu: CpuState) -> bool:
    for number in range(opcode_entry(m, cpu.words[0])[LENGTH]):
        word = backplane.locate(m.hardware, _address(cpu, number))[0]
        if word < 0 or m.hardware.initial[word] != cpu.words[number]:
            return True
    return False


@compilable
def _take_treadmill(m: MachineState, cpu: CpuState, length: int) -> None:
    """Run a repeated instruction on a *treadmill*: a loop of a few copies of it, at another address.

    A vector table reads as one instruction over and over, and so does empty memory with a stuck data line.
    Unicorn would otherwise have to translate thousands of them.
    """
    slot, is_new = 0, False
    for number in range(length):
        slot = (slot << 16 | cpu.words[number]) % _TREADMILL_COUNT
    start, size = _TREADMILLS + slot * _TREADMILL_BYTES, 2 * _COPIES * length
    for place in range(0, size + 2, 2):
        word = cpu.words[(place >> 1) % length] if place < size else _BRANCH_SHORT | -size - 2 & 0xFF
        is_new = is_new or not _holds(cpu, start + place, word)
        _put(cpu, start + place, word)
    if is_new:
        serve(m, FORGET_TRANSLATION, cpu.lane, start, start + size + 2)
    cpu.displacement, cpu.treadmill, cpu.treadmill_end = cpu.pc - start, start, start + size


@compilable
def _may_jump(opcode: int) -> bool:
    """Return whether the instruction is a branch, DBcc, JSR, JMP or RTS."""
    return opcode >> 12 == 6 or opcode & 0xF0F8 == 0x50C8 or opcode & 0xFF80 == 0x4E80 or opcode == 0x4E75


@compilable
def _put_ahead(m: MachineState, cpu: CpuState, address: int) -> int:
    """Put in the instructions that are likely to follow, and return the address at which they end.

    Unicorn translates as far as the next jump, or else 512 instructions, and does so anew after any change
    among them. So unless a jump that is already in place comes soon, ILLEGAL is put in to end the block.
    """
    for _ in range(_INSTRUCTIONS_AHEAD):
        if address + _LONGEST_INSTRUCTION_BYTES >= SPACE:
            return address
        opcode = _likely_fetch(m, cpu, address) & cpu.opcode_keep ^ cpu.opcode_flip
        entry = opcode_entry(m, opcode)
        if entry[TRAITS] & EXACT or not opcode:
            break
        is_new = False
        for number in range(entry[LENGTH]):
            word = _likely_fetch(m, cpu, address + 2 * number) if number else opcode
            is_new = is_new or not _holds(cpu, address + 2 * number, word)
            _put(cpu, address + 2 * number, word)
        address += 2 * entry[LENGTH]
        if not is_new and _may_jump(opcode):
            return address
    _put(cpu, address, ILLEGAL)
    return address + 2


@compilable
def _count_stale(m: MachineState, cpu: CpuState, address: int) -> int:
    """Return how often in this experiment, counting this time, the CPU has found `address` stale.

    Code is *stale* if Unicorn's copy of it differs from what the bus now delivers.
    The count starts again if another address has taken its place in the table.
    """
    counts, slot = m.memo.stale_code, (address >> 1) + 331 * cpu.lane & RECENT_WORDS - 1
    tag = ((m.memo.experiments & 0xFF) << 26 | cpu.lane << 24 | address) << _COUNT_BITS
    count = counts[slot] - tag + 1 if 0 <= counts[slot] - tag < (1 << _COUNT_BITS) - 1 else 1
    counts[slot] = tag + count
    return count


@compilable
def _block_ends_soon(m: MachineState, cpu: CpuState, address: int) -> bool:
    """Return whether a jump, or a step that Unicorn does not run, is among the next few instructions."""
    for _ in range(_INSTRUCTIONS_AHEAD):
        opcode = _likely_fetch(m, cpu, address) & cpu.opcode_keep ^ cpu.opcode_flip
        entry = opcode_entry(m, opcode)
        if entry[TRAITS] & EXACT or not opcode or _may_jump(opcode):
            return True
        address += 2 * entry[LENGTH]
    return False


@compilable
def _is_worth_translating(m: MachineState, cpu: CpuState, address: int) -> bool:
    """Return whether to renew Unicorn's stale code at `address`, or else to leave the step to the exact core.

    The answer changes only the speed. An instruction is *corrupted* if it differs from the firmware's image.

    - Most corrupted instructions run only once or twice. The exact core runs one in less time than Unicorn
      needs to translate it, and later to translate the original again.
    - Code that keeps changing is renewed ever less often: only when its `_count_stale` is a power of 2.
    - A CPU that keeps finding corrupted code is probably running through data, so it must come back to an
      address several times before that is translated.
    - A long stretch without a jump needs the most visits, since Unicorn translates the rest of it anew
      wherever a batch starts.
    """
    is_corrupted = _is_corrupted(m, cpu)
    cpu.corrupted_instructions += 1 if is_corrupted else 0
    if is_corrupted and cpu.corrupted_instructions <= _CORRUPTED_BEFORE_TRANSLATING:
        return False
    if not m.may_remember:  # there are no tapes, so the exact core is slow
        return True
    count = _count_stale(m, cpu, address)
    if count & count - 1:
        return False
    if not is_corrupted or count >= _VISITS_TO_LONG_BLOCK:
        return True
    runs_through_data = cpu.corrupted_instructions > _CORRUPTED_IN_CODE
    return not (runs_through_data and count < _VISITS_TO_DATA) and _block_ends_soon(m, cpu, address)


@compilable
def provide(m: MachineState, cpu: CpuState) -> bool:
    """Give Unicorn the instruction that starts the batch, or return False to leave it to the exact core."""
    start, length = _address(cpu, 0), opcode_entry(m, cpu.words[0])[LENGTH]
    if m.run_ahead > 1 and _is_movable(cpu.words[0]) and _is_repeated(m, cpu, length):
        _take_treadmill(m, cpu, length)
        return True
    if is_in_place(m, cpu):
        return True
    if m.golden.end and not _is_worth_translating(m, cpu, start):  # a recording must use Unicorn where it can
        return False
    for number in range(length):
        _put(cpu, _address(cpu, number), cpu.words[number])
    serve(m, FORGET_TRANSLATION, cpu.lane, start, _put_ahead(m, cpu, start + 2 * length))
    return True
