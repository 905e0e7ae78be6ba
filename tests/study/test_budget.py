"""`compare --minutes`, and a study's folder, on a program of a few dozen cycles."""

import json
import re
import shutil
import tomllib
from unittest import mock

import pandas as pd
import pytest
from studies import write_tiny

from busvote import InputError, InputWarning, compare, open_campaign
from busvote.injector.store.writer import locked
from busvote.study import injection
from busvote.study.budget import runner, sampling
from busvote.study.budget.clock import Budget
from busvote.study.budget.rounds import Rounds
from busvote.study.injection import Campaigns
from busvote.study.study_file import read_study, study_text

QUIETLY = {"jobs": 1, "report": False, "progress": False}
CEILING = 1000
AMPLE = 60  # minutes, so that only the ceiling ends a study, however loaded the machine is


def study_file(folder, architectures, faults=""):
    write_tiny(folder)
    path = folder / "study.toml"
    path.write_text(f"architectures = {architectures}\nfirmware.image = 'tiny.bin'\n[faults]\n{faults}")
    return path


class Injected(Exception):
    pass


def inject(study, folder, **options):
    """Runs a study as far as its campaigns, and gives those. Solving its models would take seconds."""

    def stop(*campaigns):
        raise Injected(Campaigns(*campaigns))

    with mock.patch("busvote._compare.evaluate", stop), pytest.raises(Injected) as stopped:
        compare(study, folder, **QUIETLY | options)
    return stopped.value.args[0]


def campaigns(done):
    found = {("strikes", each.strikes): open_campaign(each.campaign) for each in done.strike_limits}
    for name, each in done.injected.items():
        found |= {(name, role): one for role, one in {"main": each.main, **each.measured.campaigns}.items()}
    return found


def faults_in(campaign):
    return campaign.results(["fault"])["fault"].tolist()


def experiments_run(monkeypatch):
    """Gives a list of the experiments that the rounds run from now on, timing faults apart."""
    run = []

    def noting(injector, tasks, *more):
        run.extend((task.machine.architecture, text) for task in tasks if task.journal for text in task.texts)
        return runner.run_tasks(injector, tasks, *more)

    monkeypatch.setattr(sampling, "run_tasks", noting)
    return run


@pytest.fixture(scope="module")
def budgeted(tmp_path_factory):
    """A study whose time runs out in its third round, so that its sizes are uneven."""
    home = tmp_path_factory.mktemp("budget")
    study, grow = study_file(home, ["avtmr", "dual-duplex"]), sampling.StudySampling.grow

    def running_out(self, sizes, label, go_on):
        if label == "Round 3":
            patch.setattr(Budget, "left", -1e9)
        some = [each for each in sizes if not each.size or not each.counting or len(each.key) % 4 == 0]
        return grow(self, {each: min(sizes[each], each.size + 4) for each in some}, label, go_on)

    with pytest.MonkeyPatch.context() as patch, pytest.warns(InputWarning, match="round 3 did not end"):
        patch.setattr(sampling.StudySampling, "grow", running_out)
        done = inject(study, home / "out", minutes=AMPLE, faults=CEILING)
    (home / "as-run.toml").write_text(study_text(done.study))
    return home, done


def test_the_study_as_run_gives_the_same_rows_and_figures(budgeted, tmp_path):
    home, first = budgeted
    again = inject(home / "as-run.toml", tmp_path)
    before, after = campaigns(first), campaigns(again)
    assert before.keys() == after.keys()
    assert {"after-dead-checker", "after-lane-loss", "standby"} <= {role for _, role in after}
    for key, campaign in before.items():
        pd.testing.assert_frame_equal(campaign.results(), after[key].results())
    for name, each in first.injected.items():
        assert each.design.hazard_rate({}).bounds() == again.injected[name].design.hazard_rate({}).bounds()


def test_a_second_run_keeps_the_pools_and_rows_and_grows_into_the_fixed_study(
    budgeted, tmp_path, monkeypatch
):
    home, first = budgeted
    study, run = study_file(tmp_path, ["avtmr"]), experiments_run(monkeypatch)
    second = inject(study, shutil.copytree(home / "out", tmp_path / "out"), minutes=AMPLE, faults=CEILING)
    assert second.study.faults.sizes["avtmr"].pools == first.study.faults.sizes["avtmr"].pools
    before, after = campaigns(first), campaigns(second)
    for role in ("main", "lanes", "after-lane-loss"):
        old, new = set(faults_in(before["avtmr", role])), set(faults_in(after["avtmr", role]))
        assert old < new and not old & {text for architecture, text in run if architecture.name == "avtmr"}
    # At its ceiling, a campaign is the one that a study of fixed size would run.
    fixed = campaigns(inject(study, tmp_path / "out", faults=CEILING))
    assert all(fixed[key].folder == after[key].folder for key in (("avtmr", "main"), ("avtmr", "shared")))


