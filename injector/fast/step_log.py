"""Logs a lane's steps for a trace, in compiled code, as `trace.steps.StepCollector` does in Python."""

import numpy as np

from busvote.emulator import bus
from busvote.emulator.architectures.lane_wiring import intended_cycle
from busvote.emulator.compilable import compilable
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.emulator.struct import Int64s, Struct, Uint32s
from busvote.injector.engine import LoggedSteps
from busvote.injector.fast.machine.machine import Machine

_BY_STEP = ("starts", "lengths", "opcodes", "levels", "vectors")


class StepLog(Struct):
    """The room for one lane's `LoggedSteps`."""

    lane: int
    steps: int
    used: int  # the cycles of those steps
    begun: int  # the cycles so far of the step under way, whose pins follow those
    starts: Int64s
    lengths: Int64s
    opcodes: Int64s
    levels: Int64s
    vectors: Int64s
    before: Uint32s
    after: Uint32s
    pins: Int64s
    cycles: Int64s


class StepLogs(Struct):
    logs: list[StepLog]
    count: int


def new_log(lane: int, begun: list[int], cycles: int) -> StepLog:
    """Return room for `cycles` more cycles of a lane, whose present step has had the pins `begun` so far."""
    log = StepLog(
        lane=lane,
        begun=len(begun),
        **{name: np.empty(cycles, np.int64) for name in _BY_STEP},
        **{name: np.empty((cycles, STATE_SIZE), np.uint32) for name in ("before", "after")},
        **{name: np.empty(len(begun) + cycles, np.int64) for name in ("pins", "cycles")},
    )
    log.pins[: len(begun)] = begun
    return log


def logged_steps(log: StepLog) -> LoggedSteps:
    return LoggedSteps(
        **{name: getattr(log, name)[: log.steps] for name in (*_BY_STEP, "before", "after")},
        pins=log.pins[: log.used],
        cycles=log.cycles[: log.used],
        begun=log.pins[log.used : log.used + log.begun].tolist(),
    )


@compilable
def log_cycle(m: Machine, log: StepLog) -> None:
    """Add the cycle that has just run, in which the log's lane took part."""
    intended, lane, cpu = intended_cycle(m, log.lane), m.lane_states[log.lane], m.cpus[log.lane]
    if intended == bus.IDLE:
        log.begun = 0
        return
    if lane.waits and intended & bus.AS:
        return
    log.pins[log.used + log.begun] = lane.pins | intended & ~bus.PINS
    log.begun += 1
    if not m.between_steps(log.lane):
        return
    length, step, log.begun = log.begun, log.steps, 0
    if cpu.count or length != cpu.length:  # the step began before the log did
        return
    log.starts[step], log.lengths[step] = m.now - length, length
    log.opcodes[step], log.levels[step], log.vectors[step] = cpu.opcode, cpu.level, cpu.vector
    for register in range(STATE_SIZE):
        log.before[step * STATE_SIZE + register] = cpu.before[register]
        log.after[step * STATE_SIZE + register] = cpu.state[register]
    for place in range(length):
        log.cycles[log.used + place] = cpu.cycles[place]
    log.steps, log.used = step + 1, log.used + length
