"""Drives the compiled recorder, and collects what it produces into an `Archive`.

Every bus cycle is recorded up to the cycle limit. Firmware that has not halted by then is run on to
`horizon`, which is a little over twice the limit, but there only its outputs and a few totals are noted. The
judge needs those. A lane that a fault has delayed is given as long again to catch up, and one that a fault
has sent ahead produces outputs that the golden run reaches only after the limit; both are compared with the
golden outputs of that time. The second half also shows whether the firmware really loops or halts late, and
whether it keeps using its devices, which decide whether a lane that stops has failed.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from busvote.emulator import bus
from busvote.emulator.m68000.state import PC, STATE_SIZE
from busvote.emulator.target import Target
from busvote.files.progress import stage
from busvote.injector.fast import state as shape
from busvote.injector.fast.native.allocation import prepare_to_record
from busvote.injector.fast.native.host import Host
from busvote.injector.fast.recording import cache
from busvote.injector.fast.recording.archive import Archive
from busvote.injector.fast.recording.device_calls import CallLog
from busvote.injector.fast.recording.file_format import CODEC, TABLES, RecordingFile
from busvote.injector.fast.recording.packing import Unpacked, pack
from busvote.injector.fast.recording.spool import Spool
from busvote.injector.fast.recording.watchdog import removal
from busvote.injector.golden.run import Watch
from busvote.injector.golden.survey import findings
from busvote.injector.judge.settings import horizon

FIRST_SEGMENT_CYCLES = 1 << 18
"""The length of the first segment. Most runs fit into it, and are never written to disk."""
SEGMENT_CYCLES = 1 << 13
"""The least length of each later segment. Loading one takes as long as some thirty experiments."""
CYCLES_A_WORD = 2
"""A segment holds a copy of the memory in use. It lasts this many cycles for each word of that, or longer,
so that the copy is a small part of it."""
_GROWTH_SHIFT = 14  # a segment also lasts 2**-14 of the run so far, so that there are never very many


def segment_lengths() -> tuple[int, ...]:
    return FIRST_SEGMENT_CYCLES, SEGMENT_CYCLES, CYCLES_A_WORD


def record(host: Host, target: Target, name: str, progress: bool, watch: Watch | None) -> Archive:
    """Record the golden run. If it is long, keep it in the cache under `name`, unless that is empty."""
    last_cycle = horizon(target.board, target.cycle_limit)
    with stage("Recording the fault-free run", last_cycle, shown=progress) as work:

        def report(done: int, total: int) -> None:
            work.update(done, total)
            if watch:
                watch(done, total)

        session, operate = _Session(host, target, report), host.operate
        if name:
            host.operate = session.device_log.operate
        try:
            facts = session.record()
        finally:
            host.operate = operate
        return session.archive(facts, name)


class _Session:
    """One recording. Its tables grow in memory, and move to disk if the run needs a second segment."""

    def __init__(self, host: Host, target: Target, report: Callable[[int, int], None]) -> None:
        self._host, self._target, self._report = host, target, report
        self._last_cycle = horizon(target.board, target.cycle_limit)
        self._room_cycles = max(FIRST_SEGMENT_CYCLES, SEGMENT_CYCLES, target.cycle_limit >> _GROWTH_SHIFT)
        self._recorder = prepare_to_record(host.machine, self._room_cycles, target.cycle_limit)
        self._tables = _Tables()
        self._first_segment = np.zeros(0, np.uint8)
        self._segments: Spool | None = None
        self.device_log = CallLog(host.operate, partial(self._tables.add, "device_calls"))

    def record(self) -> dict[str, Any]:
        """Run the firmware, and return the fields of `Golden` that are plain values."""
        machine, recorder, limit = self._host.machine, self._recorder, self._target.cycle_limit
        self._call("begin_recording")
        self._record_segments()
        cycles, has_halted = min(machine.now, limit), self._call("follow", 0)
        halted = bool(has_halted) and machine.now <= limit
        while not has_halted and machine.now < self._last_cycle:
            has_halted = self._call("follow", min(machine.now + self._room_cycles, self._last_cycle))
            self._report(min(machine.now, self._last_cycle), self._last_cycle)
        self._report(machine.now, machine.now)
        recorder.survey.halts_later = bool(has_halted) and not halted
        recorder.survey.final_pc = int(machine.cpus[0].state[PC]) if has_halted else -1
        cycle, device, reason = recorder.refusal.tolist()
        return {
            "cycles": cycles,
            "halted": halted,
            "polls": bool(recorder.polls),
            "unicorn_steps": recorder.unicorn_steps,
            "refusal": (cycle, device, reason) if reason else None,
            **findings(recorder.survey),
        }

    def _call(self, entry: str, argument: int = 0) -> int:
        recorder = self._recorder
        answer = self._host.call(entry, recorder.address, argument)
        if self._host.machine.failed:
            raise RuntimeError("Unicorn failed in the fault-free run")
        self._tables.add("view_cycles", recorder.view_cycles[: recorder.views])
        self._tables.add("view_values", recorder.view_values[: recorder.views])
        recorder.views = 0
        self.device_log.flush(at_end=False)
        return answer

    def _record_segments(self) -> None:
        machine, room, end = self._host.machine, self._recorder.room, FIRST_SEGMENT_CYCLES
        self._tables.add("offsets", [0])
        while True:
            self._tables.add("outside_but_kicks", [self._recorder.survey.last_outside_but_kicks])
            self._call("record", end)
            if room.number == 0 and room.until != bus.NEVER:
                self._segments = Spool.create()
                self._tables.move_to_disk()
            self._add_segment()
            self._report(machine.now, self._last_cycle)
            if room.until == bus.NEVER:
                return
            ranks = machine.recording.ranks
            length = max(SEGMENT_CYCLES, CYCLES_A_WORD * ranks, machine.now >> _GROWTH_SHIFT)
            room.number, end = room.number + 1, machine.now + min(length, self._room_cycles)

    def _add_segment(self) -> None:
        machine, room, tables = self._host.machine, self._recorder.room, self._tables
        if self._segments:
            _make_room_for_words(machine.recording, room.number)
        self._call("index", self._segments is not None)
        packed = pack(room, machine.hardware.row_size)
        tables.add("firsts", [room.first])
        if self._segments is None:
            self._first_segment = packed
            return
        self._segments.append(CODEC.compress(packed))
        tables.add("offsets", [self._segments.size])
        tables.add("sizes", [len(packed)])
        tables.add("summaries", _summary(self._recorder))

    def archive(self, facts: dict[str, Any], name: str) -> Archive:
        recording, tables = self._host.machine.recording, self._tables
        tables.add("rank_of", recording.rank_of)
        tables.add("word_of", recording.word_of[: recording.ranks + 1])
        if self._segments is None:
            archive = Archive(facts, tables.in_memory())
            archive.keep(0, Unpacked(self._first_segment))
            return archive
        self.device_log.flush(at_end=True)
        tables.add("last_seen", recording.last_seen[: recording.ranks + 1])
        tables.add("touches", recording.touches[: recording.ranks + 1])
        spool = tables.spools["summaries"]
        summaries = np.frombuffer(spool.read(0, spool.size), np.int64).reshape(-1, shape.SUMMARY_SIZE)
        tables.add("rests", np.bitwise_or.accumulate(summaries[::-1])[::-1])
        bare = removal(self._target.board, self._recorder.survey)
        header = {"facts": facts, "slot_shift": recording.slot_shift, "removal": bare and tuple(bare)}
        file = RecordingFile.finish(self._segments, tables.spools, name, header)
        is_kept = name and facts["cycles"] > cache.SHORTEST_KEPT_CYCLES
        return Archive.of_file(cache.keep(file) if is_kept else file)


class _Tables:
    """The recording's `TABLES` as they grow."""

    def __init__(self) -> None:
        self._pieces: dict[str, list[NDArray[Any]]] = {
            name: [np.zeros(0, kind)] for name, kind in TABLES.items()
        }
        self.spools: dict[str, Spool] = {}

    def add(self, name: str, values: Any) -> None:
        if not self.spools:
            self._pieces[name].append(np.array(values, TABLES[name]).ravel())
        elif len(values):
            self.spools[name].append(np.ascontiguousarray(values, TABLES[name]))

    def in_memory(self) -> dict[str, NDArray[Any]]:
        return {name: np.concatenate(pieces) for name, pieces in self._pieces.items()}

    def move_to_disk(self) -> None:
        self.spools = {name: Spool.create() for name in TABLES}
        for name, values in self.in_memory().items():
            self.add(name, values)


