"""The compiled engine: built once, kept in the user's cache folder, and loaded without numba."""

import contextlib
import ctypes
import hashlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import cache
from importlib.metadata import version
from pathlib import Path
from subprocess import PIPE
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from busvote.files.cache_folder import (
    cache_folders,
    checked,
    read_checked,
    user_id,
    with_checksum,
    write_private,
)
from busvote.files.errors import InputError, warn
from busvote.files.progress import stage
from busvote.injector.fast.native import bounds, compile_progress
from busvote.injector.fast.native.entry_points import ENTRIES
from busvote.injector.fast.native.source_digest import source_digest

_COMPILER = ("-m", "busvote.injector.fast.native.tether", "busvote.injector.fast.native.compiler")
_LONGEST_WAIT_SECONDS = 600  # for another command's compilation, since that command may have been suspended
_POLL_SECONDS = 0.25


def target_machine() -> Any:
    """Return a generic processor of this machine's kind, so that a shared home folder can hold one engine."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(opt=3, jit=True)


def file_name() -> str:
    """Return the engine's name in the cache. It changes when the compiled code would, and only then.

    Each user has a name of their own, since users who share a folder do not trust each other's files.
    """
    tools = llvm.get_process_triple(), sys.version_info[:2], llvmlite.__version__, version("numba")
    digest = hashlib.sha256(repr((tools, bounds.checks_bounds(), user_id())).encode())
    for name in ("compiler.py", "inlining.py", "lowering.py"):
        digest.update(Path(__file__).with_name(name).read_bytes())
    digest.update(source_digest(ENTRIES))
    return f"engine-{digest.hexdigest()[:32]}.o"


def load_object(code: bytes) -> Any:
    """Load an object file into this process. Its functions stay valid for as long as the result is kept."""
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
    llvm.add_symbol(bounds.REPORT_SYMBOL, ctypes.cast(bounds.report, ctypes.c_void_p).value)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def deliver(path: Path, name: str, code: bytes) -> None:
    """Hand the object code from the compiler's process to its parent, once it has been shown to load.

    It goes through a file of its own, since any library may print to standard output. It is tried in the
    compiler's process, since LLVM answers a malformed object with a crash.
    """
    engine = load_object(code)
    if missing := [entry.__name__ for entry in ENTRIES if not engine.get_function_address(entry.__name__)]:
        raise RuntimeError(f"the object file lacks the entry points {missing}")
    path.write_bytes(with_checksum(name, code))


def _run_compiler(output: Path, notice: Path | None) -> None:
    # Numba's own optimisation of each function would be wasted: the whole program is optimised at the end.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment |= {"NUMBA_OPT": "0", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    command = [sys.executable, "-P", *["-O"] * sys.flags.optimize, *_COMPILER, str(output)]
    # The compiler ends when its standard input is closed, as it is if an exception leaves this block.
    with (
        stage(compile_progress.LABEL, shown=True) as work,
        tempfile.TemporaryFile(dir=output.parent) as errors,
        subprocess.Popen(command, stdin=PIPE, stdout=PIPE, stderr=errors, env=environment) as done,
    ):
        compile_progress.show(done.stdout or (), work, notice)
        done.wait()
        errors.seek(0)
        complaints = errors.read().decode(errors="replace")
    if done.returncode < 0:
        raise InputError(
            f"the engine's compiler was killed by signal {-done.returncode}, perhaps for lack of memory; "
            "run the command again, or use --engine reference"
        )
    if done.returncode:
        cause = "\n".join(complaints.strip().splitlines()[-12:])
        raise InputError(
            f"the fast engine did not compile with numba {version('numba')}; use --engine reference. "
            f"The compiler's output ended with:\n{cause}"
        )


def _compile(name: str, notice: Path | None = None) -> bytes:
    with tempfile.TemporaryDirectory(prefix="busvote-") as folder:
        output = Path(folder) / name
        _run_compiler(output, notice)
        # The compiler names the code that it read from disk, which may no longer be what this process runs.
        code = checked(name, output.read_bytes()) if output.exists() else None
    if code is None:
        raise InputError(
            "the compiler did not deliver the engine that this process needs, as happens when busvote is "
            "changed or upgraded while it runs; start it again, or use --engine reference"
        )
    return code


@contextlib.contextmanager
def _one_at_a_time(name: str) -> Iterator[Path | None]:
    """Wait for any other process that is compiling this engine. The lock only saves time, so it may fail.

    With the lock comes the path of the notice, in which to tell those that wait how far the work has come.
    """
    for folder in cache_folders():
        lock, notice = folder / f"{name}.lock", folder / f"{name}.progress"
        with contextlib.ExitStack() as held:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(_wait_for(lock, notice))
            except TimeoutError:
                break
            except (OSError, NotImplementedError):
                continue
            held.callback(_remove, lock)
            held.callback(_remove, notice)
            yield notice
            return
    yield None


def _wait_for(path: Path, notice: Path) -> contextlib.AbstractContextManager[object]:
    """Take the lock at `path`, showing its holder's progress meanwhile, or raise `TimeoutError`."""
    from filelock import FileLock

    lock, gives_up_at = FileLock(path), time.monotonic() + _LONGEST_WAIT_SECONDS
    with stage(compile_progress.WAITING_LABEL, shown=True) as work:
        while time.monotonic() < gives_up_at:
            with contextlib.suppress(TimeoutError):
                return lock.acquire(_POLL_SECONDS)
            compile_progress.show_notice(notice, work)
    raise TimeoutError


def _remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()


def _find(name: str) -> bytes | None:
    return next(filter(None, (read_checked(folder / name) for folder in cache_folders())), None)


def _object_code() -> bytes:
    name = file_name()
    if code := _find(name):
        return code
    with _one_at_a_time(name) as notice:
        if code := _find(name):
            return code
        code = _compile(name, notice)
        for folder in cache_folders():
            with contextlib.suppress(OSError):
                write_private(folder / name, [with_checksum(name, code)])
                return code
    warn("the compiled engine cannot be kept, so each start compiles anew; set BUSVOTE_CACHE to a folder")
    return code


@cache
def _loaded() -> tuple[Any, str]:
    code = _object_code()
    return load_object(code), hashlib.sha256(code).hexdigest()


def engine_digest() -> str:
    """Return a digest of the machine code that this process runs."""
    return _loaded()[1]


def entry_address(name: str) -> int:
    """Return the address in memory of a function of `entry_points`, compiling the engine if need be."""
    return int(_loaded()[0].get_function_address(name))
