"""Runs one experiment on the fast engine, and pauses it wherever a trace needs to look at it."""

from collections.abc import Callable, Mapping

from busvote.emulator.m68000.cpu import StepInHand
from busvote.injector.engine import LoggedSteps
from busvote.injector.fast.native.host import Host
from busvote.injector.fast.step_log import StepLogs, logged_steps, new_log
from busvote.injector.judge.codes import StopReason


class FastReplay:
    def __init__(self, host: Host, choose_shortcuts: Callable[[bool], None]) -> None:
        """`choose_shortcuts` is told whether the cycles that follow are watched."""
        self._host, self._choose_shortcuts, self.machine = host, choose_shortcuts, host.machine
        self._watched = False

    @property
    def ended(self) -> bool:
        return self.machine.stop_reason != StopReason.RUNNING or self.machine.failed != 0

    def run_to(self, cycle: int) -> None:
        self._resume(cycle, watched=False)

    def tick(self) -> None:
        self._resume(self.machine.now + 1, watched=True)

    def step_of(self, lane: int) -> StepInHand:
        cpu = self.machine.cpus[lane]
        before, after = (cpu.state, None) if cpu.count else (cpu.before, cpu.state.tolist())
        cycles = cpu.cycles[: cpu.count or cpu.length].tolist()
        return StepInHand(before.tolist(), cpu.opcode, cycles, cpu.level, cpu.vector, after)

    def log_steps(self, begun: Mapping[int, list[int]], cycle: int) -> list[LoggedSteps]:
        logs = [new_log(lane, pins, max(cycle - self.machine.now, 0)) for lane, pins in begun.items()]
        if not self.ended:
            room = StepLogs(logs=logs, count=len(logs))
            self._set_watched(True)
            self._host.call("log_steps", room.address, cycle)
        return [logged_steps(log) for log in logs]

    def _resume(self, cycle: int, watched: bool) -> None:
        if self.ended or cycle <= self.machine.now:
            return
        self._set_watched(watched)
        self._host.call("resume", cycle, watched)

    def _set_watched(self, watched: bool) -> None:
        if watched != self._watched:
            self._choose_shortcuts(watched)
        self._watched = watched
