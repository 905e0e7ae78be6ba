from pathlib import Path

import pytest
from numpy.testing import assert_allclose

EXAMPLES = Path(__file__).parents[2] / "examples" / "markov"
TMR = EXAMPLES / "tmr-repaired.toml"


def test_a_stiff_model(cli):
    found = cli(
        "markov", TMR, "--time", 1e6, "--time", 0, "--set", "lambda=1e-9", "--set", "mu=10", "--json"
    ).json
    assert found["time"] == [1e6, 0]
    assert_allclose(found["mttf"], (5e-9 + 10) / 6e-18, rtol=1e-12)
    assert_allclose(found["unreliability"], [6e-19 * (1e6 - 0.1), 0], rtol=1e-8)


def test_a_model_that_never_fails(cli):
    assert cli("markov", TMR, "--set", "lambda=0", "--json").json["mttf"] == "inf"


@pytest.mark.parametrize("example", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.stem)
def test_examples_print_and_draw(cli, example, tmp_path):
    done = cli("markov", example, "--time", 100, "--diagram", tmp_path / "states.svg")
    assert "MTTF" in done.out
    assert "(fail-unsafe)" in (tmp_path / "states.svg").read_text()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('to = "two"', 'to = "tow"', "unknown state 'tow'"),
        ("3 * lambda", "3 * lambad", "did you mean 'lambda'"),
        ("lambda = 1e-5", "lambda = -1e-5", "negative"),
        ("lambda = 1e-5", "lambda = true", "parameters.lambda"),
        ("rate =", "rat =", "did you mean 'rate'"),
        ('"fail-unsafe"', '"unsafe"', "did you mean 'fail-unsafe'"),
    ],
)
def test_bad_files(cli, tmp_path, old, new, message):
    path = tmp_path / "bad.toml"
    path.write_text(TMR.read_text().replace(old, new))
    done = cli("markov", path, "--time", 1)
    assert (done.status, done.out) == (2, "")
    assert "bad.toml" in done.err and message in done.err
