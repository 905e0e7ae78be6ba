"""Runs the steps that Unicorn cannot: exception processing, and the instructions that go with it.

The exact core can run them all, but it is written in Python and takes as long for one step as Unicorn does
for fifty. An RTOS makes such steps all the time, and so does a CPU that keeps taking exceptions. So the
common ones are compiled here, with the exact core's cycles and clocks. A compiled step that meets a bus error
or an odd address is given up. That step and the rarer ones are played from `tapes`, or else run on the exact
core. The reference engine never uses this module.
"""

from busvote.emulator import bus
from busvote.emulator.compilable import compilable
from busvote.emulator.m68000.instruction import PRIVILEGED, TRAITS, UNDEFINED
from busvote.emulator.m68000.interrupts import acknowledge_cycle
from busvote.emulator.m68000.prefetch import fetch_cycle
from busvote.emulator.m68000.state import (
    A0,
    IN_RESET,
    LONG,
    MODE,
    OTHER_SP,
    PC,
    QUEUE,
    SP,
    SR,
    SR_BITS,
    SR_MASK,
    SR_SUPERVISOR,
    SR_TRACE,
    STATE_SIZE,
    STOPPED,
    TRACE_PENDING,
    privilege,
    set_register,
)
from busvote.injector.fast.cpu import tapes
from busvote.injector.fast.cpu.batch import ask, fall_back, restart
from busvote.injector.fast.cpu.code_cache import opcode_entry
from busvote.injector.fast.native.callbacks import serve
from busvote.injector.fast.state import RUN_EXACT, CpuState, MachineState

_ILLEGAL, _PRIVILEGE_VIOLATION, _TRACE, _LINE_A, _LINE_F, _SPURIOUS, _FIRST_TRAP = 4, 8, 9, 10, 11, 24, 32
_TRAP, _MOVE_USP, _STOP, _RTE, _MOVE_TO_SR = 0x4E40, 0x4E60, 0x4E72, 0x4E73, 0x46C0
_ORI_TO_SR, _ANDI_TO_SR, _EORI_TO_SR = 0x007C, 0x027C, 0x0A7C
_POSTINCREMENT, _IMMEDIATE = 0x18, 0x3C
_CYCLE_CLOCKS = 4


@compilable
def _access(m: MachineState, cpu: CpuState, address: int, cycle: int) -> int:
    """Make a word access in the present mode, unless the step has been given up, and return its data."""
    if address & 1:
        fall_back(cpu)
    if cpu.falls_back_at >= 0:
        return 0
    cpu.step_clocks += _CYCLE_CLOCKS
    return ask(m, cpu, cycle | privilege(cpu.after[SR])) & bus.DATA


@compilable
def _read(m: MachineState, cpu: CpuState, address: int) -> int:
    return _access(m, cpu, address, bus.read_cycle(address, 2, bus.DATA_SPACE))


@compilable
def _write(m: MachineState, cpu: CpuState, address: int, value: int) -> None:
    _access(m, cpu, address, bus.write_cycle(address, 2, bus.DATA_SPACE, value))


@compilable
def _fetch(m: MachineState, cpu: CpuState, address: int) -> int:
    return _access(m, cpu, address, fetch_cycle(address, 0))


@compilable
def _jump(m: MachineState, cpu: CpuState, target: int) -> None:
    """Refill the prefetch queue from `target`."""
    opcode = _fetch(m, cpu, target)
    cpu.after[PC], cpu.after[QUEUE] = target & LONG, opcode << 16 | _fetch(m, cpu, target + 2)


@compilable
def _open_frame(cpu: CpuState, size: int, idle_clocks: int) -> int:
    """Enter supervisor mode, make room for `size` bytes on the stack, and return the old status register."""
    status = cpu.after[SR]
    set_register(cpu.after, SR, (status | SR_SUPERVISOR) & ~SR_TRACE)
    cpu.after[SP], cpu.after[MODE] = cpu.after[SP] - size & LONG, 0
    cpu.step_clocks += idle_clocks
    return status


