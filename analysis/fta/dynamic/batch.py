"""Many states of a tree at once.

Each fact, such as "this gate has failed", is one Python integer whose i-th bit says whether it holds in the
i-th state. So a rule is written as for one state, with & | ~, and runs on thousands in one operation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]


@dataclass(frozen=True)
class Batch:
    size: int
    failed: dict[str, int]
    safe: dict[str, int]
    """The element can never fail. Only those to which that can happen are listed."""
    using: dict[tuple[str, str], int]
    """The spare gate is using this input."""
    taken: dict[str, int]
    """A unit that spare gates share is no longer free."""
    awake: dict[str, int]
    """An active spare gate has used this unit."""
    missed: dict[int, int]
    """This link's coin has been tossed, and has spared its dependent."""
    phase: dict[tuple[str, int], int]
    """The event is in this phase. Only events of several phases are listed."""

    @property
    def every(self) -> int:
        """The fact that holds in every state."""
        return (1 << self.size) - 1

    @property
    def tables(self) -> tuple[dict[Any, int], ...]:
        return self.failed, self.safe, self.using, self.taken, self.awake, self.missed, self.phase

    def undecided(self, name: str) -> int:
        """Where an element has not failed, and still may."""
        return self.every & ~self.failed[name] & ~self.safe.get(name, 0)

    def pack(self) -> Bytes:
        """The states as rows of bytes, by which they are stored and recognised."""
        bits = to_bits([fact for table in self.tables for fact in table.values()], self.size)
        columns = np.zeros(((len(bits) + 7) // 8, self.size), np.uint8)
        for place in range(8):
            part = bits[place::8]
            columns[: len(part)] |= part * np.uint8(1 << place)
        return np.ascontiguousarray(columns.T)

    def unpack(self, rows: Bytes) -> "Batch":
        """Other states of the same tree, from what `pack` gave."""
        columns = np.ascontiguousarray(rows.T)
        places = [
            np.packbits(columns & np.uint8(1 << place), axis=1, bitorder="little") for place in range(8)
        ]
        facts = (int.from_bytes(fact, "little") for eight in zip(*places, strict=True) for fact in eight)
        return Batch(len(rows), *({key: next(facts) for key in table} for table in self.tables))


def to_bits(facts: list[int], size: int) -> Bytes:
    """Zeros and ones, with a row for each fact and a column for each state."""
    width = (size + 7) // 8
    data = np.frombuffer(b"".join([fact.to_bytes(width, "little") for fact in facts]), np.uint8)
    return np.unpackbits(data.reshape(len(facts), width), axis=1, count=size, bitorder="little")
