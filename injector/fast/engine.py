"""The fast engine's Python interface, which sets up the compiled machine and gives it experiments."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.architectures.system import configure, strikes_by_board
from busvote.emulator.bus import NEVER
from busvote.emulator.faults.fault import Fault
from busvote.emulator.target import Target
from busvote.emulator.topology import COMPARATOR, Architecture
from busvote.injector.engine import FAILED, FAULT, MAX_FAULTS, VERDICT, Observation, evidence, pack, select
from busvote.injector.fast import state as shape
from busvote.injector.fast.native.host import Host
from busvote.injector.fast.recording.archive import Stored
from busvote.injector.fast.recording.opening import open_archive
from busvote.injector.fast.replay import FastReplay
from busvote.injector.fast.shortcuts.switches import NO_SHORTCUTS, Shortcuts
from busvote.injector.fast.sweep import Sweep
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
        batch = _batch(*_checked(*pack([faults])))
        self._host.call("begin_replay", batch.address)
        return FastReplay(self._host, choose)

    def judge(
        self, architecture: Architecture, faults: NDArray[np.void], bounds: Numbers
    ) -> NDArray[np.void]:
        if len(self.golden.firsts) == 1:
            self._set_up(architecture, self.shortcuts, output_room=0)
            return self._judge(*_checked(faults, bounds))
        verdicts = np.empty(len(bounds) - 1, VERDICT)
        for numbers, found in self.sweep(architecture, faults, bounds):
            verdicts[numbers] = found
        return verdicts

    def sweep(
        self,
        architecture: Architecture,
        faults: NDArray[np.void],
        bounds: Numbers,
        seconds: NDArray[np.float64] | None = None,
    ) -> Iterator[tuple[Numbers, NDArray[np.void]]]:
        """Judge experiments on a run of many segments, and yield some numbers and verdicts at a time.

        At the end, `seconds` is filled with the time that each experiment took.
        """
        self._set_up(architecture, self.shortcuts, output_room=0)
        starts = _earliest_starts(*_checked(faults, bounds))
        order = np.argsort(starts, kind="stable")
        batch = _batch(*select(faults, bounds, order))
        segments = self.golden.firsts.searchsorted(starts[order], "right") - 1
        sweep = Sweep(self._host, self._archive, batch, seconds is not None)
        for finished in sweep.run(segments):
            yield order[finished], batch.verdicts.view(VERDICT)[finished]
        if seconds is not None:
            seconds[order] = sweep.seconds()

    def observe(self, architecture: Architecture, faults: Sequence[Fault]) -> Observation:
        machine, room = self._machine, 2 * len(self.golden.view_cycles) + 1024
        while True:
            self._set_up(architecture, replace(self.shortcuts, fast_forward=False, settle=False), room)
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
            may_merge_lanes=shortcuts.merge_lanes and self._machine.bus_checker == COMPARATOR,
            outputs=np.zeros((output_room, 2), np.int64),
            output_room=output_room,
            pause_at=NEVER,
            window_end=NEVER,
        )

    def _judge(self, faults: NDArray[np.void], bounds: Numbers) -> NDArray[np.void]:
        batch = _batch(faults, bounds)
        self._host.call("judge", batch.address, 0, batch.count)
        return batch.verdicts.view(VERDICT)


def _checked(faults: NDArray[np.void], bounds: Numbers) -> tuple[NDArray[np.void], Numbers]:
    """Return a caller's experiments unchanged, or refuse them: compiled code checks no index."""
    counts = np.diff(bounds)
    if np.any(counts < 0) or np.any(counts > MAX_FAULTS) or bounds[0] < 0 or bounds[-1] > len(faults):
        raise ValueError("the bounds do not divide the faults into experiments")
    return faults, bounds


def _earliest_starts(faults: NDArray[np.void], bounds: Numbers) -> Numbers:
    """Return the cycle in which each experiment's earliest fault starts, or 0 if it has none."""
    starts, has_faults = np.zeros(len(bounds) - 1, np.int64), np.diff(bounds) > 0
    starts[has_faults] = np.minimum.reduceat(faults["start"][: bounds[-1]], bounds[:-1][has_faults])
    return starts


def _batch(faults: NDArray[np.void], bounds: Numbers) -> shape.Batch:
    count = len(bounds) - 1
    return shape.Batch(
        faults=np.ascontiguousarray(faults, FAULT).view(np.int64),
        bounds=np.ascontiguousarray(bounds, np.int64),
        count=count,
        verdicts=np.full(count, np.array(FAILED.verdict, VERDICT)).view(np.int64),
        finished=np.zeros(count, np.int64),
    )
