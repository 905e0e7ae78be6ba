import math
import re

import pandas as pd
import pytest
from pytest import approx

from busvote.analysis.mil217.handbook import models
from busvote.analysis.mil217.parameters import Parameters
from busvote.analysis.mil217.placement import read_board
from busvote.analysis.mil217.prediction import predict
from busvote.analysis.mil217.sweeps import rates_by_environment, rates_by_temperature
from busvote.files.errors import InputWarning

SMALL = "Reference,Value\nU1,MC68000\nR1-R10,10k\nD1,1N4148\nK1,Relay"


@pytest.mark.parametrize(
    ("quality", "expected"),
    [
        ("commercial", 0.17 * 10 + 10 * 0.016 * 10 + 0.0075 * 8 + 0.12 * 2.9),
        ("military", 0.17 + 10 * 0.016 + 0.0075 + 0.12 * 1.5),
        ("space", 0.17 * 0.25 + 10 * 0.016 * 0.03 + 0.0075 * 0.7 + 0.12 * 0.6),
    ],
)
def test_a_count_is_the_sum_of_appendix_a(saved, quality, expected):
    result = predict(saved(SMALL), quality=quality)
    assert (result.rate_per_million_hours, result.mtbf) == (approx(expected), approx(1e6 / expected))
    assert [part.marks for part in result.parts[1:3]] == [("recomputed",), ("one source",)]


def test_an_unmatched_part_is_listed_and_warned_of(saved):
    with pytest.warns(InputWarning, match="leaves out 1 unmatched part.*line 5, Relay .K1.: .* in CL"):
        assert [row.value for row in predict(saved(SMALL), "cl").unmatched] == ["Relay"]
    with pytest.warns(InputWarning):
        assert math.isnan(predict(saved("Reference,Value\nU1,XYZ9000")).mtbf)


def test_defaults_are_told_apart_from_what_was_given(saved):
    part = predict(saved("Ref,Value,Footprint\nU1,MC68000,DIP-64"), "GM", "stress", temperature=50).parts[0]
    assert part.inputs == {"pins": 64, "ambient_celsius": 50}
    assert part.assumed == {
        "word_bits": 16,
        "junction_celsius": 70,
        "quality": "commercial",
        "seal": "plastic",
        "years_in_production": 2,
    }


@pytest.mark.filterwarnings("error")
def test_the_example_board_fills_every_role(examples):
    result = predict(examples / "board.csv", method="stress", libraries=[examples / "library.toml"])
    assert all(result.rate_by_role.values())
    assert sum(result.rate_by_role.values()) == approx(result.rate_per_million_hours)
    assert sum(part.share for part in result.parts) == approx(1)


def test_sweeps(saved):
    board = read_board(saved(SMALL))
    by_temperature = rates_by_temperature(board).set_index("temperature")["rate_per_million_hours"]
    assert by_temperature[40] == approx(predict(board, method="stress").rate_per_million_hours)
    assert by_temperature.loc[:85].is_monotonic_increasing
    assert by_temperature.loc[90:].isna().all()  # beyond the relay's rating
    by_environment = rates_by_environment(board).set_index("environment")
    assert by_environment.loc["GB", "rate_per_million_hours"] == approx(0.93 + 0.37 + 0.00752 + 0.1421)
    assert by_environment["unmatched"].tolist() == [0] * 13 + [1]


def test_the_command(cli, saved, tmp_path):
    bom = saved(SMALL + "\nC1,=$x^$[red]\nU9,XYZ9000")
    finished = cli("predict", bom, "--environment", "GF", "--json", "-o", tmp_path / "out")
    assert finished.json["rate_per_million_hours"] == approx(3.708 + 0.26)
    assert finished.json["unmatched"][0]["designators"] == ["U9"]
    assert "too low" in finished.err
    assert pd.read_csv(tmp_path / "out" / "rates.csv")["value"].tolist()[-2:] == ["'=$x^$[red]", "XYZ9000"]
    assert "=$x^$[red]" in (tmp_path / "out" / "contributors.svg").read_text()
    assert "Ambient temperature (°C)" in (tmp_path / "out" / "temperature.svg").read_text()
    printed = cli("predict", bom, "--details").out
    assert "at least 3.968 per million hours" in printed
    assert "lambda_g=0.17, pi_q=10" in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--environment XX", "choose from GB, GF"),
        ("--method guess", "choose from count, stress"),
        ("--quality best", "choose from commercial"),
        ("--temperature 50", "use the method stress"),
        ("--temperature nan --method stress", "outside the models"),
        ("--library absent.toml", "no such file"),
    ],
)
def test_bad_options(cli, saved, options, message):
    finished = cli("predict", saved(SMALL), *options.split())
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


def test_the_manual_names_every_parameter_and_model(examples):
    words = set(re.findall(r"[\w-]+", (examples.parents[1] / "docs" / "parts.md").read_text()))
    assert set(Parameters.model_fields) - words == set()
    assert {word for name in models() for word in name.split(".")} - words == set()