def test_pairs_that_had_no_time_are_marked_and_leave_the_pools_to_a_later_run(tmp_path, monkeypatch):
    study, lost = study_file(tmp_path, ["avtmr"]), "after-lane-loss"
    with monkeypatch.context() as patch:
        patch.setattr(Rounds, "_attempt", lambda *_: None)
        patch.setattr(Rounds, "_open", lambda *_: None)
        patch.setattr(Rounds, "run", Rounds._first_round)
        first = inject(study, tmp_path / "out", minutes=AMPLE, faults=6)
        # An earlier run may have stored a useless pool, from which it drew no pair.
        (state,) = tmp_path.glob("out/campaigns/avtmr/rounds-*/sizes.json")
        pools = {f"0/{lost}": dict.fromkeys(first.study.faults.sizes["avtmr"].pools[lost], 0)}
        state.write_text(json.dumps(json.loads(state.read_text()) | {"pools": pools}))
        second = inject(study, tmp_path / "out", minutes=AMPLE, faults=6)
    assert second.study.faults.sizes["avtmr"].pools == first.study.faults.sizes["avtmr"].pools
    found = first.injected["avtmr"]
    assert "time budget" in found.measured.not_run[lost]
    assert found.design.failure_rate().stand_in_share[0] > 0.1


def test_the_command_writes_the_sizes_that_it_reached(cli, tmp_path):
    study = study_file(tmp_path, ["single"])
    found = cli(
        "compare", study, "--minutes", AMPLE, "--faults", 6, "--jobs", 1, "-o", tmp_path, "--json"
    ).json
    settings = tomllib.loads((tmp_path / "study-as-run.toml").read_text())["faults"]
    assert "minutes" not in settings and found["study"]["faults"]["minutes"] == AMPLE
    assert (
        settings["sizes"]["single"]["main"] == found["architectures"]["single"]["measured"]["injected"] == 6
    )
    assert min(settings["sizes"]["single"]["campaigns"]["common-cause"].values()) > 0


def test_an_interrupted_round_keeps_its_rows(tmp_path, monkeypatch):
    study, run, take = study_file(tmp_path, ["single"]), experiments_run(monkeypatch), runner.Journal.add
    kept = []

    def interrupted(journal, rows):
        if len(kept) > 10:
            raise KeyboardInterrupt
        take(journal, rows)
        kept.extend(rows["fault"].to_pylist())

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(runner.Journal, "add", interrupted)
        inject(study, tmp_path / "out", minutes=AMPLE, faults=20)
    run.clear()
    inject(study, tmp_path / "out", minutes=AMPLE, faults=20)
    assert run and not {text for _, text in run} & set(kept)
    assert not list(tmp_path.glob("out/campaigns/*/rounds-*/*.parquet"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("[faults]", "[faults]\nminutes = 1"), "delete one of the two"),
        (("count = ", "count = 1"), "sizes fix the largest main campaign"),
        (("sizes.avtmr", "sizes.tmr"), "faults.sizes names 'tmr'"),
        (("campaigns.lanes", "campaigns.lane"), "campaigns names 'lane'"),
    ],
)
def test_sizes_that_do_not_fit_are_refused(budgeted, tmp_path, change, message):
    text = (budgeted[0] / "as-run.toml").read_text()
    (tmp_path / "s.toml").write_text(text.replace(*change))
    with pytest.raises(InputError, match=message):
        compare(tmp_path / "s.toml", tmp_path / "out", **QUIETLY)


def test_options_replace_the_sizes(budgeted):
    path = budgeted[0] / "as-run.toml"
    assert study_text(read_study(path)) == path.read_text()
    assert (read_study(path, faults=7).faults.sizes, read_study(path, faults=7).faults.count) == (None, 7)
    faults = read_study(path, minutes=2).faults
    assert faults.sizes is None and "count" not in faults.model_fields_set


@pytest.mark.parametrize("minutes", ["0", "-1", "nan", "inf", "1e-6"])
def test_a_bad_or_hopeless_budget_is_refused_and_writes_nothing(cli, tmp_path, minutes):
    done = cli("compare", study_file(tmp_path, ["single"]), "--minutes", minutes, "-o", tmp_path / "a/out")
    assert (done.status, done.out, done.err.count("\n")) == (2, "", 1) and "--minutes" in done.err
    assert bool(re.search(r"too short: .* give --minutes [\d.]+ or more", done.err)) == (minutes == "1e-6")
    assert ("try 1 minute for short firmware" in done.err) == (minutes != "1e-6")
    assert not (tmp_path / "a").exists()


@pytest.mark.parametrize("damage", ["", '{"format": 2}', None])
def test_a_campaign_with_a_damaged_manifest_is_set_aside_and_run_again(tmp_path, damage):
    study = study_file(tmp_path, ["single"], "count = 10")
    main = inject(study, tmp_path).injected["single"].main
    faults, manifest = faults_in(main), main.folder / "campaign.json"
    manifest.unlink() if damage is None else manifest.write_text(damage)
    with pytest.warns(InputWarning, match="manifest is missing or damaged"):
        inject(study, tmp_path)
    assert faults_in(main) == faults
    assert pd.read_parquet(f"{main.folder}.damaged-1/results")["fault"].tolist() == faults


def test_a_second_study_in_one_folder_is_refused(cli, tmp_path):
    with locked(tmp_path / "out", "study"):
        done = cli("compare", study_file(tmp_path, ["single"]), "-o", tmp_path / "out")
    assert done.status == 2 and "another study is writing here" in done.err


def test_a_fixed_study_says_how_long_it_will_take(tmp_path, capsys, monkeypatch):
    study = study_file(tmp_path, ["single"], "count = 10")
    for folder, long_seconds, is_told, is_advised in (("a", 1e9, 1, 0), ("b", 0, 1, 1), ("b", 0, 0, 0)):
        monkeypatch.setattr(injection, "LONG_SECONDS", long_seconds)
        inject(study, tmp_path / folder, progress=True)
        said = capsys.readouterr().err
        assert (said.count("should take about"), said.count("--minutes")) == (is_told, is_advised)
