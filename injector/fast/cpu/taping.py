"""Makes the tapes that `tapes` plays, by running the exact core on numbers that note what is done to them.

A `_Taped` number is not an `int`, so the core cannot learn anything about its value without a method of this
module being called. Each method adds an operation or a guard to the tape. A tape therefore holds all that the
step's results depend on, whatever the instruction is.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from busvote.emulator import bus
from busvote.emulator.compilable import Words
from busvote.emulator.m68000.interpreter import Abort, AbortingCore
from busvote.injector.fast.cpu import tapes
from busvote.injector.fast.cpu.tapes import (
    ADD,
    AND,
    ASK,
    CONSTANT,
    END,
    EQUAL,
    LITERAL,
    MULTIPLY,
    OPERATION_SIZE,
    OR,
    OTHERWISE,
    SHIFT_LEFT,
    SHIFT_RIGHT,
    SUBTRACT,
    UNEQUAL,
    XOR,
)
from busvote.injector.fast.state import Tapes

_REGISTER_BITS, _CYCLE_BITS, _MOST_BITS = 32, bus.NOTES.bit_length(), 62
_NO_ABORT = Abort(0, 0, 0, 0, 0)


class _Operation(NamedTuple):
    kind: int
    left: int
    right: int

    @property
    def is_guard(self) -> bool:
        return self.kind & ~LITERAL in (EQUAL, UNEQUAL)


class Tape:
    """The operations of one step, and the places of its results."""

    def __init__(self) -> None:
        self.operations: list[_Operation] = []
        self.results: list[int] = []
        self._count = 0

    def new_value(self, value: int, bits: int) -> "_Taped":
        if bits > _MOST_BITS or self._count == tapes.MOST_VALUES:
            raise OverflowError("compiled code has no room for this value")
        self._count += 1
        return _Taped(self, self._count - 1, value, bits)

    def note(self, kind: int, left: "_Taped | None", right: "_Taped | int") -> None:
        place = 0 if left is None else left.place
        if isinstance(right, _Taped):
            self.operations.append(_Operation(kind, place, right.place))
        else:
            self.operations.append(_Operation(kind | LITERAL, place, int(right)))

    def taped(self, number: "_Taped | int") -> "_Taped":
        if isinstance(number, _Taped):
            return number
        self.note(CONSTANT, None, number)
        return self.new_value(int(number), number.bit_length())


class _Taped:
    """A number on a tape. It is `value` in this step, and has at most `bits` and a sign in any step."""

    __slots__ = ("bits", "place", "tape", "value")

    def __init__(self, tape: Tape, place: int, value: int, bits: int) -> None:
        self.tape, self.place, self.value, self.bits = tape, place, value, bits

    def _apply(self, kind: int, other: "_Taped | int", bits: int) -> "_Taped":
        self.tape.note(kind, self, other)
        right = other.value if isinstance(other, _Taped) else other
        return self.tape.new_value(tapes.calculate(kind, self.value, right), bits)

    def _wider(self, other: "_Taped | int") -> int:
        return max(self.bits, _bits(other))

    def __add__(self, other: "_Taped | int") -> "_Taped":
        return self._apply(ADD, other, self._wider(other) + 1)

    def __sub__(self, other: "_Taped | int") -> "_Taped":
        return self._apply(SUBTRACT, other, self._wider(other) + 1)

    def __rsub__(self, other: int) -> "_Taped":
        return self.tape.taped(other) - self

    def __mul__(self, other: "_Taped | int") -> "_Taped":
        return self._apply(MULTIPLY, other, self.bits + _bits(other) + 1)

    def __and__(self, other: "_Taped | int") -> "_Taped":
        is_mask = isinstance(other, int) and other >= 0
        return self._apply(AND, other, _bits(other) if is_mask else self._wider(other))

    def __or__(self, other: "_Taped | int") -> "_Taped":
        return self._apply(OR, other, self._wider(other))

    def __xor__(self, other: "_Taped | int") -> "_Taped":
        return self._apply(XOR, other, self._wider(other))

    __radd__, __rmul__, __rand__, __ror__, __rxor__ = __add__, __mul__, __and__, __or__, __xor__

    def __invert__(self) -> "_Taped":
        return self ^ -1

    def __neg__(self) -> "_Taped":
        return 0 - self

    def __lshift__(self, count: "_Taped | int") -> "_Taped":
        count = int(count)
        return self._apply(SHIFT_LEFT, count, self.bits + count)

    def __rshift__(self, count: "_Taped | int") -> "_Taped":
        count = min(int(count), _MOST_BITS)  # the processor would wrap a count above 63
        return self._apply(SHIFT_RIGHT, count, max(self.bits - count, 0))

    def __rlshift__(self, other: int) -> int:
        return other << int(self)

    def __rrshift__(self, other: int) -> int:
        return other >> int(self)

    def __mod__(self, other: int) -> int:
        return int(self) % other

    # The remaining methods tell the core something about the value, so each adds a guard.

    def __eq__(self, other: Any) -> bool:
        is_equal: bool = self.value == (other.value if isinstance(other, _Taped) else other)
        self.tape.note(EQUAL if is_equal else UNEQUAL, self, other)
        return is_equal

    def __bool__(self) -> bool:
        return self != 0

    def __index__(self) -> int:
        self.tape.note(EQUAL, self, self.value)
        return self.value

    def __hash__(self) -> int:
        return hash(int(self))

    def __lt__(self, other: "_Taped | int") -> bool:
        return bool(self - other >> _MOST_BITS)

    def __gt__(self, other: "_Taped | int") -> bool:
        return bool(other - self >> _MOST_BITS)

    def __le__(self, other: "_Taped | int") -> bool:
        return not self > other

    def __ge__(self, other: "_Taped | int") -> bool:
        return not self < other


def _bits(number: _Taped | int) -> int:
    return number.bits if isinstance(number, _Taped) else number.bit_length()


def make_tape(state: Sequence[int], level: int, opcode: int, cycles: Sequence[int]) -> Tape | None:
    """Return the tape of a step that made these answered `cycles`, or None if no tape can hold it.

    That is so for a division, and for a value that might not fit in 64 bits.
    """
    tape, answers, core = Tape(), iter(cycles), AbortingCore()

    def ask(cycle: Any) -> Any:
        tape.note(ASK, tape.taped(cycle), 0)
        return tape.new_value(next(answers), _CYCLE_BITS)

    inputs: list[Any] = [tape.new_value(value, _REGISTER_BITS) for value in (*state, level)]
    try:
        after, clocks, vector = core.run(inputs[: tapes.LEVEL], inputs[tapes.LEVEL], opcode, ask)
        tape.results = [
            tape.taped(each).place for each in (*after, clocks, vector, *(core.abort or _NO_ABORT))
        ]
    except (TypeError, OverflowError):  # Python raises the first for an operator that `_Taped` lacks
        return None
    tape.note(END, None, 0)
    return tape


def add_tape(library: Tapes, opcode: int, tape: Tape) -> None:
    """Add a tape to its opcode's tree, from the guard where it leaves the rest. Empty a full table first."""
    table = library.table
    if library.used + OPERATION_SIZE * (len(tape.operations) + 1) + len(tape.results) > len(table):
        library.first[:] = library.used = 0
    links: Words = library.first  # the array that holds the link to `at`
    link, at = opcode, int(links[opcode])
    for number, operation in enumerate(tape.operations):
        while at and operation.is_guard and tuple(table[at : at + OTHERWISE]) != operation:
            links, link, at = table, at + OTHERWISE, int(table[at + OTHERWISE])
        if not at:
            words = [word for each in tape.operations[number:] for word in (*each, 0)] + tape.results
            start = max(library.used, 1)  # a link of 0 leads nowhere
            table[start : start + len(words)] = words
            library.used, links[link] = start + len(words), start
            return
        at += OPERATION_SIZE
