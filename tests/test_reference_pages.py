"""The reference pages show what their commands really print, and name only files that exist."""

import re
import shlex
from pathlib import Path

import pytest
from tutorial import is_excerpt, steps

from busvote.injector.workers import pool

ROOT = Path(__file__).resolve().parents[1]


@pytest.mark.parametrize("page", ["faults.md", "campaigns.md", "firmware.md", "rules.md", "validation.md"])
def test_the_output_after_a_command_is_what_it_prints(page, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pool, "available_cores", lambda: 1)
    with_output = [(script, shown) for script, shown in steps(ROOT / "docs" / page) if shown]
    assert with_output
    for script, shown in with_output:
        for line in script.splitlines():
            done = cli(*shlex.split(line)[1:])
            assert done.status == 0, done.err
        assert is_excerpt(shown, done.out), f"{script} now prints:\n{done.out}"


def test_the_contributors_page_names_files_that_exist():
    page = (ROOT / "CONTRIBUTING.md").read_text()
    paths = re.findall(r"`(\w+/[\w./]*)`", page) + re.findall(r"\]\(([^)#]+)", page)
    scripts = [f"benchmarks/{name}" for name in re.findall(r"^\| `(\w+\.py)`", page, re.MULTILINE)]
    assert paths and scripts
    assert [path for path in paths + scripts if not (ROOT / path).exists()] == []
