import math
from pathlib import Path
from xml.etree import ElementTree

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples/diagrams"


@pytest.mark.parametrize(("kind", "factor"), [("series", 1 / 3), ("parallel", 11 / 6), ("standby", 3)])
def test_the_papers_examples(cli, kind, factor):
    assert cli("rbd", EXAMPLES / f"three-in-{kind}.toml", "--json").json["mttf"] == pytest.approx(
        factor / 20.7e-6
    )


def test_the_bridge_by_conditioning_on_its_tie(cli):
    result = cli("rbd", EXAMPLES / "bridge.toml", "--time", 8760, "--time", 0, "--json").json
    feeder, tie, line = (math.exp(-8760 * rate) for rate in (2e-5, 5e-6, 1e-5))
    up = tie * (1 - (1 - feeder) ** 2) * (1 - (1 - line) ** 2) + (1 - tie) * (1 - (1 - feeder * line) ** 2)
    assert result["time"] == [8760, 0]
    assert result["reliability"] == pytest.approx([up, 1], rel=1e-12)
    assert result["unreliability"] == pytest.approx([1 - up, 0], rel=1e-12)


def test_tables_and_figures(cli, tmp_path):
    figures = ("--draw", tmp_path / "d.svg", "--plot", tmp_path / "p.svg")
    done = cli("rbd", EXAMPLES / "flight-control.toml", "--time", 8760, *figures)
    assert (done.status, done.err) == (0, "")
    assert "Importance at 8760 hours" in done.out
    assert "warm standby, switch 0.99" in (tmp_path / "d.svg").read_text()
    assert "Time (hours)" in (tmp_path / "p.svg").read_text()


def test_names_stay_text(cli, tmp_path):
    text = (
        (EXAMPLES / "bridge.toml")
        .read_text()
        .replace('"tie"', '"$전원$ <b>"')
        .replace("\ntie", '\n"$전원$ <b>"')
    )
    (path := tmp_path / "d.toml").write_text(text, "utf-16")
    assert "$전원$ <b>" in cli("rbd", path, "--time", 1, "--draw", tmp_path / "d.svg").out
    assert "$전원$ <b>" in "".join(ElementTree.parse(tmp_path / "d.svg").getroot().itertext())


@pytest.mark.parametrize("arguments", [("--time", -1), ("--time", "nan"), ("--plot", "p.pdf")])
def test_bad_options_write_nothing(cli, tmp_path, arguments):
    done = cli("rbd", EXAMPLES / "bridge.toml", "--draw", tmp_path / "d.svg", *arguments)
    assert (done.status, done.out, list(tmp_path.iterdir())) == (2, "", [])
