"""The interface that both engines implement, and the records that pass through it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.architectures.system import System
from busvote.emulator.faults.fault import Fault
from busvote.emulator.m68000.cpu import StepInHand
from busvote.emulator.topology import Architecture
from busvote.injector.golden.run import Golden, Numbers
from busvote.injector.judge.codes import Column, Detector, Effect, Outcome, StopReason, names_of
from busvote.injector.judge.state import Judge

MAX_FAULTS = 32
"""The most faults that one experiment may hold."""

OUTCOMES = names_of(Outcome)
STOP_REASONS = names_of(StopReason)
EFFECTS = names_of(Effect)
DETECTORS = names_of(Detector)

FAULT = np.dtype([(name, np.int64) for name in Fault._fields])
VERDICT = np.dtype([(name, np.int64) for name in names_of(Column)])


@dataclass(frozen=True)
class Observation:
    """One experiment, watched to its end."""

    verdict: tuple[int, ...]
    """The verdict, indexed by `Column`."""
    stop_reason: int
    strikes: tuple[int, ...]
    instructions: int
    bus_cycles: int
    outputs: tuple[tuple[int, int], ...]
    """The cycle and the outputs (see `SENT_SHIFT`), whenever the lines change or a character is sent."""
    culprit: int = -1
    """The error (see `judge.counts`) whose count decided the effect, or -1 if no line's count did."""
    stuck_high: int = 0
    stuck_low: int = 0
    """For a hazard that rests on stuck inputs, this and `stuck_high` hold the lines, by the level seen."""

    @property
    def is_cut_short(self) -> bool:
        """Whether the run was ended by the cycle limit, while the machine was still going."""
        return self.stop_reason == StopReason.CYCLE_LIMIT


def evidence(judge: Judge, verdict: Sequence[int]) -> tuple[int, int, int]:
    """Return the last three fields of an `Observation`, from the judge that has just given `verdict`."""
    if verdict[Column.INPUT_ASSUMED]:
        return -1, judge.monitor.assumed_high, judge.monitor.assumed_low
    return judge.plant.culprit, 0, 0


_FAILED_COLUMNS = {
    Column.OUTCOME: int(Outcome.EMULATOR_ERROR),
    Column.APPLIED: 1,
    **dict.fromkeys((Column.STRIKES, Column.RECOVERED, Column.OUT_OF_STEP), 0),
    **dict.fromkeys((Column.ALSO_BROKEN, Column.WRONG_SIDE, Column.INPUT_ASSUMED), 0),
}
FAILED = Observation(
    tuple(_FAILED_COLUMNS.get(column, -1) for column in Column), StopReason.HALTED, (), 0, 0, ()
)
"""The observation of an experiment in which the emulator itself failed."""


class Replay(Protocol):
    """One experiment, to be watched cycle by cycle. The engine can do nothing else meanwhile."""

    @property
    def machine(self) -> System:
        """The machine. After `tick`, its fields show the cycle `now - 1`."""

    @property
    def ended(self) -> bool: ...

    def run_to(self, cycle: int) -> None:
        """Run at full speed, unwatched, until `cycle` is the next to run."""

    def tick(self) -> None:
        """Run one cycle, with every lane emulated."""

    def step_of(self, lane: int) -> StepInHand:
        """Return the step that a lane's CPU is in. Call this after a `tick` in which it made a cycle."""


class LoggedSteps(NamedTuple):
    """The steps that a lane has finished in some cycles. The first seven fields have a row for each step."""

    starts: Numbers
    lengths: Numbers
    opcodes: Numbers
    levels: Numbers
    vectors: Numbers
    before: NDArray[np.uint32]
    after: NDArray[np.uint32]
    pins: Numbers
    """Each step's cycles in turn, as they stood on the lane's bus, with the CPU's marks."""
    cycles: Numbers
    """The same cycles, as the CPU made them."""
    begun: list[int]
    """The pins so far of the step that is still under way."""


@runtime_checkable
class LogsSteps(Protocol):
    """A `Replay` that can log steps by itself, which is much quicker than being asked after every `tick`."""

    def log_steps(self, begun: Mapping[int, list[int]], cycle: int) -> list[LoggedSteps]:
        """Tick until `cycle`, and return the steps of each lane that is a key of `begun`.

        Its values are the `LoggedSteps.begun` with which those lanes go on.
        """


class Engine(Protocol):
    golden: Golden

    @property
    def stored(self) -> object:
        """A handle by which another process on this computer can use the same recording, or None."""

    def replay(self, architecture: Architecture, faults: Sequence[Fault]) -> Replay:
        """Start one experiment."""

    def observe(self, architecture: Architecture, faults: Sequence[Fault]) -> Observation:
        """Run one experiment to its end."""

    def judge(
        self, architecture: Architecture, faults: NDArray[np.void], bounds: Numbers
    ) -> NDArray[np.void]:
        """Return a `VERDICT` for each experiment. Experiment i holds `faults[bounds[i]:bounds[i + 1]]`."""


def select(faults: NDArray[np.void], bounds: Numbers, chosen: Numbers) -> tuple[NDArray[np.void], Numbers]:
    """Return the faults and bounds of the `chosen` experiments, in that order."""
    counts = np.diff(bounds)[chosen]
    new = np.append(0, np.cumsum(counts))
    return faults[np.repeat(bounds[chosen] - new[:-1], counts) + np.arange(new[-1])], new


def pack(experiments: Sequence[Sequence[Fault]]) -> tuple[NDArray[np.void], Numbers]:
    """Return `experiments` as the faults and bounds that `Engine.judge` takes."""
    faults = np.array([tuple(fault) for experiment in experiments for fault in experiment], dtype=FAULT)
    return faults, np.cumsum([0, *map(len, experiments)], dtype=np.int64)


@dataclass(frozen=True)
class Stepped:
    state: list[int]
    cycles: list[int]
    clocks: int
    vector: int
    by_unicorn: bool
    memory: dict[int, int]
    """The final value of every byte that was given or that a cycle reached, unless it is zero."""


class Stepper(Protocol):
    """Runs one step of a lane from any state, on a board that is all RAM. It is how the CPU is tested."""

    def step(self, state: Sequence[int], memory: Mapping[int, int]) -> Stepped:
        """Run one step from `state`. `memory` maps addresses to bytes, and all other bytes are zero."""
