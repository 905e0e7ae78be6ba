"""The memory and devices of one lane, which answer its bus cycles."""

from bisect import bisect_right
from collections.abc import Callable

from busvote.emulator import bus
from busvote.emulator.devices.device import (
    AUTOVECTOR,
    INPUTS,
    INTERRUPT_AT,
    LINES,
    OWN,
    SENT,
    SENT_SHIFT,
)
from busvote.emulator.m68000.interrupts import acknowledged_level, presented_level
from busvote.emulator.target import Target

READ_NOTES = {"none": 0, "plant": bus.READS_INPUTS, "changeover": bus.POLLS}
"""The `bus.NOTES` bit that a read of a device sets, by the inputs to which the device is wired."""


class Backplane:
    def __init__(self, target: Target, disturb_inputs: Callable[[int], int] = lambda lines: lines) -> None:
        self._board, self._stimulus, self._disturb_inputs = target.board, target.stimulus, disturb_inputs
        self.memory = bytearray(target.memory)
        self.states = [[0] * (OWN + placed.device.state_size) for placed in self._board.devices]
        for state in self.states:
            state[INTERRUPT_AT] = bus.NEVER
        self._devices = list(zip(self._board.devices, self.states, strict=True))
        self._top_level_taken = False
        self.sent = 0
        """The `SENT` pin in this cycle, which shows a byte sent or bytes lost. The caller must clear it."""
        self.overlay_until = self._board.overlay_cycles
        self.asked_to_take_over = False
        self._reset_devices(0)

    @property
    def outputs(self) -> int:
        lines = next((state[LINES] for placed, state in self._devices if placed.drives_plant), 0)
        return lines | self.sent << SENT_SHIFT

    @property
    def levels_to_come(self) -> int:
        """A bit for each interrupt level that a device will request if it is left alone."""
        return sum({1 << placed.level for placed, state in self._devices if state[INTERRUPT_AT] < bus.NEVER})

    def interrupt_level(self, now: int) -> int:
        return presented_level(self._highest_request(now), self._top_level_taken)

    def predict(self, cycle: int) -> int:
        """Return the word that memory holds at the cycle's address. No device is read."""
        offset = self._board.offset_of(bus.word_address(cycle))
        return 0 if offset is None else self._word(offset)

    def answer(self, cycle: int, now: int) -> int:
        """Carry out `cycle`, and return the data that is read, or BERR, together with its `bus.NOTES`."""
        if cycle & bus.RESET:
            self._reset_devices(now)
        if not cycle & bus.AS:
            return bus.OUTSIDE if cycle & bus.RESET else 0
        if cycle & bus.FC == bus.ACKNOWLEDGE_SPACE:
            return self._acknowledge(cycle, now) | bus.OUTSIDE
        address = bus.word_address(cycle)
        if cycle & bus.READ and now < self.overlay_until:
            rom = next(region for region in self._board.regions if region.kind == "rom")
            return self._word(rom.offset + address % rom.size)
        region = self._board.region_at(address)
        if region is None or not bus.strobed(cycle):
            return self._access_devices(cycle, now) | bus.OUTSIDE
        offset = region.offset + (address - region.start) % region.size
        if not cycle & bus.READ and region.kind == "ram":
            word = self._word(offset) & ~bus.strobed(cycle) | cycle & bus.strobed(cycle)
            self.memory[offset : offset + 2] = word.to_bytes(2)
        return self._word(offset)

    def reset(self, now: int) -> None:
        """Assert the reset line in the cycle `now`."""
        self._reset_devices(now)
        self.overlay_until = now + 1 + self._board.overlay_cycles

    def _word(self, offset: int) -> int:
        return self.memory[offset] << 8 | self.memory[offset + 1]

    def _access_devices(self, cycle: int, now: int) -> int:
        open_bus = self._board.open_bus
        answer = bus.BERR if open_bus is None else open_bus
        for strobe, odd, shift in ((bus.UDS, 0, 8), (bus.LDS, 1, 0)):
            found = self._board.register_at(bus.word_address(cycle) + odd) if cycle & strobe else None
            if found is None:
                continue
            answer &= ~(bus.BERR | 0xFF << shift)
            if cycle & bus.READ:
                answer |= self._read(*found, now) << shift | READ_NOTES[self._board.devices[found[0]].inputs]
            else:
                self._write(*found, cycle >> shift & 0xFF, now)
            self._rearm(now)
        return answer

    def _read(self, number: int, register: int, now: int) -> int:
        placed, state = self._devices[number]
        if placed.inputs == "plant":
            changes = bisect_right(self._stimulus, now, key=lambda change: change[0])
            state[INPUTS] = self._disturb_inputs(self._stimulus[changes - 1][1] if changes else 0)
        elif placed.inputs == "changeover":
            state[INPUTS] = int(self.asked_to_take_over)
        value = placed.device.read(state, placed.device.settings, register, now)
        state[INPUTS] = 0
        self._take_sent(state)
        return value & 0xFF

    def _write(self, number: int, register: int, value: int, now: int) -> None:
        placed, state = self._devices[number]
        placed.device.write(state, placed.device.settings, register, value, now)
        self._take_sent(state)

    def _take_sent(self, state: list[int]) -> None:
        self.sent = state[SENT] or self.sent
        state[SENT] = 0

    def _acknowledge(self, cycle: int, now: int) -> int:
        level = acknowledged_level(cycle)
        for placed, state in self._devices:
            if level and placed.level == level and state[INTERRUPT_AT] <= now:
                vector = placed.device.acknowledge(state, placed.device.settings, now)
                self._top_level_taken |= level == 7
                self._rearm(now)
                return bus.VPA if vector == AUTOVECTOR else vector & 0xFF
        return bus.BERR

    def _reset_devices(self, now: int) -> None:
        for placed, state in self._devices:
            state[SENT] = self.sent  # each chip adds the bytes that it loses to the list
            placed.device.reset(state, placed.device.settings, now)
            self._take_sent(state)
        self._rearm(now)

    def _highest_request(self, now: int) -> int:
        return max((placed.level for placed, state in self._devices if state[INTERRUPT_AT] <= now), default=0)

    def _rearm(self, now: int) -> None:
        self._top_level_taken &= self._highest_request(now) == 7
