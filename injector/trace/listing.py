"""The instructions that each lane ran around the moments that matter, side by side."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from busvote.emulator import bus
from busvote.emulator.architectures.lane_wiring import intended_cycle
from busvote.emulator.architectures.system import LaneState, runs
from busvote.emulator.images.source import source_text, sources_at
from busvote.emulator.m68000.cpu import StepInHand
from busvote.emulator.m68000.disassembly import BUS_ERROR, describe_step
from busvote.emulator.m68000.state import PC
from busvote.emulator.target import Target
from busvote.injector.engine import Replay
from busvote.injector.golden.run import Golden
from busvote.injector.golden.stretch import joined

_STEPS_BEFORE, _STEPS_AFTER = 6, 8
_CYCLES_A_STEP = 3
_LONGEST_STEP_CYCLES = 64


@dataclass(frozen=True)
class ListingLine:
    cycle: int
    lanes: tuple[str | None, ...]
    """The step that each lane begins in this cycle. It is "" if none begins, and None for a lane that is out
    of service."""
    buses: tuple[str | None, ...]
    """What each lane's pins show. It is empty unless the lanes differ, or this cycle has an event."""
    events: tuple[str, ...]
    after_gap: bool
    """Whether the listing leaves out some cycles just before this one."""
    sources: tuple[str | None, ...] = ()
    """The "file:line" of each lane's instruction, or None. Without line tables, the tuple is empty."""
    source_texts: tuple[str | None, ...] = ()
    """The text of each of those source lines, or None if its file cannot be read."""


class Listing:
    def __init__(self, target: Target, golden: Golden, events: Mapping[int, Sequence[str]]) -> None:
        """`events` maps cycles to what happens in them. The listing covers the steps around each."""
        self._events = {cycle: list(names) for cycle, names in events.items()}
        self._windows = [_window(golden, cycle) for cycle in events or [0]]
        self._steps: dict[int, dict[int, str]] = {}
        self._target, self._pcs = target, dict[tuple[int, int], int]()
        self._buses: dict[int, dict[int, str]] = {}
        self._begun: dict[int, int] = {}
        self._bus_error_at: dict[int, int] = {}
        self._left_at: dict[int, int] = {}
        self.watched = [
            range(max(window.start - _LONGEST_STEP_CYCLES, 0), window.stop)
            for window in sorted(self._windows, key=lambda window: window.start)
        ]
        """The cycles to `sample`. They begin early enough for each step to be seen from its start."""
        self._last_sampled = -1

    def sample(self, replay: Replay, running: list[int]) -> None:
        """Add the cycle that has just run, in which the lanes `running` took part."""
        machine, now = replay.machine, replay.machine.now - 1
        if not any(now in window for window in self.watched):
            return
        if now != self._last_sampled + 1:
            self._begun.clear()
        self._last_sampled = now
        for lane in range(machine.lanes):
            if lane in running and intended_cycle(machine, lane) != bus.IDLE:
                self._note_step(lane, replay.step_of(lane), machine.lane_states[lane].pins, now)
            else:
                self._begun.pop(lane, None)
            if not runs(machine, lane):
                self._left_at.setdefault(lane, now if lane in running else now - 1)
                if lane in running:
                    self._events.setdefault(now, []).append(f"lane {lane} out")
        buses = {lane: _describe_lane(machine.lane_states[lane]) for lane in running}
        if now in self._events or (self._covers(now) and len(set(buses.values())) > 1):
            self._buses[now] = buses

    def _note_step(self, lane: int, step: StepInHand, pins: int, now: int) -> None:
        begun = self._begun.setdefault(lane, now)
        if pins & bus.BERR:
            self._bus_error_at[lane] = now
        if step.vector == BUS_ERROR and self._bus_error_at.get(lane, -1) < begun:
            step = step._replace(vector=0)  # it is only predicted, and the lane may be cut off first
        if self._covers(begun):
            self._steps.setdefault(begun, {})[lane] = describe_step(step)
            if step.cycles[0] & bus.INSTRUCTION:
                self._pcs[begun, lane] = step.before[PC]
        if step.after is not None:
            del self._begun[lane]

    def _covers(self, cycle: int) -> bool:
        return any(cycle in window for window in self._windows)

    def lines(self, lanes: int) -> tuple[ListingLine, ...]:
        def by_lane(texts: Mapping[int, str], cycle: int) -> tuple[str | None, ...]:
            return tuple(
                texts.get(lane, "") if cycle <= self._left_at.get(lane, cycle) else None
                for lane in range(lanes)
            )

        sources = dict(zip(self._pcs, sources_at(self._target, list(self._pcs.values())), strict=True))
        texts = {each: source_text(self._target, each) for each in set(sources.values())}
        with_lines = range(lanes) if any(sources.values()) else ()
        cycles = sorted({*self._steps, *self._buses, *self._events})
        return tuple(
            ListingLine(
                cycle,
                by_lane(self._steps.get(cycle, {}), cycle),
                by_lane(self._buses[cycle], cycle) if cycle in self._buses else (),
                tuple(self._events.get(cycle, ())),
                after_gap=any(
                    previous < window.stop <= cycle and not self._covers(window.stop)
                    for window in self._windows
                ),
                sources=tuple(sources.get((cycle, lane)) or None for lane in with_lines),
                source_texts=tuple(texts.get(sources.get((cycle, lane))) for lane in with_lines),
            )
            for previous, cycle in zip(cycles[:1] + cycles, cycles, strict=False)
        )


def _describe_lane(state: LaneState) -> str:
    if state.inert:
        return "no power" if state.unpowered else "in reset" if state.in_reset else "no clock"
    return _describe_cycle(state.pins) + (" no dtack" if state.waits and state.pins & bus.AS else "")


def _describe_cycle(pins: int) -> str:
    """Describe a bus cycle, as in "write 200015 05 fc5". A lone byte is shown if it hides no data line."""
    if not pins & bus.AS:
        return "reset" if pins & bus.RESET else "idle"
    byte, strobed = bus.operand(pins), bus.strobed(pins)
    if pins & bus.TERMINATIONS:
        data = "berr" if pins & bus.BERR else "vpa"
    elif strobed == bus.DATA:
        data = f"{pins & bus.DATA:04x}"
    elif strobed and (pins & bus.READ or pins & bus.DATA == byte * 0x101):
        data = f"{byte:02x}"
    else:
        data = f"{pins >> 8 & 0xFF:02x}/{pins & 0xFF:02x}"
    direction = "read" if pins & bus.READ else "write"
    return f"{direction} {bus.byte_address(pins):06x} {data} fc{(pins & bus.FC) >> bus.FC_SHIFT}"


def _window(golden: Golden, cycle: int) -> range:
    """Return the cycles that are listed around an event: a few steps before it, and a few after."""
    earliest = max(cycle - 40 * _STEPS_BEFORE, 0)
    numbers = golden.firsts.searchsorted([earliest, cycle], "right") - 1
    starts = joined([golden.segment(number) for number in range(numbers[0], numbers[1] + 1)]).starts
    first = max(int(starts[max(int(starts.searchsorted(cycle, "right")) - 1 - _STEPS_BEFORE, 0)]), earliest)
    return range(first, cycle + _CYCLES_A_STEP * _STEPS_AFTER)
