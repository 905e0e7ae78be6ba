"""Rehearses a batch of instructions on Unicorn, through compiled hooks.

This is `emulator.m68000.cpu`'s rehearsal, with one difference: it runs ahead for many instructions, since
starting Unicorn costs as much as running ten. A step that needs the exact core is a batch by itself.
"""

from busvote.emulator import bus
from busvote.emulator.compilable import Words, compilable
from busvote.emulator.m68000 import instruction
from busvote.emulator.m68000.instruction import DIVIDES, ENTRY_SIZE, LENGTH, LOADS_MANY, READS_FIRST, TRAITS
from busvote.emulator.m68000.state import MODE, PC, SP, SR, SR_TRACE, STATE_SIZE, privilege
from busvote.emulator.m68000.unicorn_core import SPACE, load_context, read_context, register_number
from busvote.injector.fast import memory
from busvote.injector.fast.native import call, tail
from busvote.injector.fast.sabotage import BUS, OPCODE, signal
from busvote.injector.fast.searching import golden_word
from busvote.injector.fast.service import UNICORN_FAILED, serve
from busvote.injector.fast.structures import (
    AVTMR,
    DESCRIBE_OPCODE,
    FORGET_TRANSLATION,
    RECENT_WORDS,
    RUN_EXACT,
    Cpu,
    Machine,
)

_TAG_SHIFT = 16


@compilable
def opcode_entry(m: Machine, opcode: int) -> Words:
    entry = tail(m.hardware.opcodes, opcode * ENTRY_SIZE)
    if not entry[LENGTH]:
        serve(m, DESCRIBE_OPCODE, 0, opcode)
    return entry


@compilable
def remember(cpu: Cpu, cycle: int, stamp: int, value: int) -> None:
    """Note a word for later guesses: under the batch's stamp if it is a write, or else under 0."""
    address = bus.word_address(cycle)
    cpu.recent[address >> 1 & RECENT_WORDS - 1] = (stamp << 24 | address) << _TAG_SHIFT | value & bus.DATA


@compilable
def _likely_data(m: Machine, cpu: Cpu, cycle: int, expected: int) -> int:
    address, plane = bus.word_address(cycle), m.backplanes[cpu.lane]
    recent = cpu.recent[address >> 1 & RECENT_WORDS - 1]
    if recent >> _TAG_SHIFT == cpu.stamp << 24 | address:
        return recent & bus.DATA
    word, writable = memory.locate(m.hardware, address)
    if word >= 0 and (plane.overlay[word] or not writable):
        return memory.read(m, plane, word, 0)
    if (expected ^ cycle) & bus.PINS & ~bus.ANSWER == 0:
        return expected & bus.ANSWER
    if word >= 0:
        return golden_word(m, word, plane.base if plane.awake else m.now)
    return recent & bus.DATA if recent >> _TAG_SHIFT == address else 0


@compilable
def _guess(m: Machine, cpu: Cpu, cycle: int) -> int:
    when = m.now + cpu.count - cpu.played
    expected = m.golden.trace[when] if when < m.golden.length else 0
    if m.lanes == AVTMR and not m.diverged:
        data = expected
    else:
        data = _likely_data(m, cpu, signal(m, BUS, cpu.lane, cycle), expected)
    data = signal(m, BUS, cpu.lane, data)
    return signal(m, OPCODE, cpu.lane, data) if cycle & bus.OPCODE else data


@compilable
def ask(m: Machine, cpu: Cpu, cycle: int) -> int:
    """Add a cycle to the batch, with its known or likely answer."""
    if cpu.count < cpu.known:
        cycle = bus.answered(cycle, cpu.cycles[cpu.count])
    elif cycle & bus.READ:
        cycle = bus.answered(cycle, _guess(m, cpu, cycle))
    if not cycle & bus.READ:
        lines = bus.strobed(cycle)
        others = 0 if lines == bus.DATA else _likely_data(m, cpu, cycle, 0) & ~lines
        remember(cpu, cycle, cpu.stamp, others | cycle & lines)
    if cycle & bus.BERR:
        doubt(cpu)
    cpu.cycles[cpu.count] = cycle
    cpu.count += 1
    return cycle


@compilable
def doubt(cpu: Cpu) -> None:
    """Unicorn is getting the present instruction wrong."""
    if cpu.doubt < 0:
        cpu.doubt = cpu.first


@compilable
def _register(m: Machine, cpu: Cpu, register: int) -> int:
    call(m.reg_read, cpu.uc, register_number(register), cpu.register_value_address, 0, 0)
    return cpu.register_value[0]


@compilable
def _fetch(m: Machine, cpu: Cpu, pc: int) -> bool:
    """Add the next instruction's words to the batch, and say whether Unicorn may run it."""
    cpu.first = cpu.count
    mode = privilege(cpu.state[SR])
    opcode = ask(m, cpu, instruction.fetch_cycle(pc, 0, mode)) & bus.DATA
    entry = opcode_entry(m, opcode)
    for number in range(1, entry[LENGTH]):
        if cpu.doubt < 0:
            ask(m, cpu, instruction.fetch_cycle(pc, number, mode))
    cpu.traits, cpu.dividend = entry[TRAITS], 0
    if cpu.traits & DIVIDES:
        cpu.dividend = _register(m, cpu, opcode >> 9 & 7) if cpu.first else cpu.state[opcode >> 9 & 7]
    if cpu.doubt >= 0 or m.failed or instruction.kills_host(cpu.dividend):
        return False
    return instruction.suits_unicorn(entry, tail(cpu.cycles, cpu.first))


