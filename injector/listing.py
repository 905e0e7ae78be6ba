"""The instructions that each lane ran around the moments that matter, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from busvote.emulator import bus
from busvote.emulator.m68000.disassembly import describe_step
from busvote.emulator.machine import Machine
from busvote.injector.golden import Golden

_STEPS_BEFORE, _STEPS_AFTER = 6, 8
_CYCLES_A_STEP = 3


@dataclass(frozen=True)
class ListingLine:
    cycle: int
    lanes: tuple[str, ...]
    """The step that each lane begins in this cycle, or ""."""
    events: tuple[str, ...]
    after_gap: bool


class Listing:
    def __init__(self, golden: Golden, events: Mapping[int, Sequence[str]]) -> None:
        """`events` names what happens at some cycles; the listing covers the steps around each."""
        self._events = events
        self._windows = [_window(golden, cycle) for cycle in events or [0]]
        self._steps: dict[int, dict[int, str]] = {}
        self._begun: dict[int, int] = {}
        self.last_cycle = max(window.stop for window in self._windows)

    def sample(self, machine: Machine, running: list[int]) -> None:
        """Add the cycle that has just run, in which the lanes `running` took part."""
        now = machine.now - 1
        for number in running:
            lane = machine.lanes[number]
            if lane.intended == bus.IDLE:
                continue
            begun = self._begun.setdefault(number, now)
            if self._covers(begun):
                text = describe_step(lane.cpu.cycles, lane.cpu.level, lane.cpu.step.vector)
                self._steps.setdefault(begun, {})[number] = text
            if lane.cpu.between_steps:
                del self._begun[number]

    def _covers(self, cycle: int) -> bool:
        return any(cycle in window for window in self._windows)

    def lines(self, lanes: int) -> tuple[ListingLine, ...]:
        cycles = sorted({*self._steps, *self._events})
        return tuple(
            ListingLine(
                cycle,
                tuple(self._steps.get(cycle, {}).get(lane, "") for lane in range(lanes)),
                tuple(self._events.get(cycle, ())),
                after_gap=any(
                    previous < window.stop <= cycle and not self._covers(window.stop)
                    for window in self._windows
                ),
            )
            for previous, cycle in zip(cycles[:1] + cycles, cycles, strict=False)
        )


def _window(golden: Golden, cycle: int) -> range:
    step = int(np.searchsorted(golden.starts, cycle, side="right")) - 1
    first = max(int(golden.starts[max(step - _STEPS_BEFORE, 0)]), cycle - 40 * _STEPS_BEFORE)
    return range(first, cycle + _CYCLES_A_STEP * _STEPS_AFTER)
