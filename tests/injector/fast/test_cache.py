"""The compiled engine's cache."""

import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from enum import IntEnum
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from stand_ins import wait_until

from busvote.emulator import bus
from busvote.emulator.checkers import voter
from busvote.emulator.devices import ppi8255
from busvote.emulator.images import elf
from busvote.files import cache_folder, progress
from busvote.files.errors import InputError, InputWarning
from busvote.injector.fast.cpu.speculation import speculate
from busvote.injector.fast.machine.machine import Machine
from busvote.injector.fast.native import bounds, cache, compile_progress, inlining
from busvote.injector.fast.native.source_digest import source_digest
from busvote.injector.fast.state import CpuState


@pytest.fixture
def compilations(monkeypatch, tmp_path):
    """An empty cache, and a compiler that only counts its calls."""
    calls = []
    monkeypatch.setenv("BUSVOTE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache, "_compile", lambda *_: calls.append(1) or b"object code")
    return calls


def test_a_second_start_does_not_compile(compilations):
    assert cache._object_code() == cache._object_code() == b"object code"
    assert len(compilations) == 1


def test_a_damaged_file_is_compiled_again(compilations):
    cache._object_code()
    (stored,) = next(cache.cache_folders()).iterdir()
    stored.write_bytes(stored.read_bytes()[:-3])
    assert cache._object_code() == b"object code"
    assert len(compilations) == 2


def test_a_cache_that_cannot_be_written_costs_only_time(compilations):
    next(cache.cache_folders()).write_text("a file stands where the folder should")
    with pytest.warns(InputWarning, match="BUSVOTE_CACHE"):
        assert cache._object_code() == b"object code"


def test_a_file_that_others_can_write_is_passed_over(compilations):
    previous = os.umask(0)
    try:
        cache._object_code()
    finally:
        os.umask(previous)
    (stored,) = next(cache.cache_folders()).iterdir()
    for count, mode in enumerate((0o664, 0o646), 2):
        assert stored.stat().st_mode & 0o777 == 0o600
        stored.chmod(mode)
        with pytest.warns(InputWarning, match="another user owns it or can write to it"):
            cache._object_code()
        assert len(compilations) == count


def test_a_file_of_another_user_is_passed_over(compilations, monkeypatch):
    cache._object_code()
    monkeypatch.setattr(cache_folder, "user_id", lambda: os.getuid() + 1)
    with pytest.warns(InputWarning, match="another user owns it"):
        cache._object_code()
    assert len(compilations) == 2


def test_a_file_that_was_kept_under_another_name_is_not_used(compilations, monkeypatch):
    cache._object_code()
    (stored,) = next(cache.cache_folders()).iterdir()
    stored.rename(stored.with_name("other.o"))
    monkeypatch.setattr(cache, "file_name", lambda: "other.o")
    cache._object_code()
    assert len(compilations) == 2


def test_two_starts_at_once_compile_once(compilations, monkeypatch):
    compile_ = cache._compile
    monkeypatch.setattr(cache, "_compile", lambda *_: time.sleep(0.2) or compile_())
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(lambda _: cache._object_code(), range(2))) == [b"object code"] * 2
    assert len(compilations) == 1


def test_a_command_that_waits_shows_how_far_the_other_has_come(compilations, monkeypatch):
    monkeypatch.setattr(cache, "_POLL_SECONDS", 0.01)
    reports = [b"busvote has done %d of 640 functions" % done for done in (0, 320)]
    with ThreadPoolExecutor(1) as pool:
        with cache._one_at_a_time(cache.file_name()) as notice:
            compile_progress.show((time.sleep(0.02) or each for each in reports), progress.Stage(""), notice)
            waiting, deadline = pool.submit(cache._object_code), time.monotonic() + 10
            while not any(each.done for each in progress._stages) and time.monotonic() < deadline:
                time.sleep(0.01)
            (work,) = progress._stages
            assert work.label.startswith("Waiting") and work.figures()[0] == "320 of 640"
            assert work.ends_at == pytest.approx(time.monotonic(), abs=10)
        assert waiting.result() == b"object code"
    assert not notice.exists()


def test_a_command_waits_only_so_long_for_another(compilations, monkeypatch):
    with cache._one_at_a_time(cache.file_name()), ThreadPoolExecutor(1) as pool:
        monkeypatch.setattr(cache, "_LONGEST_WAIT_SECONDS", 0.01)
        assert pool.submit(cache._object_code).result() == b"object code"


def test_what_the_compiler_prints_stays_out_of_the_engine(monkeypatch, tmp_path):
    code = cache._object_code()
    (tmp_path / "code").write_bytes(code)
    script = (
        "print('a line from sitecustomize'); import sys; from pathlib import Path;"
        "from busvote.injector.fast.native.cache import deliver, file_name;"
        f"deliver(Path(sys.argv[-1]), file_name(), Path({str(tmp_path / 'code')!r}).read_bytes())"
    )
    monkeypatch.setattr(cache, "_COMPILER", ("-c", script))
    assert cache._compile(cache.file_name()) == code


def test_an_object_without_the_entry_points_is_not_delivered(tmp_path):
    empty = cache.target_machine().emit_object(cache.llvm.parse_assembly(""))
    with pytest.raises(RuntimeError, match="lacks the entry points"):
        cache.deliver(tmp_path / "engine.o", "engine.o", empty)
    assert not list(tmp_path.iterdir())


