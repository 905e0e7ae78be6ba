import contextlib
import math
import random

import pytest

from busvote.files.errors import InputError
from busvote.files.numbers import parse_integer, parse_number


@pytest.mark.parametrize(
    ("text", "value"),
    [
        *[("0,125", 0.125), ("1,5E-06", 1.5e-6), (".5", 0.5), ("1.234", 1.234), ("1234,567", 1234.567)],
        *[("1,234.5", 1234.5), ("1.234,5", 1234.5), ("1,234,567", 1234567), ("1\u202f234,5", 1234.5)],
        *[("1'234", 1234), ("−２", -2)],
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == value


@pytest.mark.parametrize(
    "text", ["nan", "inf", "1e999", "1_000", "1,23,4", "10³", "5%", "0x10", "1 2", "9" * 5000]
)
def test_what_is_no_number(text):
    with pytest.raises(InputError):
        parse_number(text)


def test_a_mark_that_may_group_thousands():
    assert parse_number("1,234", ",") == 1.234
    for parse, text, mark in (
        (parse_number, "1,234", None),
        (parse_number, "1,234", "."),
        (parse_number, "1.234", ","),
        (parse_integer, "1.000", None),
    ):
        with pytest.raises(InputError, match=r"ambiguous.*thousands"):
            parse(text, mark)


def test_any_text_gives_a_finite_number_or_one_error():
    chance = random.Random(2)
    for _ in range(5000):
        with contextlib.suppress(InputError):
            assert math.isfinite(
                parse_number("".join(chance.choices("01999.,' e-²٣", k=chance.randrange(9))))
            )
