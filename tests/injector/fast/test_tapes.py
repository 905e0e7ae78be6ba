"""A tape gives what the exact core gives, on any registers and answers that pass its guards.

The player runs as Python here, so that any instruction can be tried. `test_exceptions` runs it compiled.
"""

import random
from collections import defaultdict
from types import SimpleNamespace

import pytest
from m68000_python._dispatch import NAMES

from busvote.emulator import bus
from busvote.emulator.m68000.interpreter import AbortingCore
from busvote.emulator.m68000.state import MODE, QUEUE, SR, SR_BITS, STATE_SIZE, TRACE_PENDING
from busvote.injector.fast.cpu import tapes
from busvote.injector.fast.cpu.taping import add_tape, make_tape

ABORT_FIELDS = "aborted_vector", "aborted_address", "aborted_access", "aborted_opcode", "aborted_pc"


class Step:
    """A CPU's state and interrupt level, and the answers that its cycles will get."""

    def __init__(self, opcode, registers=(), answers=(0,) * 80):
        self.opcode, self.answers, self.level = opcode, list(answers), 0
        self.state = [*registers, *[0] * STATE_SIZE][:STATE_SIZE]

    def bus(self, cycles):
        def ask(cycle):
            cycles.append(bus.answered(int(cycle), self.answers[len(cycles)]) if cycle & bus.AS else cycle)
            return cycles[-1]

        return ask

    def on_the_core(self):
        core, cycles = AbortingCore(), []
        after, clocks, vector = core.run(self.state, self.level, self.opcode, self.bus(cycles))
        return cycles, [*after, clocks, vector, *(core.abort or [0] * 5)]

    def tape(self):
        return make_tape(self.state, self.level, self.opcode, self.on_the_core()[0])


@pytest.fixture
def library():
    return tapes.new_tapes()


@pytest.fixture
def play(library, monkeypatch):
    """A function that plays a step from the library. It returns what `on_the_core` does, or None."""
    monkeypatch.setattr(tapes, "restart", lambda _cpu: None)
    monkeypatch.setattr(tapes, "ask", lambda _machine, cpu, cycle: cpu.ask(cycle))

    def played(step):
        cycles, machine = [], SimpleNamespace(memo=SimpleNamespace(tapes=library))
        cpu = SimpleNamespace(**vars(step), after=[0] * STATE_SIZE, ask=step.bus(cycles))
        if not tapes.play(machine, cpu):
            return None
        return cycles, [*cpu.after, cpu.step_clocks, cpu.vector, *(vars(cpu)[name] for name in ABORT_FIELDS)]

    return played


def wander(draw, step):
    """Change about a quarter of the step's registers and answers, often to values at which flags turn."""

    def value():
        any_long = draw.getrandbits(32)
        return draw.choice([any_long, any_long & ~1, any_long & ~1, any_long & 31, 0, 1 << 31, 0xFFFFFFFE])

    def answer():
        return value() & bus.DATA | (bus.BERR if draw.random() < 0.1 else 0)

    step.state = [value() if draw.random() < 0.25 else old for old in step.state]
    step.answers = [answer() if draw.random() < 0.25 else old for old in step.answers[:8]] + step.answers[8:]
    step.state[SR] &= SR_BITS
    step.state[QUEUE] = step.opcode << 16 | step.state[QUEUE] & bus.DATA
    step.state[MODE], step.level = draw.choice([(0, 0)] * 18 + [(TRACE_PENDING, 0), (0, 8)])


def test_every_kind_of_instruction_plays_as_the_core_runs_it(library, play):
    draw, opcodes, fitted = random.Random(0), defaultdict(list), set()
    for opcode, name in enumerate(NAMES):
        opcodes[name].append(opcode)
    for name, choices in opcodes.items():
        step = Step(draw.choice(choices))
        for _ in range(16):
            wander(draw, step)
            if found := play(step):
                fitted.add(name)
            elif tape := step.tape():
                add_tape(library, step.opcode, tape)
                found = play(step)
            else:
                continue
            assert found == step.on_the_core(), (name, vars(step))
    assert len(fitted) > 0.9 * len(opcodes)


def test_each_way_of_deciding_gets_a_branch_of_its_own(library, play):
    positive, zero, negative = (Step(0x4A80, [d0]) for d0 in (5, 0, 1 << 31))  # TST.L D0
    add_tape(library, 0x4A80, positive.tape())
    assert (play(zero), play(negative)) == (None, None)
    add_tape(library, 0x4A80, zero.tape())
    assert [play(step) for step in (positive, zero, negative)] == [
        positive.on_the_core(),
        zero.on_the_core(),
        None,
    ]


def test_a_division_has_no_tape_unless_it_traps():
    assert Step(0x80C1, [100, 7]).tape() is None  # DIVU D1,D0
    assert Step(0x80C1, [100, 0]).tape() is not None


def test_a_shift_has_no_tape_if_it_could_overflow_a_machine_word():
    assert Step(0xE3A8, [1, 32]).tape() is None  # LSL.L D1,D0
    assert Step(0xE3A8, [1, 8]).tape() is not None


def test_a_full_table_is_emptied(library, play):
    first, second = Step(0x4E71), Step(0x7001)  # NOP; MOVEQ #1,D0
    add_tape(library, first.opcode, first.tape())
    library.used = tapes.TABLE_WORDS - 20
    add_tape(library, second.opcode, second.tape())
    assert (play(first), play(second)) == (None, second.on_the_core())
