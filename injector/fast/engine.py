"""The fast engine's Python interface, which sets up the compiled machine and gives it experiments."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.architectures.system import configure, strikes_by_board
from busvote.emulator.bus import NEVER
from busvote.emulator.faults.fault import Fault
from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture
from busvote.files.progress import stage
from busvote.injector.engine import FAILED, MAX_FAULTS, VERDICT, Observation, evidence, pack
from busvote.injector.fast import state as shape
from busvote.injector.fast.native.host import Host
from busvote.injector.fast.recording.archive import Stored
from busvote.injector.fast.recording.opening import open_archive
from busvote.injector.fast.replay import FastReplay
from busvote.injector.fast.shortcuts.switches import NO_SHORTCUTS, Shortcuts
from busvote.injector.fast.sweep import Sweep, new_batch
from busvote.injector.golden.run import Numbers, Watch
from busvote.injector.judge.build import make_judge

__all__ = ["NO_SHORTCUTS", "FastEngine", "Shortcuts"]


class FastEngine:
    def __init__(
        self,
        target: Target,
        shortcuts: Shortcuts | None = None,
        stored: Stored | None = None,
        progress: bool = False,
        watch: Watch | None = None,
    ) -> None:
        self.shortcuts = shortcuts or Shortcuts()
        self._host = Host(target)
        self._machine = self._host.machine
        self._set_up(Architecture("single"), self.shortcuts, output_room=0)
        self._archive = open_archive(self._host, target, self.shortcuts, stored, progress, watch)
        self._host.load_segment = self._archive.load
        self.golden = golden = self._archive.golden(progress)
        judge = make_judge(target, golden)
        self._machine.update(
            recording=self._archive.recording, judge=judge, polls=golden.polls, final_pc=golden.final_pc
        )
        self._archive.load(0)

    @property
    def stored(self) -> Stored | None:
        return self._archive.stored

    def replay(self, architecture: Architecture, faults: Sequence[Fault]) -> FastReplay:
        def choose(watched: bool) -> None:
            shortcuts = NO_SHORTCUTS if watched else replace(self.shortcuts, settle=False)
            self._set_up(architecture, shortcuts, output_room=0)

        choose(watched=False)
        batch = new_batch(*_checked(*pack([faults])))
        self._host.call("begin_replay", batch.address)
        return FastReplay(self._host, choose)

    def judge(
        self, architecture: Architecture, faults: NDArray[np.void], bounds: Numbers
    ) -> NDArray[np.void]:
        if len(self.golden.firsts) == 1:
            self._set_up(architecture, self.shortcuts, output_room=0)
            return self._judge(*_checked(faults, bounds))
        sweep = self.sweep(architecture, faults, bounds)
        for _ in sweep.run():
            pass
        return sweep.verdicts(np.arange(len(bounds) - 1))

    def sweep(
        self, architecture: Architecture, faults: NDArray[np.void], bounds: Numbers, is_timed: bool = False
    ) -> Sweep:
        """Prepare to judge experiments. The engine must do nothing else until the sweep has been run."""
        self._set_up(architecture, self.shortcuts, output_room=0)
        return Sweep(self._host, self._archive, self.golden, *_checked(faults, bounds), is_timed)

    def observe(self, architecture: Architecture, faults: Sequence[Fault]) -> Observation:
        machine, room = self._machine, 2 * len(self.golden.view_cycles) + 1024
        while True:
            self._set_up(architecture, replace(self.shortcuts, fast_forward=False, settle=False), room)
            with stage("Running the experiment", self.golden.cycles) as work:
                work.follow(lambda: machine.now)
                (verdict,) = self._judge(*_checked(*pack([faults]))).tolist()
            if machine.output_count <= room:
                break
            room = machine.output_count
        if machine.failed:
            return FAILED
        strikes = strikes_by_board(machine)
        outputs = tuple(map(tuple, machine.outputs[: machine.output_count].tolist()))
        return Observation(
            verdict,
            machine.stop_reason,
            strikes,
            machine.instructions,
            machine.now,
            outputs,
            *evidence(machine.judge, verdict),
        )

    def _set_up(self, architecture: Architecture, shortcuts: Shortcuts, output_room: int) -> None:
        configure(self._machine, architecture)
        self._machine.update(
            may_share=shortcuts.share,
            may_fast_forward=shortcuts.fast_forward,
            may_use_def_use=shortcuts.def_use,
            may_settle=shortcuts.settle,
            run_ahead=shape.MAX_RUN_AHEAD_CYCLES if shortcuts.run_ahead else 1,
            may_compile_exceptions=shortcuts.compiled_exceptions,
            may_remember=shortcuts.remember,
            may_pass_lost_lane=shortcuts.pass_lost_lane,
            may_merge_lanes=shortcuts.merge_lanes,
            may_run_quietly=shortcuts.quiet_cycles,
            wired_width=self._machine.width,
            wired_checker=self._machine.bus_checker,
            wired_join=self._machine.join,
            outputs=np.zeros((output_room, 2), np.int64),
            output_room=output_room,
            pause_at=NEVER,
            window_end=NEVER,
        )

    def _judge(self, faults: NDArray[np.void], bounds: Numbers) -> NDArray[np.void]:
        batch = new_batch(faults, bounds)
        self._host.call("judge", batch.address, 0, batch.count)
        return batch.verdicts.view(VERDICT)


def _checked(faults: NDArray[np.void], bounds: Numbers) -> tuple[NDArray[np.void], Numbers]:
    """Return a caller's experiments unchanged, or refuse them: compiled code checks no index."""
    counts = np.diff(bounds)
    if np.any(counts < 0) or np.any(counts > MAX_FAULTS) or bounds[0] < 0 or bounds[-1] > len(faults):
        raise ValueError("the bounds do not divide the faults into experiments")
    return faults, bounds
