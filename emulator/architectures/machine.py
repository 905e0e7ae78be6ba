"""The reference machine: plain Python lanes, each of which runs every cycle."""

from collections.abc import Sequence

from busvote.emulator.architectures.board_fields import board_fields
from busvote.emulator.architectures.system import (
    System,
    configure,
    group_of,
    in_service,
    power_on,
    serves,
)
from busvote.emulator.bus import NEVER
from busvote.emulator.faults.fault import Fault
from busvote.emulator.faults.saboteur import Saboteur
from busvote.emulator.lane import Lane
from busvote.emulator.m68000.cpu import Cpu
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture


class Machine(System):
    """A `System` of plain Python lanes.

    For each bus cycle, call `start_cycle` and then `step.step`. The fields then show what happened in it.
    """

    def __init__(
        self,
        target: Target,
        architecture: Architecture,
        faults: Sequence[Fault],
        cpus: Sequence[Cpu],
        polls: bool = False,
        final_pc: int = -1,
    ) -> None:
        super().__init__(**board_fields(target.board), polls=polls, final_pc=final_pc)
        configure(self, architecture)
        power_on(self)
        self.saboteur = Saboteur(faults)
        self.lane = [Lane(number, cpus[number], target, self.saboteur) for number in range(self.lanes)]

    def start_cycle(self, expected: int) -> None:
        """Apply the faults that are due in this cycle. `expected` is the golden run's bus cycle."""
        self.expected = expected
        self.saboteur.start_cycle(self.now, lambda fault: in_service(self, fault.site, fault.unit))
        for lane, state in zip(self.lane, self.lane_states, strict=False):
            lane.backplane.sent, state.sites = 0, self.saboteur.acting_sites(lane.number)
            if serves(self, lane.number):
                lane.backplane.asked_to_take_over = bool(self.asked and group_of(self, lane.number))
                lane.disturb_memory()

    def level(self, lane: int) -> int:
        return self.lane[lane].backplane.interrupt_level(self.now)

    def drive(self, lane: int, level: int) -> int:
        return self.lane[lane].drive(level)

    def answer(self, lane: int, cycle: int) -> int:
        return self.lane[lane].backplane.answer(int(cycle), self.now)

    def receive(self, lane: int, answer: int) -> int:
        return self.lane[lane].receive(int(answer))

    def intended(self, lane: int) -> int:
        return self.lane[lane].intended

    def port(self, lane: int) -> int:
        return self.lane[lane].backplane.outputs

    def reset(self, lane: int) -> None:
        self.lane[lane].reset(self.now)

    def overlaid(self, lane: int) -> bool:
        return self.now < self.lane[lane].backplane.overlay_until

    def between_steps(self, lane: int) -> bool:
        return self.lane[lane].cpu.between_steps

    def register(self, lane: int, number: int) -> int:
        return self.lane[lane].cpu.state[number]

    def level_to_come(self, lane: int) -> int:
        return self.lane[lane].backplane.interrupt_level(NEVER - 1)

    def levels_to_come(self, lane: int) -> int:
        return self.lane[lane].backplane.levels_to_come

    def signal(self, site: int, unit: int, value: int) -> int:
        return self.saboteur.signal(site, unit, value)

    def signal_at(self, site: int, lane: int, place: int, value: int) -> int:
        return self.saboteur.signal_at(site, lane, int(place), value)

    def stored(self, site: int, unit: int, value: int) -> int:
        for number, _ in self.saboteur.at(site, unit):
            value = self.saboteur.stored(number, value)
        return value
