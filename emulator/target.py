"""What is tested: a board, the firmware on it, its inputs, and how long it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from busvote.emulator.boards.board import Board
from busvote.files.display import brief

DEFAULT_FIRMWARE = "interlocking"
DEFAULT_CYCLE_LIMIT = 10_000_000
MAX_CYCLE_LIMIT = 1_000_000_000


@dataclass(frozen=True)
class Symbol:
    name: str
    address: int
    size: int
    is_function: bool


@dataclass(frozen=True)
class DebugFile:
    """An ELF file that has line tables, kept unread until `images.source` needs them."""

    path: str
    """The file's absolute path. Source files are looked for beside it."""
    content: bytes = field(repr=False)


@brief
@dataclass(frozen=True)
class Target:
    board: Board
    memory: bytes
    """A lane's memory at power-on: all the regions end to end, the firmware loaded."""
    name: str = "firmware"
    """The firmware's file or shipped name, for messages. Those of several images are joined by " + "."""
    symbols: tuple[Symbol, ...] = ()
    stimulus: tuple[tuple[int, int], ...] = ()
    """Each change of the 24 input lines, as (cycle, lines) in rising order. They are 0 before the first."""
    cycle_limit: int = DEFAULT_CYCLE_LIMIT
    watch_cycles: int | None = None
    """If the run reaches its limit, campaigns inject nothing in this many last cycles (default: half)."""
    stop_address: int | None = None
    """A lane halts rather than execute the instruction here."""
    expected_exceptions: tuple[int, ...] = ()
    """Vector numbers that the fault-free firmware takes on purpose, and that are therefore no crash."""
    debug_files: tuple[DebugFile, ...] = ()
    handlers: tuple[int, ...] = ()
    """The addresses that the firmware reaches only when it has detected a fault."""
    loaded_from: Mapping[str, Any] | None = field(default=None, compare=False, repr=False)
    """The arguments that `load_target` was given, fit for JSON and with absolute paths."""
    files: tuple[Path, ...] = field(default=(), compare=False, repr=False)
    """The files from which the target was loaded. No output may overwrite them."""
    inject_from: int | str = 0
    """Campaigns inject nothing before this cycle, or before this address or symbol is executed ("scan#3")."""
    _may_miss_handlers: bool = field(default=False, compare=False, repr=False)
    """Whether the loader has warned that the firmware may enter a handler at an address not in `handlers`."""