def no_home():
    raise RuntimeError("Could not determine home directory.")


@pytest.mark.parametrize("home", [no_home, lambda: Path(os.devnull)])
def test_without_a_home_a_private_temporary_folder_serves(compilations, monkeypatch, tmp_path, home):
    monkeypatch.delenv("BUSVOTE_CACHE")
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    monkeypatch.setattr(Path, "home", home)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    assert cache._object_code() == cache._object_code() == b"object code"
    assert len(compilations) == 1
    (folder,) = tmp_path.iterdir()
    folder.chmod(0o777)
    with pytest.warns(InputWarning, match="BUSVOTE_CACHE"):
        cache._object_code()
    assert len(compilations) == 2


@pytest.mark.parametrize(
    ("ending", "message"),
    [
        ("os.kill(os.getpid(), 9)", "killed by signal 9"),
        ("1 / 0", "(?s)did not compile.*ZeroDivisionError"),
        ("import sys; open(sys.argv[-1], 'w').write('compiled from other source')", "did not deliver"),
        ("pass", "did not deliver"),
    ],
)
def test_a_compiler_that_fails_gives_one_message(monkeypatch, ending, message):
    monkeypatch.setattr(cache, "_COMPILER", ("-c", f"import os; {ending}"))
    with pytest.raises(InputError, match=message):
        cache._compile("engine.o")


def test_the_time_left_of_a_compilation_takes_in_its_final_passes(monkeypatch, capsysbinary):
    now, shown = [0.0], []
    for module in progress, compile_progress:
        monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: now[0]))
    monkeypatch.setattr(compile_progress, "_PASS_SHARES", (0.25, 0.125, 0.125))
    work = progress.Stage("")

    def lines():
        functions = [(at, done, 640, "functions") for at, done in ((2, 0), (3, 10), (18, 320), (34, 640))]
        for now[0], *report in [*functions, (34, 0, 3, "final passes"), (50, 2, 3, "final passes")]:
            print("a library's noise", end="")
            compile_progress.report(*report)
            yield capsysbinary.readouterr().out
            shown.append(", ".join(work.figures()))

    compile_progress.show(lines(), work)
    assert shown == [
        "0 of 640, 0:02 so far",
        "10 of 640, 0:03 so far",
        "320 of 640, 0:32 left",
        "640 of 640, 0:16 left",
        "0 of 3, 0:16 left",
        "2 of 3, 0:04 left",
    ]
    now[0] = 60
    assert work.figures() == ("2 of 3", "1:00 so far")


def test_the_compiler_dies_with_its_parent(tmp_path):
    (tmp_path / "slow.py").write_text("import time; open('started', 'w'); time.sleep(100)")
    script = (
        f"import sys; sys.path.append({str(tmp_path)!r}); from busvote.injector.fast.native import cache;"
        "cache._COMPILER = (*cache._COMPILER[:-1], 'slow'); cache._compile('engine.o')"
    )
    with subprocess.Popen([sys.executable, "-c", script], cwd=tmp_path) as parent:
        wait_until((tmp_path / "started").exists)
        (compiler,) = psutil.Process(parent.pid).children()
        parent.kill()

    def ended():
        try:
            return compiler.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended)


def test_the_compiled_engine_runs_without_numba():
    script = (
        "import sys; from busvote.emulator.boards.target_loader import load_target;"
        "from busvote.injector.run import run;"
        "print(run(load_target('memory'), 'avtmr').ended, 'numba' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert done.stdout.split() == ["halted", "False"]


def test_the_key_follows_what_is_compiled_and_nothing_else(monkeypatch):
    key = cache.file_name()
    monkeypatch.setattr(voter.majority, "__doc__", "Other words.")
    monkeypatch.setattr(elf, "a_new_name", 1, raising=False)
    assert cache.file_name() == key
    changes = [
        (voter.majority, "__code__", (lambda a, b, c: a).__code__),
        (bus, "FC_SHIFT", 44),  # not compiled
        (bus, "ADDRESS_SHIFT", 17),
        (ppi8255, "MODE_SET", 0x40),  # reached through a closure
        (Machine, "port", Machine.intended),
        (CpuState, "fields", {"first_of_all": int, **CpuState.fields}),
        (cache, "version", lambda name: "0.1"),
        (bounds, "checks_bounds", lambda: True),
    ]
    changed = []
    for change in changes:
        with monkeypatch.context() as patch:
            patch.setattr(*change)
            changed.append(cache.file_name() != key)
    assert changed == [True, False, True, True, True, True, True, True]


def test_the_key_follows_enums_tables_and_default_arguments():
    def digest(constant, default=0):
        def entry(number=default):
            return constant, number

        return source_digest([entry])

    constants = [
        IntEnum("Side", "A B"),
        IntEnum("Side", "B A"),
        np.array([1, 2]),
        np.array([1, 3]),
        (1,),
        (2,),
    ]
    assert len({*map(digest, constants), digest((1,), default=1)}) == len(constants) + 1
    assert digest(IntEnum("Side", "A B")) == digest(constants[0])


def test_the_functions_that_are_always_inlined_leave_no_symbol():
    """`speculate` shows that numba still names its functions as `symbol_prefix` expects."""
    code, functions = cache._object_code(), (*inlining.ALWAYS_INLINED, speculate)
    assert [each for each in functions if inlining.symbol_prefix(each).encode() in code] == [speculate]
