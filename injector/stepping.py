"""One step of a lane from any state, on a board that is all RAM. It is how the CPU is tested."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from busvote.emulator.board import Board, Region
from busvote.emulator.target import Target
from busvote.injector.engine import check_engine_name

_ALL = 1 << 24


@dataclass(frozen=True)
class Stepped:
    state: list[int]
    cycles: list[int]
    clocks: int
    vector: int
    by_unicorn: bool
    memory: dict[int, int]
    """Afterwards: every byte that was given or that a cycle reached, unless it is zero."""


class Stepper(Protocol):
    def step(self, state: Sequence[int], memory: Mapping[int, int]) -> Stepped:
        """`memory` maps addresses to bytes; the rest are zero."""


def open_stepper(engine: str) -> Stepper:
    """A stepper made of the same lane code that this engine's campaigns use."""
    check_engine_name(engine)
    target = Target(Board((Region("ram", 0, _ALL, _ALL, 0),)), bytes(_ALL))
    if engine == "fast":
        from busvote.injector.fast.stepper import FastStepper

        return FastStepper(target)
    from busvote.injector.reference.stepper import ReferenceStepper

    return ReferenceStepper(target)