@compilable
def _enter_handler(m: MachineState, cpu: CpuState, vector: int) -> None:
    cpu.vector = cpu.vector if cpu.vector else vector
    high = _read(m, cpu, 4 * vector)
    _jump(m, cpu, high << 16 | _read(m, cpu, 4 * vector + 2))


@compilable
def _take_exception(m: MachineState, cpu: CpuState, vector: int, return_address: int) -> None:
    status = _open_frame(cpu, 6, 6)
    frame = cpu.after[SP]
    _write(m, cpu, frame + 4, return_address)
    _write(m, cpu, frame, status)
    _write(m, cpu, frame + 2, return_address >> 16)
    _enter_handler(m, cpu, vector)


@compilable
def _take_interrupt(m: MachineState, cpu: CpuState, level: int) -> None:
    status = _open_frame(cpu, 6, 16)  # the clocks include the acknowledge cycle's
    frame = cpu.after[SP]
    cpu.after[SR] = cpu.after[SR] & ~SR_MASK | level << 8
    _write(m, cpu, frame + 4, cpu.state[PC])
    if cpu.falls_back_at >= 0:
        return
    answer = ask(m, cpu, acknowledge_cycle(level))
    cpu.falls_back_at = -1  # a bus error here only makes the interrupt spurious
    _write(m, cpu, frame, status)
    _write(m, cpu, frame + 2, cpu.state[PC] >> 16)
    autovector = _SPURIOUS if answer & bus.BERR else _SPURIOUS + level
    _enter_handler(m, cpu, autovector if answer & bus.TERMINATIONS else answer & 0xFF)


@compilable
def _stack_aborted_access(m: MachineState, cpu: CpuState) -> None:
    """Take the bus error or address error at which the exact core has stopped."""
    cpu.falls_back_at = -1
    status = _open_frame(cpu, 14, 14)
    frame = cpu.after[SP]
    _write(m, cpu, frame + 12, cpu.aborted_pc)
    _write(m, cpu, frame + 8, status)
    _write(m, cpu, frame + 10, cpu.aborted_pc >> 16)
    _write(m, cpu, frame + 6, cpu.aborted_opcode)
    _write(m, cpu, frame + 4, cpu.aborted_address)
    _write(m, cpu, frame, cpu.aborted_access)
    _write(m, cpu, frame + 2, cpu.aborted_address >> 16)
    _enter_handler(m, cpu, cpu.aborted_vector)


@compilable
def _resume_with_status(m: MachineState, cpu: CpuState, status: int, address: int, idle_clocks: int) -> None:
    """Replace the status register. The queue is then refilled, since the mode may have changed."""
    set_register(cpu.after, SR, status & SR_BITS)
    cpu.step_clocks += idle_clocks
    _jump(m, cpu, address)


@compilable
def _move_to_status(m: MachineState, cpu: CpuState, source: int) -> None:
    pc, register = cpu.state[PC], source & 7
    if source == _IMMEDIATE:
        _fetch(m, cpu, pc + 4)
        _resume_with_status(m, cpu, cpu.state[QUEUE], pc + 4, 4)
    elif source == register:
        _resume_with_status(m, cpu, cpu.state[register], pc + 2, 4)
    elif source == _POSTINCREMENT | register:
        cpu.after[A0 + register] = cpu.state[A0 + register] + 2 & LONG
        _resume_with_status(m, cpu, _read(m, cpu, cpu.state[A0 + register]), pc + 2, 4)
    else:
        fall_back(cpu)


