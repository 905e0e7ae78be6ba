"""Records the fault-free run."""

from collections import defaultdict
from typing import Any

import numpy as np

from busvote.emulator import bus
from busvote.emulator.architectures.machine import Machine
from busvote.emulator.architectures.step import run_lane
from busvote.emulator.architectures.system import is_halted
from busvote.emulator.devices.device import ALL_LINES, REFUSED
from busvote.emulator.m68000 import instruction, opcodes
from busvote.emulator.m68000.cpu import Cpu
from busvote.emulator.m68000.state import PC
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture
from busvote.files.progress import stage
from busvote.injector.golden.run import Golden, Watch
from busvote.injector.golden.stretch import IDLE_CLOCKS, Stretch
from busvote.injector.golden.survey import findings, new_survey, survey_cycle
from busvote.injector.judge.settings import horizon, view_mask

_WATCH_CYCLES = 1 << 10
_COLUMNS = "trace starts ends clocks levels vectors uses overwrites view_cycles view_values"


class Recorder:
    def __init__(self, target: Target, cpu: Cpu, watch: Watch | None = None) -> None:
        self._target, self._cpu, self._watch = target, cpu, watch
        self._machine, self._survey = Machine(target, Architecture("single"), (), [cpu]), new_survey()
        (self._lane,) = self._machine.lane
        self._log: dict[str, list[int]] = defaultdict(list)
        self._states = [cpu.state[:]]
        self._lines = self._asked = self._unicorn_steps = 0
        self._refusal: tuple[int, int, int] | None = None

    def record(self) -> tuple[Golden, bytes, list[list[int]]]:
        """Return the golden run, and the memory and device states at its end."""
        with stage(
            "Recording the fault-free run", horizon(self._target.board, self._target.cycle_limit)
        ) as work:
            work.follow(lambda: self._machine.now)
            return self._record()

    def _record(self) -> tuple[Golden, bytes, list[list[int]]]:
        limit, backplane = self._target.cycle_limit, self._lane.backplane
        while not is_halted(self._machine, 0) and self._machine.now < limit:
            self._record_cycle()
            for number, state in enumerate(backplane.states):
                if state[REFUSED] and self._refusal is None:
                    self._refusal = self._machine.now - 1, number, state[REFUSED]
        cycles, halted = self._machine.now, is_halted(self._machine, 0)
        memory, devices = bytes(backplane.memory), [state[:] for state in backplane.states]
        while not self._cpu.between_steps:
            self._record_cycle()
        self._log["starts"].append(self._machine.now)
        while not is_halted(self._machine, 0) and self._machine.now < horizon(self._target.board, limit):
            self._run_cycle()
        self._survey.halts_later = not halted and is_halted(self._machine, 0)
        self._survey.final_pc = self._cpu.state[PC] if is_halted(self._machine, 0) else -1
        arrays: dict[str, Any] = {name: np.array(self._log[name], np.int64) for name in _COLUMNS.split()}
        waits = IDLE_CLOCKS * (arrays["starts"][1:] - arrays["ends"])
        elapsed = np.concatenate(([0], np.cumsum(arrays["clocks"] + waits)))
        views = {name: arrays.pop(name) for name in ("view_cycles", "view_values")}
        whole = Stretch(0, states=np.array(self._states, np.uint32), elapsed=elapsed, **arrays)
        golden = Golden(
            cycles=cycles,
            halted=halted,
            firsts=np.zeros(1, np.int64),
            segment=lambda _: whole,
            polls=any(cycle & bus.POLLS for cycle in self._log["trace"][:cycles]),
            unicorn_steps=self._unicorn_steps,
            refusal=self._refusal,
            **findings(self._survey),
            **views,
        )
        return golden, memory, devices

    def _run_cycle(self) -> int:
        self._machine.start_cycle(bus.IDLE)
        run_lane(self._machine, 0)
        cycle = survey_cycle(self._survey, self._machine)
        seen = self._lane.backplane.outputs & view_mask(self._target.board)
        if seen != self._lines:
            self._note(view_cycles=self._machine.now, view_values=seen)
            self._lines = seen & ALL_LINES
        self._machine.now += 1
        if self._watch and self._machine.now % _WATCH_CYCLES == 0:
            self._watch(self._machine.now, horizon(self._target.board, self._target.cycle_limit))
        return cycle

    def _record_cycle(self) -> None:
        cycle, cpu = self._run_cycle(), self._cpu
        self._note(trace=cycle)
        self._asked |= self._machine.lane_states[0].level
        if cycle == bus.IDLE or not cpu.between_steps:
            return
        uses, overwrites = instruction.EXCEPTION, 0
        if cpu.cycles[0] & bus.INSTRUCTION:
            entry, words = opcodes.entry(cpu.opcode), cpu.in_hand.words
            uses = instruction.fields_used(entry, words, cpu.step.vector, self._states[-1], cpu.state)
            overwrites = instruction.fields_overwritten(entry, words, cpu.step.vector)
        uses, self._asked = uses | (instruction.INTERRUPT_MASK if self._asked else 0), 0
        self._note(starts=self._machine.now - len(cpu.cycles), ends=self._machine.now, clocks=cpu.step.clocks)
        self._note(levels=cpu.level, vectors=cpu.step.vector, uses=uses, overwrites=overwrites)
        self._states.append(cpu.state[:])
        self._unicorn_steps += cpu.by_unicorn

    def _note(self, **values: int) -> None:
        for name, value in values.items():
            self._log[name].append(value)
