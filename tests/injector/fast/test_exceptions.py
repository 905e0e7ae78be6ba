"""The compiled exception steps equal those of the exact core, which the reference engine runs."""

import random
from functools import cache
from unittest import mock

import pytest

from busvote.emulator.boards.board import Board, Region
from busvote.emulator.m68000.interpreter import AbortingCore, ExactCore
from busvote.emulator.m68000.state import A0, MODE, OTHER_SP, PC, QUEUE, SP, SR, TRACE_PENDING, power_on
from busvote.emulator.target import Target
from busvote.injector.fast.cpu import exact_steps
from busvote.injector.fast.stepper import FastStepper
from busvote.injector.reference.stepper import ReferenceStepper

RAM_BYTES = 0x10000
"""Any higher address gives a bus error."""

COMPILED = {
    "illegal": [0x4AFC, 0x4E7A, 0x7100],
    "line A and line F": [0xA123, 0xF000, 0xFFFF],
    "TRAP": [0x4E40, 0x4E4F],
    "RTE": [0x4E73],
    "STOP": [0x4E72],
    "logic on SR": [0x007C, 0x027C, 0x0A7C],
    "MOVE to SR": [0x46C3, 0x46DA, 0x46DF, 0x46FC],
    "MOVE USP": [0x4E61, 0x4E67, 0x4E69, 0x4E6F],
}
# MOVE (A0),SR; RESET; CHK (A1),D1; MOVE.L (A0)+,-(A1); JSR (A2); RTS; MOVEM.W d(PC); ADD.W D0,(A3); DIVU (A0)
OTHERS = [0x46D0, 0x4E70, 0x4391, 0x2318, 0x4E92, 0x4E75, 0x4CBA, 0xD153, 0x80D0]


@cache
def steppers():
    target = Target(Board((Region("ram", 0, RAM_BYTES, RAM_BYTES, 0),)), bytes(RAM_BYTES))
    return FastStepper(target), ReferenceStepper(target)


def random_step(draw, opcode, wild):
    """A state and its memory. With the chance `wild`, each address is odd, unmapped or at the end of RAM."""

    def address():
        if draw.random() < wild:
            return draw.choice([0x2001, 0x20000, 0xFFFFFE, 2, 8, RAM_BYTES - 2, RAM_BYTES - 4, RAM_BYTES + 4])
        return draw.randrange(0x1000, 0xF000, 16) | draw.choice([0, 0xAB000000])

    state, memory = power_on(), {}
    state[:A0] = [draw.getrandbits(32) for _ in range(A0)]
    state[A0 : OTHER_SP + 1] = [address() for _ in range(A0, OTHER_SP + 1)]
    state[SR], state[PC] = draw.getrandbits(16) & 0xA71F | draw.choice([0, 0x2000]), address()
    state[QUEUE], state[MODE] = opcode << 16 | draw.getrandbits(16), TRACE_PENDING * (draw.random() < 0.1)
    places = [(4 * vector, address().to_bytes(4)) for vector in (*range(2, 12), 32, 47)]
    places += [(state[SP], draw.randbytes(2) + address().to_bytes(4)), (state[A0 + 2], draw.randbytes(2))]
    places.append((state[PC] + 2, draw.randbytes(6)))
    for start, data in places:
        memory |= {at: byte for at, byte in enumerate(data, start & 0xFFFFFF) if at < RAM_BYTES}
    return state, memory


def reference_step(state, memory):
    """The stepper reads back each address that a cycle reached, so it needs room for unmapped ones."""
    reference = steppers()[1]
    ram = reference._lane.backplane.memory
    ram.extend(bytes((1 << 24) - len(ram)))
    return reference.step(state, memory)


@pytest.mark.parametrize("kind", COMPILED)
def test_these_steps_need_no_python_and_agree_in_state_cycles_and_clocks(kind):
    draw = random.Random(kind)
    for opcode in COMPILED[kind] * 12:
        state, memory = random_step(draw, opcode, wild=0)
        with mock.patch.object(ExactCore, "run", side_effect=AssertionError("ran in Python")):
            fast = steppers()[0].step(state, memory)
        assert fast == reference_step(state, memory), (hex(opcode), state)


@pytest.mark.parametrize("steps_a_tape", [1, 10**9], ids=["with tapes", "without"])
def test_steps_that_meet_bus_errors_and_address_errors_agree(steps_a_tape, monkeypatch):
    monkeypatch.setattr(exact_steps, "STEPS_A_TAPE", steps_a_tape)
    steppers()[0]._host.machine.memo.tapes.first[:] = 0
    draw, vectors = random.Random(1), set()
    for opcode in [*sum(COMPILED.values(), OTHERS)] * 20:
        state, memory = random_step(draw, opcode, wild=0.3)
        fast = steppers()[0].step(state, memory)
        assert fast == reference_step(state, memory), (hex(opcode), state)
        vectors.add(fast.vector)
    assert vectors >= {2, 3, 4, 8, 9, 10, 11, 32, 256}  # 256 stands for a double bus fault


def test_python_runs_only_as_far_as_the_bus_error():
    state, memory = random_step(random.Random(2), 0x3010, wild=0)  # MOVE.W (A0),D0
    state[A0], state[MODE] = 0x20000, 0
    steppers()[0]._host.machine.memo.tapes.first[:] = 0
    with mock.patch.object(ExactCore, "run", autospec=True, side_effect=ExactCore.run) as run:
        fast = steppers()[0].step(state, memory)
    assert {type(call.args[0]) for call in run.call_args_list if call.args[1] == state} == {AbortingCore}
    assert (fast.vector, len(fast.cycles)) == (2, 1 + 7 + 2 + 2)  # the read, the frame, the vector, the queue
    assert fast == reference_step(state, memory)


def test_a_step_that_keeps_coming_needs_no_more_python_although_its_registers_change():
    draw, runs = random.Random(3), 2 * exact_steps.STEPS_A_TAPE
    fast = FastStepper(Target(Board((Region("ram", 0, RAM_BYTES, RAM_BYTES, 0),)), bytes(RAM_BYTES)))
    for run in range(runs):
        state, memory = random_step(draw, 0x4E73, wild=0)  # RTE, to an odd address
        state[SR], state[MODE], frame = 0x2700, 0, state[SP] & 0xFFFFFF
        memory |= {frame: 0x27, frame + 5: 2 * run + 1}
        with mock.patch.object(ExactCore, "run", autospec=True, side_effect=ExactCore.run) as python:
            stepped = fast.step(state, memory)
        assert python.called == (run < exact_steps.STEPS_A_TAPE)
        assert (stepped, stepped.vector) == (reference_step(state, memory), 3)