@compilable
def _run_privileged(m: MachineState, cpu: CpuState, opcode: int) -> None:
    after, pc, status, operand = cpu.after, cpu.state[PC], cpu.state[SR], cpu.state[QUEUE] & bus.DATA
    if opcode == _RTE:
        status, high = _read(m, cpu, after[SP]), _read(m, cpu, after[SP] + 2)
        address = high << 16 | _read(m, cpu, after[SP] + 4)
        after[SP] = after[SP] + 6 & LONG
        _resume_with_status(m, cpu, status, address, 0)
    elif opcode == _ORI_TO_SR or opcode == _ANDI_TO_SR or opcode == _EORI_TO_SR:
        _fetch(m, cpu, pc + 4)
        if opcode == _EORI_TO_SR:
            status ^= operand
        else:
            status = status | operand if opcode == _ORI_TO_SR else status & operand
        _resume_with_status(m, cpu, status, pc + 4, 8)
    elif opcode & 0xFFC0 == _MOVE_TO_SR:
        _move_to_status(m, cpu, opcode & 0x3F)
    elif opcode & 0xFFF0 == _MOVE_USP:
        if opcode & 8:
            after[A0 + (opcode & 7)] = after[OTHER_SP]
        else:
            after[OTHER_SP] = after[A0 + (opcode & 7)]
        after[PC], after[QUEUE] = pc + 2 & LONG, operand << 16 | _fetch(m, cpu, pc + 4)
    elif opcode == _STOP:
        ask(m, cpu, bus.INTERNAL)
        set_register(after, SR, operand & SR_BITS)
        after[PC], after[QUEUE], after[MODE] = pc + 4 & LONG, opcode << 16 | operand, STOPPED
        cpu.step_clocks = _CYCLE_CLOCKS
    else:
        fall_back(cpu)


@compilable
def _refusal(cpu: CpuState, traits: int) -> int:
    """Return the vector of the exception that is taken in place of the instruction, or 0."""
    if cpu.opcode >> 12 == 0xA:
        return _LINE_A
    if cpu.opcode >> 12 == 0xF:
        return _LINE_F
    if traits & PRIVILEGED and not cpu.state[SR] & SR_SUPERVISOR:
        return _PRIVILEGE_VIOLATION
    return _ILLEGAL if traits & UNDEFINED else 0


@compilable
def _run_instruction(m: MachineState, cpu: CpuState) -> None:
    traits = opcode_entry(m, cpu.opcode)[TRAITS]
    if _refusal(cpu, traits):  # such an instruction is not traced
        _take_exception(m, cpu, _refusal(cpu, traits), cpu.state[PC])
        return
    if cpu.opcode & 0xFFF0 == _TRAP:
        _take_exception(m, cpu, _FIRST_TRAP + (cpu.opcode & 15), cpu.state[PC] + 2)
    elif traits & PRIVILEGED:
        _run_privileged(m, cpu, cpu.opcode)
    else:
        fall_back(cpu)
    cpu.after[MODE] |= TRACE_PENDING if cpu.state[SR] & SR_TRACE else 0


@compilable
def _run_compiled(m: MachineState, cpu: CpuState) -> bool:
    """Return False if the step has to be left to the exact core."""
    restart(cpu)
    cpu.step_clocks = cpu.vector = 0
    for register in range(STATE_SIZE):
        cpu.after[register] = cpu.state[register]
    if cpu.state[MODE] & TRACE_PENDING:
        _take_exception(m, cpu, _TRACE, cpu.state[PC])
    elif cpu.level:
        _take_interrupt(m, cpu, min(cpu.level, 7))
    else:
        _run_instruction(m, cpu)
    return cpu.falls_back_at < 0


@compilable
def _run_on_exact_core(m: MachineState, cpu: CpuState, stops_at_abort: int) -> None:
    restart(cpu)
    cpu.aborted_vector = 0
    serve(m, RUN_EXACT, cpu.lane, stops_at_abort, 0)


@compilable
def run_exactly(m: MachineState, cpu: CpuState) -> None:
    """Fill the batch with one step that Unicorn cannot run."""
    if m.may_compile_exceptions and not cpu.state[MODE] & IN_RESET:
        if _run_compiled(m, cpu):
            return
        if not (m.may_remember and tapes.play(m, cpu)):
            _run_on_exact_core(m, cpu, 1)
        if not cpu.aborted_vector or m.failed:
            return
        _stack_aborted_access(m, cpu)
        if cpu.falls_back_at < 0:
            return
    _run_on_exact_core(m, cpu, 0)  # which also knows what a double bus fault leaves behind
