"""The compiled machine, whose lanes are emulated only where they differ from the golden run."""

from busvote.emulator.architectures.system import runs
from busvote.emulator.compilable import compilable
from busvote.emulator.m68000.state import STATE_SIZE
from busvote.injector.fast.cpu.bus_prediction import likely_answer
from busvote.injector.fast.machine import backplane, saboteur
from busvote.injector.fast.machine.devices import interrupt_level, is_asked, level_to_come, levels_to_come
from busvote.injector.fast.machine.lane import (
    drive,
    end_batch,
    fork_cpu,
    golden_is_between_steps,
    receive,
    reset,
)
from busvote.injector.fast.state import IN_LOOP_CHECK, MachineState


class Machine(MachineState):
    @compilable
    def level(self, lane: int) -> int:
        return interrupt_level(self, backplane.device_row(self, self.backplanes[lane]))

    @compilable
    def drive(self, lane: int, level: int) -> int:
        return drive(self, self.cpus[lane], level)

    @compilable
    def answer(self, lane: int, cycle: int) -> int:
        if self.predicting:
            return likely_answer(self, self.cpus[lane], cycle, 0)
        return backplane.answer(self, self.backplanes[lane], cycle)

    @compilable
    def receive(self, lane: int, answer: int) -> int:
        return receive(self, self.cpus[lane], answer)

    @compilable
    def intended(self, lane: int) -> int:
        return self.cpus[lane].intended

    @compilable
    def port(self, lane: int) -> int:
        return backplane.outputs(self, self.backplanes[lane])

    @compilable
    def reset(self, lane: int) -> None:
        reset(self.cpus[lane])
        backplane.reset(self, self.backplanes[lane])

    @compilable
    def overlaid(self, lane: int) -> bool:
        return backplane.is_overlaid(self, self.backplanes[lane])

    @compilable
    def between_steps(self, lane: int) -> bool:
        return self.cpus[lane].count == 0 if self.cpus[lane].diverged else golden_is_between_steps(self)

    @compilable
    def register(self, lane: int, number: int) -> int:
        cpu = self.cpus[lane]
        return cpu.state[number] if cpu.diverged else self.golden.states[self.step * STATE_SIZE + number]

    @compilable
    def level_to_come(self, lane: int) -> int:
        return level_to_come(self, backplane.device_row(self, self.backplanes[lane]))

    @compilable
    def levels_to_come(self, lane: int) -> int:
        return levels_to_come(self, backplane.device_row(self, self.backplanes[lane]))

    @compilable
    def signal(self, site: int, unit: int, value: int) -> int:
        return saboteur.signal(self, site, unit, value)

    @compilable
    def signal_at(self, site: int, lane: int, place: int, value: int) -> int:
        return saboteur.signal_at(self, site, lane, place, value)

    @compilable
    def stored(self, site: int, unit: int, value: int) -> int:
        return saboteur.stored_at(self, site, unit, value) if saboteur.is_active(self, site) else value

    @compilable
    def replays_golden(self, lane: int) -> bool:
        cpu = self.cpus[lane]
        if cpu.diverged or self.backplanes[lane].diverged or self.lane_states[lane].sites:
            return False
        cpu.intended = self.expected
        return not is_asked(self, lane)

    @compilable
    def devices_selected_by_faults(self, lane: int, count: int) -> tuple[int, int]:
        plane = self.backplanes[lane]
        return (plane.first_selected, plane.last_selected + 1) if plane.selects_a_device else (0, 0)

    @compilable
    def detach(self, lane: int) -> None:
        backplane.fork_devices(self, self.backplanes[lane])
        state = self.lane_states[lane]
        if (state.inert or state.waits) and runs(self, lane):
            fork_cpu(self, self.cpus[lane])

    @compilable
    def step_singly(self, lane: int, singly: int) -> None:
        cpu = self.cpus[lane]
        cpu.singly = cpu.singly | IN_LOOP_CHECK if singly else cpu.singly & ~IN_LOOP_CHECK
        if singly:
            cpu.checked_at, cpu.checked_under_overlay = self.now, 1 if self.overlaid(lane) else 0
            end_batch(self, cpu)

    @compilable
    def service_changed(self) -> None:
        self.next_edge, self.steady_from = self.now + 1, self.now + 2
