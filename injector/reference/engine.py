"""The reference implementation of `Engine`."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.faults.fault import Fault
from busvote.emulator.lane import Lane
from busvote.emulator.m68000.cpu import Cpu
from busvote.emulator.m68000.unicorn_core import EmulatorError
from busvote.emulator.target import Target
from busvote.emulator.topology import MAX_LANES, Architecture
from busvote.files.progress import stage
from busvote.injector.engine import FAILED, VERDICT, Observation
from busvote.injector.golden.run import Numbers, Watch
from busvote.injector.reference.experiment import Experiment
from busvote.injector.reference.recorder import Recorder


class ReferenceEngine:
    stored = None

    def __init__(self, target: Target, watch: Watch | None = None) -> None:
        self._target = target
        self._cpus = [Cpu() for _ in range(MAX_LANES)]
        self.golden, self._final_memory, self._final_devices = Recorder(target, self._cpus[0], watch).record()

    def observe(self, architecture: Architecture, faults: Sequence[Fault]) -> Observation:
        experiment = self.replay(architecture, faults)
        try:
            with stage("Running the experiment", self.golden.cycles) as work:
                work.follow(lambda: experiment.machine.now)
                return experiment.finish(self._differs_at_end)
        except EmulatorError:
            return FAILED

    def replay(self, architecture: Architecture, faults: Sequence[Fault]) -> Experiment:
        return Experiment(self._target, self.golden, architecture, faults, self._cpus)

    def judge(
        self, architecture: Architecture, faults: NDArray[np.void], bounds: Numbers
    ) -> NDArray[np.void]:
        experiments = (
            [Fault(*row) for row in faults[first:last].tolist()] for first, last in pairwise(bounds)
        )
        return np.array([self.observe(architecture, each).verdict for each in experiments], dtype=VERDICT)

    def _differs_at_end(self, lane: Lane) -> bool:
        whole = self.golden.whole
        return (
            lane.cpu.state != whole.states[whole.step_at(self.golden.cycles)].tolist()
            or lane.backplane.memory != self._final_memory
            or lane.backplane.states != self._final_devices
        )