def _summary(recorder: shape.Recorder) -> NDArray[np.int64]:
    """Return the summary of the segment just recorded, by combining those of its blocks."""
    room = recorder.room
    blocks = room.steps // shape.BLOCK + 1
    cycle_blocks = (room.end - 1) // shape.BLOCK - room.first // shape.BLOCK + 1
    overwritten = np.bitwise_or.accumulate(np.append(0, room.block_overwrites[:blocks]))
    row, together = np.zeros(shape.SUMMARY_SIZE, np.int64), np.bitwise_or.reduce
    row[shape.USES], row[shape.OVERWRITES] = (
        together(room.block_uses[:blocks] & ~overwritten[:-1]),
        overwritten[-1],
    )
    row[shape.ONES] = together(room.block_ones[:cycle_blocks]) | (
        shape.DEVICES_CHANGE if room.entries > 1 else 0
    )
    row[shape.ZEROS] = together(room.block_zeros[:cycle_blocks])
    for column, used in enumerate((room.block_used_ones, room.block_used_zeros), shape.USED_BITS):
        row[column : shape.TRANSFERS : 2] = together(used[: blocks * STATE_SIZE].reshape(-1, STATE_SIZE))
    row[shape.TRANSFERS :] = recorder.transfers
    return row


def _make_room_for_words(recording: shape.Recording, number: int) -> None:
    """Grow the tables by word to hold every rank so far, and make a slot in `touches` for segment `number`.

    When the slots run out, each pair of them is merged into one.
    """
    if recording.ranks >= len(recording.touches):
        more = ((0, 2 * recording.ranks + 1 - len(recording.touches)), (0, 0))
        recording.update(last_seen=np.pad(recording.last_seen, more), touches=np.pad(recording.touches, more))
    if number >> recording.slot_shift == shape.SLOTS:
        recording.slot_shift += 1
        for rows in np.array_split(recording.touches.view(np.uint8), len(recording.touches) // 1024 + 1):
            slots = np.unpackbits(rows, axis=1, bitorder="little")
            merged = np.packbits(slots[:, ::2] | slots[:, 1::2], axis=1, bitorder="little")
            rows[:] = np.pad(merged, ((0, 0), (0, merged.shape[1])))
