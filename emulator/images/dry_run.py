"""Trying out a piece of the firmware away from the machine, to see what it writes and how it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from busvote.emulator import bus
from busvote.emulator.images.symbols import LAST_ADDRESS
from busvote.emulator.m68000.interpreter import ExactCore
from busvote.emulator.m68000.state import HALTED, MODE, PC, QUEUE, SP, SR, SR_MASK, STOPPED
from busvote.emulator.target import Target

_MOST_STEPS = 300
_RETURNS = (0x4E73, 0x4E75, 0x4E77)  # RTE, RTS and RTR
_PLACE = bus.ADDRESS | bus.UDS | bus.LDS
_ARGUMENT_BYTES = 64  # above the stack pointer


class Write(NamedTuple):
    place: int
    """The cycle's address lines and strobes."""
    value: int
    made_at: int
    """The address of the instruction that writes, or of the outermost call that leads to it."""


@dataclass
class DryRun:
    writes: list[Write] = field(default_factory=list)
    """The writes to anything but the stack, in order."""
    stays_at: int | None = None
    """If the code stops or enters an endless loop, the address of that, or of the outermost call to it."""
    visited: set[int] = field(default_factory=set)
    branches: list[list[int]] = field(default_factory=list)
    """The CPU's state before each conditional branch that is outside any call."""


def is_conditional_branch(opcode: int) -> bool:
    return (opcode >> 12 == 6 and opcode >> 9 & 7 != 0) or opcode & 0xF0F8 == 0x50C8  # Bcc or DBcc


def sides_of_branch(state: Sequence[int]) -> tuple[int, int]:
    """Return where the conditional branch that the CPU is about to run leads, if it is taken and if not."""
    opcode, extension = divmod(state[QUEUE], 1 << 16)
    is_short = opcode >> 12 == 6 and opcode & 0xFF != 0
    distance = (opcode & 0xFF ^ 0x80) - 0x80 if is_short else (extension ^ 0x8000) - 0x8000
    return (state[PC] + 2 + distance) & LAST_ADDRESS, (state[PC] + (2 if is_short else 4)) & LAST_ADDRESS


class Sandbox:
    """Runs code on memory as it is at power-on. Devices read as all ones, and nothing interrupts."""

    def __init__(self, target: Target) -> None:
        self._target, self._core = target, ExactCore()
        self._written: dict[int, int] = {}
        self._stores: list[int] = []

    def run(
        self,
        registers: Sequence[int],
        address: int,
        most_writes: int,
        ends_at: Callable[[int, bool], bool] = lambda *_: False,
        argument_word: int = 0,
    ) -> DryRun:
        """Run from `address` until the code returns, stays for good, or has made more than `most_writes`.

        `ends_at` is given each instruction's address and whether that is within a call, and may end the run.
        For the start of a function, give the `argument_word` with which to fill its arguments on the stack.
        """
        found, state, top = DryRun(), list(registers), registers[SP] & LAST_ADDRESS
        state[PC] = address
        arguments = range(top, top + (_ARGUMENT_BYTES if argument_word else 0), 2)
        self._written = dict.fromkeys(arguments, argument_word)
        calls: list[int] = []
        unconditional: set[tuple[int, ...]] = set()  # the places since the last conditional branch
        for _ in range(_MOST_STEPS):
            pc = state[PC] & LAST_ADDRESS
            if ends_at(pc, bool(calls)) or len(found.writes) > most_writes:
                break
            found.visited.add(pc)
            opcode, place = self._word(pc), (*calls, pc)
            state[MODE], state[QUEUE] = 0, opcode << 16 | self._word(pc + 2)
            if opcode in _RETURNS and not calls:
                break
            self._stores = []
            step = self._core.run(state, 0, opcode, self._answer)
            is_stopped = step.state[MODE] & STOPPED and step.state[SR] & SR_MASK == SR_MASK
            if place in unconditional or is_stopped or step.state[MODE] & HALTED:
                found.stays_at = place[0]
                break
            stack = range(min(state[SP], step.state[SP]) & LAST_ADDRESS, arguments.stop)
            found.writes += [
                Write(each & _PLACE, bus.operand(each), place[0])
                for each in self._stores
                if bus.word_address(each) not in stack
            ]
            unconditional.add(place)
            if is_conditional_branch(opcode):
                unconditional.clear()
                found.branches += [] if calls else [state]
            elif step.vector or opcode >> 8 == 0x61 or opcode & 0xFFC0 == 0x4E80:  # a trap, BSR or JSR
                calls.append(pc)
            elif opcode in _RETURNS:
                calls.pop()
            state = step.state
        return found

    def _word(self, address: int) -> int:
        address &= LAST_ADDRESS - 1
        if address in self._written:
            return self._written[address]
        offset = self._target.board.offset_of(address)
        return bus.DATA if offset is None else int.from_bytes(self._target.memory[offset : offset + 2])

    def _answer(self, cycle: int) -> int:
        address = bus.word_address(cycle)
        if cycle & bus.READ:
            return bus.answered(cycle, self._word(address))
        if cycle & bus.AS:
            self._written[address] = self._word(address) & ~bus.strobed(cycle) | cycle & bus.strobed(cycle)
            self._stores.append(cycle)
        return cycle
