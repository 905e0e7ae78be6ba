"""A finished recording: its tables, and its segments, which a long run loads from a file when needed."""

import time
from collections import OrderedDict
from collections.abc import MutableMapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from busvote.emulator import bus
from busvote.injector.fast.recording.file_format import CODEC, TABLES, Location, RecordingFile
from busvote.injector.fast.recording.kept_checks import KeptChecks
from busvote.injector.fast.recording.packing import Unpacked
from busvote.injector.fast.recording.watchdog import Removal
from busvote.injector.fast.state import Recording
from busvote.injector.golden.run import Golden
from busvote.injector.golden.stretch import Stretch

RESIDENT_BYTES = 48 << 20
"""The most memory that each process gives to unpacked segments."""
_WIDEST_WINDOW = 64


@dataclass(frozen=True)
class Stored:
    """All that another process needs to open an archive."""

    location: Location
    removes_watchdog: bool


class Archive:
    def __init__(
        self,
        facts: dict[str, Any],
        tables: dict[str, NDArray[Any]],
        file: RecordingFile | None = None,
        removal: Removal | None = None,
    ) -> None:
        """`facts` are fields of `Golden`. A run of one segment has no `file`: give that segment to `keep`."""
        self._facts, self._tables, self._file, self._removal = facts, tables, file, removal
        self._resident: OrderedDict[int, Unpacked] = OrderedDict()
        self._resident_bytes = 0
        self.loading_seconds = 0.0
        count = len(tables["firsts"])
        addresses = np.zeros(count, np.int64)
        self.recording = Recording(
            cycles=facts["cycles"],
            halted=facts["halted"],
            segment_count=count,
            resident=addresses,
            addresses=addresses,
            slot_shift=file.header["slot_shift"] if file else 0,
            **{name: table for name, table in tables.items() if name in Recording.fields},
        )

    @classmethod
    def of_file(cls, file: RecordingFile, removes_watchdog: bool = False) -> "Archive":
        """Open a long recording. With `removes_watchdog`, it is read as if the board had no watchdog."""
        removal = Removal(*file.header["removal"]) if removes_watchdog else None
        facts = file.header["facts"] | (removal.facts if removal else {})
        return cls(facts, {name: file.table(name) for name in TABLES}, file, removal)

    @classmethod
    def open(cls, stored: Stored) -> "Archive | None":
        """Open another process's archive, or return None if that cannot be reached from here."""
        file = RecordingFile.find(stored.location)
        return cls.of_file(file, stored.removes_watchdog) if file else None

    @property
    def stored(self) -> Stored | None:
        """This is None for a short run, which another process can record just as quickly."""
        return Stored(self._file.location, self._removal is not None) if self._file else None

    def golden(self, shows_progress: bool) -> Golden:
        file = self._file
        remembered: MutableMapping[Any, Any] = {}
        if file and file.path:
            content = file.name, file.header["digest"], self._removal is None
            remembered = KeptChecks(file.path.parent, content)
        return Golden(
            **self._facts,
            firsts=self._tables["firsts"],
            view_cycles=self._tables["view_cycles"],
            view_values=self._tables["view_values"],
            segment=lambda number: self.load(number).stretch,
            shows_progress=shows_progress,
            remembered=remembered,
        )

    def keep(self, number: int, segment: Unpacked) -> Unpacked:
        """Hold a segment in memory, dropping the oldest if need be. The first and the current ones stay."""
        self._resident[number] = segment
        self.recording.addresses[number] = segment.address
        self._resident_bytes += segment.size if number else 0
        while self._resident_bytes > RESIDENT_BYTES and len(self._resident) > 3:
            oldest = next(each for each in self._resident if each not in (0, number, self.recording.current))
            self.recording.addresses[oldest] = 0
            self._resident_bytes -= self._resident.pop(oldest).size
        return segment

    def load(self, number: int) -> Unpacked:
        if number in self._resident:
            return self._resident[number]
        started = time.monotonic()
        segment = self.keep(number, self._unpack(number))
        self.loading_seconds += time.monotonic() - started
        return segment

    def read(self, number: int) -> Stretch:
        """Return a segment, but neither keep nor drop any. Another thread may so read beside the machine."""
        return (self._resident.get(number) or self._unpack(number)).stretch

    def _unpack(self, number: int) -> Unpacked:
        assert self._file is not None
        data = self._file.spool.mapped(*self._tables["offsets"][number : number + 2].tolist())
        # Arrow's own allocator keeps these apart from malloc's heap, which they would fragment.
        unpacked = CODEC.decompress(data, int(self._tables["sizes"][number]))
        segment = Unpacked(np.frombuffer(unpacked, np.uint8))
        if self._removal and self._removal.marks:
            trace = segment.stretch.trace
            trace[trace & bus.KICKS != 0] &= ~self._removal.marks
            segment.set("kicked_at", -1)
            if self._removal.marks & bus.OUTSIDE:
                segment.set("outside_at", self._tables["outside_but_kicks"][number])
        return segment

    def window_end(self, first: int) -> int:
        """Return the end of the run of segments from `first` that fills half the memory for segments."""
        sizes = self._tables["sizes"][first : first + _WIDEST_WINDOW]
        return first + max(int(np.cumsum(sizes).searchsorted(RESIDENT_BYTES // 2)), 1)
