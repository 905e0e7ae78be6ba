"""The steps that a faulty lane takes, and those of the golden (fault-free) run, in one form.

A step is an instruction, the reset, or the entry to an interrupt handler.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import NDArray

from busvote.emulator import bus
from busvote.emulator.architectures.lane_wiring import intended_cycle
from busvote.emulator.m68000.cpu import StepInHand
from busvote.emulator.m68000.state import PC, QUEUE, SP, STATE_SIZE
from busvote.injector.engine import LoggedSteps, Replay
from busvote.injector.golden.run import Golden, Numbers

START, LENGTH, OPCODE, LEVEL, VECTOR, FACT_COUNT = range(6)
"""The columns of `Steps.facts`."""
_PIECE_STEPS = 8192

States = NDArray[np.uint32]


class Step(NamedTuple):
    start: int
    before: list[int]
    after: list[int]
    made: StepInHand
    pins: list[int]
    """The step's cycles as they stood on the lane's bus, with the CPU's marks."""

    @property
    def pc(self) -> int:
        return self.before[PC] & 0xFFFFFF

    @property
    def place(self) -> int:
        """The instruction's address, or a negative number for each other kind of step."""
        return self.pc if self.pins[0] & bus.INSTRUCTION else -1 - self.made.level


class Steps(Sequence[Step]):
    """Consecutive steps as arrays, so that thousands can be compared at once.

    `facts`, `before` and `after` have a row for each step. `pins` and `cycles` hold those of each in turn.
    """

    def __init__(self, facts: Numbers, before: States, after: States, pins: Numbers, cycles: Numbers) -> None:
        self.facts, self.before, self.after, self.pins, self.cycles = facts, before, after, pins, cycles
        self.bounds = np.append(0, np.cumsum(facts[:, LENGTH]))
        """Step i has the cycles from `bounds[i]` to before `bounds[i + 1]`."""

    @classmethod
    def of(cls, steps: Sequence[Step]) -> "Steps":
        facts = [
            (each.start, len(each.pins), each.made.opcode, each.made.level, each.made.vector)
            for each in steps
        ]
        return cls(
            np.array(facts, np.int64).reshape(-1, FACT_COUNT),
            np.array([each.before for each in steps], np.uint32).reshape(-1, STATE_SIZE),
            np.array([each.after for each in steps], np.uint32).reshape(-1, STATE_SIZE),
            np.array([pins for each in steps for pins in each.pins], np.int64),
            np.array([cycle for each in steps for cycle in each.made.cycles], np.int64),
        )

    @classmethod
    def from_log(cls, log: LoggedSteps) -> "Steps":
        facts = log.starts, log.lengths, log.opcodes, log.levels, log.vectors
        return cls(np.column_stack(facts), log.before, log.after, log.pins, log.cycles)

    def __add__(self, later: "Steps") -> "Steps":
        names = "facts", "before", "after", "pins", "cycles"
        return Steps(*(np.concatenate((getattr(self, each), getattr(later, each))) for each in names))

    def __len__(self) -> int:
        return len(self.facts)

    @overload
    def __getitem__(self, at: int) -> Step: ...
    @overload
    def __getitem__(self, at: slice) -> "Steps": ...
    def __getitem__(self, at: int | slice) -> "Step | Steps":
        if isinstance(at, slice):
            first, stop, _ = at.indices(len(self))
            own = slice(self.bounds[first], self.bounds[stop])
            return Steps(self.facts[at], self.before[at], self.after[at], self.pins[own], self.cycles[own])
        start, length, opcode, level, vector = self.facts[at].tolist()
        before, after, first = self.before[at].tolist(), self.after[at].tolist(), self.bounds[at % len(self)]
        made = StepInHand(before, opcode, self.cycles[first : first + length].tolist(), level, vector, after)
        return Step(start, before, after, made, self.pins[first : first + length].tolist())

    def points(self) -> list[int]:
        """Return each step's `place` and stack pointer as one number, which tells one call from another."""
        is_instruction = self.pins[self.bounds[:-1]] & bus.INSTRUCTION != 0
        places = np.where(is_instruction, self.before[:, PC] & 0xFFFFFF, -1 - self.facts[:, LEVEL])
        points: list[int] = (places << 32 | self.before[:, SP]).tolist()
        return points


def spans(firsts: Numbers, lengths: Numbers) -> Numbers:
    """Return `lengths[0]` numbers that count up from `firsts[0]`, then those of the next span, and so on."""
    ends = np.cumsum(lengths)
    return np.repeat(firsts - ends + lengths, lengths) + np.arange(lengths.sum())


class StepCollector:
    """Puts one lane's bus cycles together into steps."""

    def __init__(self, lane: int) -> None:
        self._lane = lane
        self.begun: list[int] = []
        """The pins so far of the step that is under way."""

    def sample(self, replay: Replay) -> Step | None:
        """Add the cycle that has just run. Return the step that it ends, if all of that step was sampled."""
        machine = replay.machine
        intended, state = intended_cycle(machine, self._lane), machine.lane_states[self._lane]
        if intended == bus.IDLE:
            self.begun = []
        elif not (state.waits and intended & bus.AS):
            self.begun.append(state.pins | intended & ~bus.PINS)
            if machine.between_steps(self._lane):
                made, pins, self.begun = replay.step_of(self._lane), self.begun, []
                if made.after is not None and len(pins) == len(made.cycles):
                    return Step(machine.now - len(pins), made.before, made.after, made, pins)
        return None


def fault_free_steps(golden: Golden, first_cycle: int) -> Iterator[Steps]:
    """Yield the golden run's steps, some at a time, from the first that starts at or after `first_cycle`."""
    first = int(golden.firsts.searchsorted(first_cycle, "right")) - 1
    for stretch in map(golden.segment, range(first, len(golden.firsts))):
        count = len(stretch.ends)
        for step in range(stretch.starts[:-1].searchsorted(first_cycle), count, _PIECE_STEPS):
            some = slice(step, min(step + _PIECE_STEPS, count))
            starts, before = stretch.starts[some], stretch.states[some]
            lengths = stretch.ends[some] - starts
            facts = starts, lengths, before[:, QUEUE] >> 16, stretch.levels[some], stretch.vectors[some]
            pins = stretch.trace[spans(starts - stretch.first, lengths)]
            yield Steps(np.column_stack(facts), before, stretch.states[1:][some], pins, pins)