@compilable
def _stale_word(cpu: Cpu) -> int:
    """One of the instruction's fetches that Unicorn's copy of the code does not match, or else 0."""
    for place in range(cpu.first, cpu.count):
        address = bus.word_address(cpu.cycles[place])
        if cpu.code[address] << 8 | cpu.code[address + 1] != cpu.cycles[place] & bus.DATA:
            return cpu.cycles[place]
    return 0


@compilable
def _finish_instruction(m: Machine, cpu: Cpu, next_pc: int) -> None:
    if cpu.traits & LOADS_MANY and cpu.doubt < 0:
        ask(m, cpu, instruction.overrun_cycle(cpu.cycles[cpu.count - 1]))
    if cpu.dividend and instruction.may_have_overflowed(
        cpu.dividend, _register(m, cpu, cpu.cycles[cpu.first] >> 9 & 7)
    ):
        doubt(cpu)
    if next_pc & 1:
        doubt(cpu)


@compilable
def _hold_registers(m: Machine, cpu: Cpu) -> None:
    for register in range(SP + 1):
        if cpu.held >> register & 1:
            cpu.register_value[0] = _register(m, cpu, register) & cpu.keep[register] ^ cpu.flip[register]
            call(m.reg_write, cpu.uc, register_number(register), cpu.register_value_address, 0, 0)


@compilable
def _goes_on(m: Machine, cpu: Cpu, pc: int) -> bool:
    if cpu.doubt >= 0 or cpu.count >= cpu.until or pc & 0xFFFFFF == m.hardware.stop_address:
        return False
    if cpu.held:
        if pc & cpu.keep[PC] ^ cpu.flip[PC] != pc:
            return False
        _hold_registers(m, cpu)
    if _fetch(m, cpu, pc) and not _stale_word(cpu):
        return True
    cpu.count, cpu.doubt = cpu.first, -1
    return False


@compilable
def before_instruction(m: Machine, pc: int) -> None:
    cpu = m.rehearsing
    if cpu.starting:
        cpu.starting = 0
        return
    _finish_instruction(m, cpu, pc)
    if not _goes_on(m, cpu, pc):
        call(m.emu_stop, cpu.uc, 0, 0, 0, 0)


@compilable
def before_access(m: Machine, writing: bool, place: int, size: int, value: int) -> None:
    cpu = m.rehearsing
    address, mode, halves = place - SPACE, privilege(cpu.state[SR]), 2 if size == 4 else 1
    if instruction.misplaced(address, size):
        doubt(cpu)
    if cpu.doubt >= 0:
        return
    if not writing or cpu.traits & READS_FIRST:
        for number in range(halves):
            data = bus.operand(
                ask(m, cpu, instruction.operand_cycle(cpu.traits, address, size, mode, number))
            )
            if size == 1:
                cpu.scratch[address] = data
            else:
                cpu.scratch[address + 2 * number], cpu.scratch[address + 2 * number + 1] = data >> 8, data
    if writing:
        for number in range(halves):
            ask(m, cpu, instruction.result_cycle(cpu.traits, address, size, mode, value, number))


@compilable
def _run_on_unicorn(m: Machine, cpu: Cpu) -> None:
    stale = _stale_word(cpu)
    while stale:
        address = bus.word_address(stale)
        cpu.code[address], cpu.code[address + 1] = stale >> 8, stale
        serve(m, FORGET_TRANSLATION, cpu.lane, address)
        if m.failed:  # the old translation is still there, so it must be found stale again
            cpu.code[address] ^= 1
            return
        stale = _stale_word(cpu)
    load_context(cpu.context, cpu.state)
    call(m.context_restore, cpu.uc, cpu.context_address, 0, 0, 0)
    cpu.starting = 1
    if call(m.emu_start, cpu.uc, cpu.state[PC], 0, 0, 0) & 0xFFFFFFFF:
        m.failed = max(m.failed, UNICORN_FAILED)
    call(m.context_save, cpu.uc, cpu.context_address, 0, 0, 0)
    for register in range(SP + 1, STATE_SIZE):
        cpu.after[register] = cpu.state[register]
    read_context(cpu.context, cpu.after)


@compilable
def rehearse(m: Machine, cpu: Cpu) -> None:
    """Fill `cycles` and `after` from `state`. The cycles that have been played keep their answers."""
    m.rehearsing = cpu
    cpu.known, cpu.vector, cpu.by_unicorn, cpu.provisional = cpu.played, 0, 1, 0
    while True:
        cpu.count, cpu.first, cpu.doubt = 0, 0, -1
        cpu.stamp = cpu.stamp % (1 << 22) + 1
        if cpu.state[MODE] or cpu.level or cpu.state[PC] & 1:
            break
        suits = _fetch(m, cpu, cpu.state[PC])
        if not suits or cpu.state[SR] & SR_TRACE:
            break
        fetched = cpu.count
        _run_on_unicorn(m, cpu)
        if cpu.doubt < 0 or m.failed:
            return
        if cpu.doubt == 0:
            cpu.count = fetched
            break
        cpu.until = cpu.known = cpu.doubt
    cpu.by_unicorn = 0
    serve(m, RUN_EXACT, cpu.lane, 0)
