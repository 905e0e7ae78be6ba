"""What is said of a user's C program: the lines that never run, who detects, and replays by symbol."""

import shlex
from dataclasses import replace

import pandas as pd
import pytest
from compiled import compiled, needs_gcc

import busvote
from busvote.emulator.target import Symbol
from busvote.injector.escapes.command import with_faults

PROGRAM = """#define PORT(address) (*(volatile unsigned char *)(address))
volatile unsigned short count, check, forced;
void fail_safe(void) { PORT(0x200015) = 0; for (;;) ; }
void reset(void) {
    PORT(0x200017) = 0x80;
    for (count = 0, check = 0xffff; ; count++, check--) {
        if ((count ^ check) != 0xffff)
            fail_safe();
        if (PORT(0x200005))
            PORT(0x200013) = 0; /* stop the motor */
        if (count == 12)
            PORT(0x200011) = 1;
        PORT(0x200015) = count >> 2 | forced;
    }
}
"""
NEVER_RUN = ["main.c:3", "main.c:8", "main.c:10", "main.c:12"]
SETTINGS = {
    "cycle_limit": 600,
    "vital": 1,
    "tolerance_cycles": 40,
    "watch_cycles": 100,
    "handlers": "fail_safe",
}
QUIETLY = {"jobs": 1, "progress": False}


@pytest.fixture(scope="module")
def firmware(tmp_path_factory):
    return compiled(tmp_path_factory.mktemp("firmware"), PROGRAM, "-g -O0")


def campaign_of(firmware, folder, **changes):
    faults = ["ram0.check+1:3:stuck0@100", "ram0.count+1:2:flip@150"]
    return busvote.inject(firmware, "single", folder, fault_list=faults, **SETTINGS | changes, **QUIETLY)


@needs_gcc
def test_the_lines_that_never_run_follow_the_stimulus_and_the_cycle_limit(cli, firmware, tmp_path):
    # The twelfth round comes after the cycle limit, but within the time for which the run is recorded.
    campaign = campaign_of(firmware, tmp_path / "idle")
    assert cli("coverage", campaign.folder, "--not-run", "--json").json["not_run"] == NEVER_RUN
    assert "main.c:10 reset PORT(0x200013) = 0;" in " ".join(
        cli("coverage", campaign.folder, "--not-run").out.split()
    )
    assert busvote.coverage(campaign).not_run is None
    (tmp_path / "in.csv").write_text("cycle,lines\n300,1\n")
    longer = campaign_of(firmware, tmp_path / "busy", stimulus=tmp_path / "in.csv", cycle_limit=1200)
    assert busvote.coverage(longer, not_run=True).not_run == ("main.c:3", "main.c:8")


@needs_gcc
def test_code_that_the_optimiser_puts_behind_a_line_does_not_run_that_line(tmp_path):
    """A hoisted load gets no line of its own, so a jump to it lands in the middle of the line before."""
    jump = '__asm__("bra 1f");\n__asm__("nop; 1: nop");'
    path = compiled(
        tmp_path, PROGRAM.replace("PORT(0x200017) = 0x80;", f"PORT(0x200017) = 0x80; {jump}"), "-g -O0"
    )
    campaign = campaign_of(path, tmp_path / "out")
    assert busvote.coverage(campaign, not_run=True).not_run[:3] == ("main.c:3", "main.c:6", "main.c:9")


@needs_gcc
def test_an_inlined_line_is_listed_under_its_own_function(cli, tmp_path):
    campaign = campaign_of(
        compiled(tmp_path, PROGRAM.replace("void fail", "static void fail"), "-g -O2"), tmp_path / "out"
    )
    shown = " ".join(cli("coverage", campaign.folder, "--not-run").out.split())
    assert "main.c:3 fail_safe " in shown and "main.c:10 reset " in shown


@needs_gcc
def test_an_empty_list_is_never_given_for_want_of_source_lines(cli, tmp_path):
    path = compiled(tmp_path, PROGRAM, "-O0")
    campaign = campaign_of(path, tmp_path / "out", handlers=None)
    done = cli("coverage", campaign.folder, "--not-run")
    assert done.status == 2 and "-g" in done.err
    path.unlink()
    done = cli("coverage", campaign.folder, "--not-run")
    assert done.status == 2 and "fw.elf" in done.err
    assert cli("coverage", "61/64", "--not-run").status == 2
    with pytest.raises(busvote.InputError, match="whole campaign"):
        busvote.coverage(campaign.results(), not_run=True)


@needs_gcc
def test_a_summary_leads_with_all_detectors_and_a_replay_names_the_variable(cli, firmware, tmp_path):
    campaign = campaign_of(firmware, tmp_path)
    shown = " ".join(cli("coverage", tmp_path).out.split())
    assert shown.index("by any detector all 2 2") < shown.index("checker detection all 0 2")
    assert "checkers alone" in cli("coverage", tmp_path, "--min-detection", 0.1).err
    row = campaign.results().iloc[0]
    listed = busvote.coverage(campaign, list=row["outcome"]).listed[0]
    assert listed.fault == row["fault"] and listed.command.endswith("--fault ram0.check+1:3:stuck0@100")
    assert cli(*shlex.split(listed.command)[1:], "--json").json["detected_at"] == row["detected_at"]


def test_a_replay_keeps_the_address_where_a_name_would_not_lead_back_to_it():
    names = {"twice": (0x100000, 0x100004), "has:colon": (0x100008,), "count.0": (0x10000C,)}
    symbols = tuple(Symbol(name, each, 4, False) for name, found in names.items() for each in found)
    target = replace(busvote.load_target(), symbols=symbols)
    kept = [f"ram0.{each:#08x}:1:flip@5" for each in (0x100004, 0x100008, 0x100010)]
    commands = with_faults("run", [*kept, "ram0-1.0x10000f:1:flip@5 cpu0.d0:1:flip@9"], target)
    assert [shlex.split(each)[-1] for each in commands] == [
        *kept,
        "ram0-1.count.0+3:1:flip@5 cpu0.d0:1:flip@9",
    ]


@needs_gcc
def test_a_study_reports_all_three(cli, firmware, tmp_path):
    (tmp_path / "study.toml").write_text(
        f"""architectures = ["single"]
        faults = {{ count = 60, sites = ["ram0.count", "ram0.forced"] }}
        plant = {{ vital = 0xFF, tolerance_cycles = 10 }}
        firmware = {{ image = "{firmware}", cycle_limit = 600, handlers = ["fail_safe"] }}"""
    )
    done = cli("compare", tmp_path / "study.toml", "-o", tmp_path / "out", "--jobs", 1)
    assert done.status == 0 and "Checker Firmware Watchdog Any" in " ".join(done.out.split())
    page, tables = (tmp_path / "out/report.html").read_text(), tmp_path / "out/tables"
    assert "First by firmware" in page and "stop the motor" in page
    assert pd.read_csv(tables / "not_run.csv")["source"].tolist() == NEVER_RUN
    covered = pd.read_csv(tables / "coverage.csv").query("faults == 'all'").set_index("measure")["covered"]
    assert covered["detection"] == 0 < covered["detection_by_firmware"] == covered["detection_by_any"]
    replays = pd.read_csv(tables / "escapes.csv").query("campaign == 'main'")["replay"]
    assert len(replays) and replays.str.contains(r"--fault ram0\.(?:count|forced)").all()
