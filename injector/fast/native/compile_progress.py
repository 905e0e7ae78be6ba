"""How far the engine's compilation has come. The compiler's process reports it, and its parent shows it.

The parent also keeps it in a *notice*, a file in the cache folder, for other commands that are waiting.
"""

import contextlib
import json
import re
import time
from collections.abc import Iterable
from pathlib import Path

from busvote.files.cache_folder import read_checked, with_checksum, write_private
from busvote.files.progress import Stage

LABEL = "Compiling the fast engine, once"
WAITING_LABEL = "Waiting for another command to compile the fast engine"
FUNCTIONS, PASSES = "functions", "final passes"

_PASS_SHARES = (0.2, 0.11, 0.07)
"""The time of each pass over the whole program, as a share of that for all the functions. The passes are two
rounds of optimisation, and code generation. LLVM reports nothing while they run, so these were measured."""
_FEWEST_FUNCTIONS = 30  # from which the speed is judged
_REPORT = re.compile(rf"busvote has done (\d+) of (\d+) ({FUNCTIONS}|{PASSES})".encode())


def report(done: int, total: int, things: str) -> None:
    """Tell the parent, on standard output, how many of the `FUNCTIONS` or `PASSES` are done."""
    print(f"busvote has done {done} of {total} {things}", flush=True)


def show(lines: Iterable[bytes], work: Stage, notice: Path | None = None) -> None:
    """Keep `work` up to date with the reports among `lines`. Its time left is for the whole compilation."""
    started_at = function_seconds = 0.0
    for found in filter(None, map(_REPORT.search, lines)):
        done, total, things, now = int(found[1]), int(found[2]), found[3].decode(), time.monotonic()
        work.label = f"{LABEL} ({things})"
        work.update(done, total)
        work.is_steady = False
        if things == PASSES:
            work.ends_at = now + function_seconds * sum(_PASS_SHARES[done:])
        elif not done:
            started_at = now
        elif done >= _FEWEST_FUNCTIONS:
            function_seconds = (now - started_at) * total / done
            work.ends_at = started_at + function_seconds * (1 + sum(_PASS_SHARES))
        if notice:
            # Machines may share the folder, and their monotonic clocks have nothing in common.
            ends_at = None if work.ends_at is None else work.ends_at - now + time.time()
            content = json.dumps([done, total, things, ends_at]).encode()
            with contextlib.suppress(OSError):
                write_private(notice, [with_checksum(notice.name, content)])


def show_notice(notice: Path, work: Stage) -> None:
    """Bring `work` up to date with another command's compilation, if that has left a `notice`."""
    if content := read_checked(notice):
        done, total, things, ends_at = json.loads(content)
        work.label, work.is_steady = f"{WAITING_LABEL} ({things})", False
        work.ends_at = None if ends_at is None else ends_at - time.time() + time.monotonic()
        work.update(done, total)
