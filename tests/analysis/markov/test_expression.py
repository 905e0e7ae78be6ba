import random
from decimal import Decimal

import pytest

from busvote.analysis.markov.expression import evaluate, resolve
from busvote.files.errors import InputError


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3", 7),
        ("8 / 4 / 2 - 1 - 1", -1),
        ("-2^2", -4),
        ("2 ** 3 ** 2", 512),
        ("2^-1 * (λ + .5)", 1.25),
        ("sqrt(9) * exp(0) + ln(1)", 3),
        ("1 - c", 1e-13),
    ],
)
def test_values(text, value):
    assert float(evaluate(text, resolve({"λ": 2, "c": 0.9999999999999}))) == value


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 * lamda", "did you mean 'lambda'"),
        ("2 lambda", "write an operator"),
        ("1,5", "in place of ','"),
        ("(1", r"write \) at the end"),
        ("", "write a number"),
        ("1 / 0", "no finite value"),
        ("ln(0)", "no finite value"),
        ("9^9^9^9", "no finite value"),
        ("open('x')", "unknown function"),
        ("(" * 99 + "1" + ")" * 99, "nested over 64"),
        ("1+" * 9999, "10,000 characters"),
    ],
)
def test_errors(text, message):
    with pytest.raises(InputError, match=message):
        evaluate(text, {"lambda": Decimal(1)})


def test_parameters_come_in_any_order_but_not_in_a_loop():
    assert resolve({"a": "2 * b", "b": 3}) == {"a": 6, "b": 3}
    with pytest.raises(InputError, match="loop"):
        resolve({"a": "b", "b": "a"})


def test_any_text_gives_a_value_or_one_error():
    rng = random.Random(1)
    words = [*"0129.ex+-*/^() ²٣_\0", "exp(", "ln(", "sqrt(", "1e999", "1e-99999999999999999999", "nan"]
    values = 0
    for _ in range(4000):
        try:
            assert evaluate("".join(rng.choices(words, k=rng.randint(1, 7))), {"x": Decimal(3)}).is_finite()
            values += 1
        except InputError:
            pass
    assert values > 100
