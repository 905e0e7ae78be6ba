"""Finding the source line of an address, and that line's text. Line tables are read when first needed."""

import os
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, partial
from itertools import compress
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from busvote.emulator.images.functions import Function, read_functions
from busvote.emulator.images.line_table import is_absolute, read_line_table
from busvote.emulator.images.symbols import LAST_ADDRESS, functions_at, names_at, unmirrored
from busvote.emulator.target import DebugFile, Target
from busvote.files import comments
from busvote.files.errors import InputError, warn
from busvote.files.text import read_text

# An ELF file may name any path, and the text goes into reports that are passed on.
_SOURCE_SUFFIX = re.compile(
    r"\.(?:[ch](?:pp|xx|\+\+)?|cc|hh|i|in[cl]|tcc|sx?|asm|[ax]68|68k|src|ad[bs]|pas|pp|rs|zig|d|mod)",
    re.IGNORECASE,
)

Parts = tuple[str, ...]


@dataclass(frozen=True)
class _Lines:
    starts: NDArray[np.int64]
    sizes: NDArray[np.int64]
    sources: list[str]
    files: dict[str, tuple[str, str]]
    """For each file's name in `sources`, the path of its ELF file and the source path that this records."""


def sources_at(target: Target, addresses: ArrayLike) -> NDArray[np.object_]:
    """Return the "file:line" of the code at each address, or "" where no line table gives one.

    A file is named by as much of the end of its path as tells it from the firmware's other files.
    """
    lines = _read(target.debug_files)
    return names_at(target.board, lines.starts, lines.sizes, lines.sources, addresses)


def sources_without(target: Target, addresses: ArrayLike) -> tuple[str, ...] | None:
    """Return each "file:line" that has code, but no stretch of it that starts at one of `addresses`.

    The rest of a stretch proves nothing: instructions that the compiler has moved or made up get no line of
    their own, and so seem to belong to the line before them, even if that is never run. The lines are in
    order of file and number. The result is None if the firmware has no line table that can be read.
    """
    lines = _read(target.debug_files)
    if not lines.sources:
        return None
    is_given = np.isin(unmirrored(target.board, lines.starts), unmirrored(target.board, addresses))
    others = set(lines.sources) - set(compress(lines.sources, is_given))
    return tuple(sorted(others, key=lambda each: (each.rpartition(":")[0], int(each.rpartition(":")[2]))))


def functions_of(target: Target, sources: Sequence[str]) -> list[str]:
    """Return the function in which each "file:line" is written, or "" where nothing names one.

    The symbol at a line's first code names the caller if the line was inlined. So of the functions that have
    code at that address, the last to be declared above the line is taken.
    """
    lines = _read(target.debug_files)
    starts = dict(zip(reversed(lines.sources), lines.starts[::-1].tolist(), strict=True))
    symbols = functions_at(target, [starts[each] for each in sources]).tolist()
    code, names = _code_by_symbol(target), []
    for source, symbol in zip(sources, symbols, strict=True):
        file, line = _file_and_line(source)
        declared = [
            (_file_and_line(function.declared_at), function.name)
            for function, addresses in code[symbol]
            if starts[source] in addresses
        ]
        above = [(place, name) for place, name in declared if (file, 0) < place <= (file, line)]
        names.append(max(above)[1] if above else symbol)
    return names


def _file_and_line(source: str) -> tuple[str, int]:
    path, _, line = source.rpartition(":")
    return path.rpartition("/")[2], int(line) if line.isdecimal() else 0


def _code_by_symbol(target: Target) -> dict[str, list[tuple[Function, range]]]:
    """Return the code of each described function, called or inlined, under the symbol that holds it."""
    pieces: list[tuple[Function, range]] = []
    for each in target.debug_files:
        for function in read_functions(each.content).found:
            pieces += [(function, range(entry, LAST_ADDRESS)) for entry in function.entries]
            pieces += [(function, addresses) for copy in function.inlined for addresses in copy.ranges]
    found = defaultdict(list)
    for symbol, piece in zip(functions_at(target, [each.start for _, each in pieces]), pieces, strict=True):
        found[symbol].append(piece)
    return found


def source_text(target: Target, source: str) -> str | None:
    """Return the text that a "file:line" has now, or None if its file cannot be found or read."""
    return source_texts(target, [source])[0]


def source_texts(target: Target, sources: Iterable[str]) -> list[str | None]:
    """Return `source_text` for each "file:line", reading each file once."""
    lines_of, texts = cache(partial(_file_lines, _read(target.debug_files))), []
    for source in sources:
        name, _, number = source.rpartition(":")
        lines = lines_of(name) if number.isdecimal() else []
        texts.append(lines[int(number) - 1].strip() if lines and 1 <= int(number) <= len(lines) else None)
    return texts


def _file_lines(lines: _Lines, name: str) -> list[str]:
    places = _places(*lines.files[name]) if name in lines.files else ()
    path = next((each for each in places if os.path.isfile(each)), None)  # noqa: PTH113 (never raises)
    if path is None or not _SOURCE_SUFFIX.fullmatch(path.suffix):
        return []
    try:
        with warnings.catch_warnings(action="ignore"):  # about a comment's code page
            return read_text(path, comments=comments.C_STYLE).removesuffix("\n").split("\n")
    except InputError:
        return []


@lru_cache(maxsize=4)
def _read(debug_files: tuple[DebugFile, ...]) -> _Lines:
    found = []
    files: dict[Parts, tuple[str, str]] = {}
    for each in debug_files:
        stretches, problem = read_line_table(each.content)
        if problem:
            warn(f"{each.path}: {problem}")
        # Two programs may each have a "main.c" of their own.
        identities = {
            path: (() if is_absolute(path) else Path(each.path).parts) + tuple(path.split("/"))
            for path in {stretch.path for stretch in stretches}
        }
        files |= {identity: (each.path, path) for path, identity in identities.items()}
        found += [(stretch, identities[stretch.path]) for stretch in stretches]
    names = _shortest_names(files)
    return _Lines(
        starts=np.array([each.start for each, _ in found], dtype=np.int64),
        sizes=np.array([each.end - each.start for each, _ in found], dtype=np.int64),
        sources=[f"{names[identity]}:{each.line}" for each, identity in found],
        files={names[identity]: place for identity, place in files.items()},
    )


def _shortest_names(paths: Iterable[Parts]) -> dict[Parts, str]:
    endings = {path: [path[-length:] for length in range(1, len(path) + 1)] for path in paths}
    uses = Counter(ending for each in endings.values() for ending in each)
    return {
        path: "/".join(next((ending for ending in each if uses[ending] == 1), path))
        for path, each in endings.items()
    }


def _places(image: str, recorded: str) -> Iterator[Path]:
    """Yield where a source file may be: where it was compiled, beside the ELF file, or one folder up."""
    parts = recorded.split("/")
    if is_absolute(recorded):
        yield Path(recorded)
    for first in range(1, len(parts)) if is_absolute(recorded) else [0]:
        for folder in Path(image).parents[:2]:
            yield folder.joinpath(*parts[first:])
