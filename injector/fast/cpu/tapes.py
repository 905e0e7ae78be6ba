"""Repeats steps of the exact core in compiled code.

A CPU that has run away may meet a bus error, or an instruction that Unicorn would get wrong, in every turn of
a loop. Its stack or a counter usually moves on meanwhile, so the memo never finds its state, and each of
those steps would cost as much as a thousand bus cycles.

A *tape* lists all the arithmetic that the exact core did in one step, with a *guard* wherever it made a
decision (see `taping`). Playing the tape on other registers and other answers from the bus gives what the
core would give, provided that every guard holds. The tapes of one opcode form a tree: a guard that fails
leads to the tape that decided otherwise there, if there is one.
"""

import numpy as np

from busvote.emulator.compilable import Words, compilable
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.emulator.struct import tail
from busvote.injector.fast.cpu.batch import ask, restart
from busvote.injector.fast.state import CpuState, MachineState, Tapes

TABLE_WORDS = 1 << 19
MOST_VALUES = 2048

# The columns of an operation. Its operands are places in `Tapes.values`, and its result takes the next place.
KIND, LEFT, RIGHT, OTHERWISE, OPERATION_SIZE = range(5)

# The kinds of operation. END is followed by the places of the step's results.
CONSTANT, ADD, SUBTRACT, MULTIPLY, AND, OR, XOR, SHIFT_LEFT, SHIFT_RIGHT, ASK, EQUAL, UNEQUAL, END = range(13)
LITERAL = 16
"""This is added to a kind if RIGHT is a number, and not a place."""

# A tape's first values are the CPU's state and its interrupt level.
LEVEL, INPUT_COUNT = STATE_SIZE, STATE_SIZE + 1

# A tape's results are the state after the step, and then these. The last five describe an abort.
_CLOCKS, _VECTOR, _ABORT_VECTOR, _ADDRESS, _ACCESS, _OPCODE, _PC = range(STATE_SIZE, STATE_SIZE + 7)


def new_tapes() -> Tapes:
    """Return an empty table of tapes, which takes up to 4 MB as it fills."""
    return Tapes(
        first=np.zeros(0x10000, np.uint32),
        table=np.zeros(TABLE_WORDS, np.int64),
        values=np.zeros(MOST_VALUES, np.int64),
    )


@compilable
def calculate(kind: int, left: int, right: int) -> int:
    if kind == AND:
        return left & right
    if kind == OR:
        return left | right
    if kind == XOR:
        return left ^ right
    if kind == ADD:
        return left + right
    if kind == SUBTRACT:
        return left - right
    if kind == MULTIPLY:
        return left * right
    if kind == SHIFT_LEFT:
        return left << right
    return left >> right if kind == SHIFT_RIGHT else right


@compilable
def _take_results(cpu: CpuState, values: Words, places: Words) -> None:
    for register in range(STATE_SIZE):
        cpu.after[register] = values[places[register]]
    cpu.step_clocks, cpu.vector = values[places[_CLOCKS]], values[places[_VECTOR]]
    cpu.aborted_vector, cpu.aborted_address = values[places[_ABORT_VECTOR]], values[places[_ADDRESS]]
    cpu.aborted_access, cpu.aborted_opcode = values[places[_ACCESS]], values[places[_OPCODE]]
    cpu.aborted_pc = values[places[_PC]]


@compilable
def play(m: MachineState, cpu: CpuState) -> bool:
    """Fill the batch as the `AbortingCore` would, and return False if no tape fits the CPU's next step."""
    tapes = m.memo.tapes
    values, at, count = tapes.values, tapes.first[cpu.opcode], INPUT_COUNT
    restart(cpu)
    for register in range(STATE_SIZE):
        values[register] = cpu.state[register]
    values[LEVEL] = cpu.level
    while at:
        operation, at = tail(tapes.table, at), at + OPERATION_SIZE
        kind, left = operation[KIND] & ~LITERAL, values[operation[LEFT]]
        right = operation[RIGHT] if operation[KIND] & LITERAL else values[operation[RIGHT]]
        if kind <= ASK:
            values[count] = ask(m, cpu, left) if kind == ASK else calculate(kind, left, right)
            count += 1
        elif kind == END:
            _take_results(cpu, values, tail(tapes.table, at))
            return True
        elif (left == right) != (kind == EQUAL):
            at = operation[OTHERWISE]
    return False
