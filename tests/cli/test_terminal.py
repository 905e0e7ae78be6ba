"""What a user sees: numbers whole in a narrow terminal, a sign of life in a long wait, and the version."""

import os
import re
import signal
import sys
import time
from collections import Counter
from importlib.metadata import version
from pathlib import Path
from types import SimpleNamespace

import pytest
from stand_ins import wait_until

from busvote.cli import output
from busvote.cli.commands import coverage
from busvote.files import progress

ROOT = Path(__file__).parents[2]
NUMBER = re.compile(r"\d[\w.,+%-]*")


def as_terminal(monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda _: True, raising=False)


def on_screen(text, columns):
    """The terminal itself folds what is too long, wherever that falls."""
    lines = re.sub(r"\x1b\[[0-9;?]*\w", "", text).split("\n")
    return "\n".join(line[at : at + columns] for line in lines for at in range(0, len(line), columns))


@pytest.mark.parametrize(
    "command",
    [
        "coverage 61/64",
        "coverage ../tests/injector/format-1",
        "rams dual-duplex --coverage 61/64 --repair-rate 0.125 --time 8760 --time 87600",
        "markov markov/2oo3.toml --time 1 --time 8760 --time 87600",
        "rbd diagrams/bridge.toml --time 1000",
        "fta trees/level-crossing.xml --time 1000 --cut-sets --importance",
        "predict parts/board.csv --details",
        "spares spares/units.csv --turnaround 504 --target 0.002",
        "run --arch dual-duplex --cycle-limit 3000 --fault cpu0.pc:4:flip@1200 --trace",
        "rams --help",
    ],
)
def test_no_number_is_broken_or_lost(cli, monkeypatch, command):
    monkeypatch.chdir(ROOT / "examples")
    whole = Counter(NUMBER.findall(cli(*command.split()).out))
    assert whole
    for columns in (40, 60):
        as_terminal(monkeypatch, columns)
        seen = Counter(NUMBER.findall(on_screen(cli(*command.split()).out, columns)))
        assert seen.keys() == whole.keys() and seen >= whole


def test_each_piece_of_a_wide_table_names_its_rows(capsys, monkeypatch):
    rows = [("a", "x", 1111111, 2222222), ("a", "y", 3333333, 4444444)]
    as_terminal(monkeypatch, 20)
    output.print_table(["k", "l", "m", "n"], rows)
    found = re.findall(r"a +(\w) +(\d+)", capsys.readouterr().out)
    assert found == [("x", "1111111"), ("y", "3333333"), ("x", "2222222"), ("y", "4444444")]
    as_terminal(monkeypatch, 10)
    output.print_table(["k", "l", "m", "n"], rows[:1])
    assert capsys.readouterr().out == "k: a\nl: x\nm: 1111111\nn: 2222222\n\n"


@pytest.fixture
def heard(capsys, monkeypatch):
    """Every wait is long. Gives a function of all that has been said on standard error."""
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(progress, "_TICK_SECONDS", 0.005)
    said = []

    def so_far():
        with progress._printing:
            said.append(capsys.readouterr().err)
        return "".join(said)

    return so_far


@pytest.mark.parametrize("columns", [40, 60])
def test_a_bar_keeps_its_figures_whole_and_is_erased(heard, monkeypatch, columns):
    as_terminal(monkeypatch, columns)
    with progress.stage("Recording the fault-free run", shown=True) as work:
        work.update(12_345_678, 50_000_000)
        wait_until(lambda: "left" in heard())
        assert re.search(
            r"12,345,678 of 50,000,000 \d:\d\d left", on_screen(heard().split("\r")[-1], columns)
        )
    assert heard().endswith("\x1b[2K")


def test_a_pipe_gets_a_line_for_each_stage_and_another_now_and_then(heard, monkeypatch):
    with progress.stage("Working", shown=True):
        wait_until(heard)
        for number in progress.counted("Rows", range(2)):
            monkeypatch.setattr(progress, "REPEAT_SECONDS", 0 if number else 1e9)
            wait_until(lambda number=number: f"Rows: {number} of 2" in heard())
            time.sleep(0.03)
    lines = re.sub(r"\d:\d\d", "T", heard()).splitlines()
    assert lines[:3] == ["Working: T so far", "Rows: 0 of 2, T so far", "Rows: 1 of 2, T left"]


def test_the_time_left_goes_by_the_work_of_this_run_alone(monkeypatch):
    now = [100.0]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    resumed = progress.Stage("single", total=1000)
    resumed.start_at(400)
    now[0] += 20
    resumed.update(500)
    assert resumed.figures() == ("500 of 1,000", "1:40 left")


def test_a_gauge_gives_the_count_and_its_first_leap_does_not_count_as_speed(monkeypatch):
    now, cycle = [100.0], [9000]
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: now[0]))
    work = progress.Stage("Running", total=10_000)
    work.follow(lambda: cycle[0])
    now[0] += 2
    assert work.figures() == ("9,000 of 10,000", "0:02 so far")
    now[0], cycle[0] = 103, 9100
    assert work.figures() == ("9,100 of 10,000", "0:09 left")
    now[0], cycle[0] = 120, 10_500
    assert work.figures() == ("10,000 of 10,000", "0:20 so far")


def test_a_pipe_gets_the_first_time_left_at_once(heard):
    with progress.stage("Rows", 2, shown=True) as work:
        wait_until(lambda: "so far" in heard())
        work.update(1)
        wait_until(lambda: "left" in heard())
        time.sleep(0.03)
    assert len(heard().splitlines()) == 2


@pytest.mark.parametrize(("patience", "shown"), [(60, True), (0, False)])
def test_a_short_wait_is_silent_and_so_is_a_stage_that_is_not_shown(heard, monkeypatch, patience, shown):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", patience)
    with progress.stage("Working", shown=shown):
        time.sleep(0.03)
    assert heard() == ""


def test_any_command_shows_a_long_wait(cli, heard, monkeypatch):
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    monkeypatch.setattr(coverage, "print_json", lambda _: wait_until(heard))
    cli("coverage", "61/64", "--json")
    assert heard().startswith("Working: ")


def test_ctrl_c_in_a_destructor_still_ends_the_command(cli, monkeypatch):
    class Interrupting:
        def __del__(self):
            raise KeyboardInterrupt

    monkeypatch.setattr(coverage, "print_json", lambda _: Interrupting() is None or wait_until(bool))
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert cli("coverage", "61/64", "--json").status == 130
    finally:
        signal.signal(signal.SIGINT, before)


def test_the_version(cli):
    done = cli("--version")
    assert (done.status, done.out) == (0, f"busvote {version('busvote')}\n")


def test_without_a_home_matplotlib_is_given_a_folder(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("HOME", str(tmp_path / "absent"))
    monkeypatch.setenv("MPLCONFIGDIR", "to be restored")
    monkeypatch.delenv("MPLCONFIGDIR")
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    cli("--version")
    assert Path(os.environ["MPLCONFIGDIR"]).parent.parent == tmp_path
