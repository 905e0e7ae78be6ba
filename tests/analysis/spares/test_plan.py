import itertools
import math
import random
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson, spearmanr

from busvote.analysis.spares.plan import plan_spares
from busvote.analysis.spares.units import Unit, read_units
from busvote.files.errors import InputError, InputWarning

PAPER = read_units(Path(__file__).parents[3] / "examples/spares/units.csv")
PRINTED = [19, 24, 32, 29, 22, 21, 16, 6, 10, 63, 37, 5, 19, 63]


def lost(unit, bought):
    """Shortages a year, from the Poisson form of Erlang's formula."""
    demand, spares = unit.installed * unit.rate_per_million_hours / 1e6, unit.stock + np.asarray(bought)
    return 8760 * demand * poisson.pmf(spares, demand * 504) / poisson.cdf(spares, demand * 504)


def random_units(rng, prices):
    return [
        Unit(f"u{n}", rng.randint(1, 900), 10 ** rng.uniform(-1, 1.5), rng.randint(0, 4), price=price)
        for n, price in enumerate(prices)
    ]


def brute_force(units, prices, budget):
    counts = np.array(list(itertools.product(*(range(budget // price + 1) for price in prices))))
    counts = counts[counts @ prices <= budget]
    return sum(lost(unit, column) for unit, column in zip(units, counts.T, strict=True)).min()


def test_the_papers_table_but_for_its_two_wrong_rows():
    table = plan_spares(PAPER, 504, 0.002).units
    differing = {
        row.unit: row.spares for row, n in zip(table.itertuples(), PRINTED, strict=True) if row.spares != n
    }
    assert differing == {"MPU": 27, "LOWU": 8}


def test_no_share_out_of_units_is_better():
    for seed in range(40):
        rng = random.Random(seed)
        units, budget = random_units(rng, [None] * 4), rng.randint(0, 9)
        plan = plan_spares(units, 504, 0.01, budget)
        assert plan.units.buy.sum() == budget
        assert plan.shortages_per_year == pytest.approx(brute_force(units, [1] * 4, budget), rel=1e-10)


def test_no_share_out_of_money_is_better():
    for seed in range(120):
        rng = random.Random(seed)
        cents, budget = [rng.randint(150, 1200) for _ in range(4)], rng.randint(0, 2500)
        units = random_units(rng, [price / 100 for price in cents])
        plan = plan_spares(units, 504, 0.01, budget / 100, "money")
        assert plan.units.buy @ np.array(cents) <= budget
        assert plan.shortages_per_year == pytest.approx(brute_force(units, cents, budget), rel=1e-10)


def test_many_priced_units_against_the_textbook_knapsack():
    rng = random.Random(1)
    units, budget = random_units(rng, [rng.randint(5, 400) for _ in range(60)]), 9000
    best = np.zeros(budget + 1)
    for unit in units:
        options = enumerate(lost(unit, range(min(40, budget // unit.price + 1))))
        best = np.min(
            [np.append([np.inf] * n * unit.price, best)[: budget + 1] + x for n, x in options], axis=0
        )
    assert plan_spares(units, 504, 0.01, budget, "money").shortages_per_year == pytest.approx(
        best[-1], rel=1e-10
    )


def test_decimal_prices_add_up_exactly():
    assert plan_spares([Unit("a", 900, 9, price=0.1)], 504, 0.01, 0.3, "money").units.buy.tolist() == [3]


def test_a_budget_beyond_all_need_is_not_all_spent():
    plan = plan_spares(PAPER, 504, 0.002, 1e12)
    assert plan.shortages_per_year == 0
    assert plan.budget.spent == plan.units.buy.sum() < 10_000


def test_the_share_out_beats_the_papers_own():
    by_hand = [7, 8, 6, 8, 10, 8, 2, 2, 0, 4, 5, 0, 5, 11]
    assert plan_spares(PAPER, 504, 0.002, 76).shortages_per_year < sum(map(lost, PAPER, by_hand))


def test_prices_do_not_change_a_budget_in_units():
    priced = [replace(unit, price=n + 1) for n, unit in enumerate(PAPER)]
    with pytest.warns(InputWarning, match="--money"):
        plan = plan_spares(priced, 504, 0.002, 76)
    assert plan.units.buy.tolist() == plan_spares(PAPER, 504, 0.002, 76).units.buy.tolist()


def test_field_rates_intervals_and_ranks():
    field = plan_spares(PAPER, 504, 0.002).field
    rows = field.units.set_index("unit")
    exposure = 2434 * 8760 / 1e6
    assert rows.field_rate["REPU"] == pytest.approx(64 / exposure)
    assert poisson.sf(63, rows.low["REPU"] * exposure) == pytest.approx(0.025)
    assert poisson.cdf(64, rows.high["REPU"] * exposure) == pytest.approx(0.025)
    assert rows.high["TI4U"] == pytest.approx(-math.log(0.025) / (211 * 8760 / 1e6))
    assert (rows.predicted_rank["REPU"], rows.field_rank["REPU"], rows.field_rank["LOWU"]) == (1, 1, 3)
    assert field.ratio_low < field.ratio < field.ratio_high
    assert round(field.ratio) == 12
    assert field.rank_correlation == pytest.approx(spearmanr(rows.predicted_rate, rows.field_rate).statistic)


def test_verdicts_and_a_year_without_failures():
    units = [Unit("a", 1000, 1, failures_per_year=n) for n in (0, 9, 90)]
    assert plan_spares(units, 504, 0.01).field.units.verdict.tolist() == ["high", "agrees", "low"]
    field = plan_spares(units[:1], 504, 0.01).field
    assert (field.ratio, field.ratio_high, field.rank_correlation) == (math.inf, math.inf, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((0, 0.1), "turnaround"),
        ((math.nan, 0.1), "turnaround"),
        ((1e12, 0.1), "offered loads"),
        ((504, 0), "target"),
        ((504, 1), "target"),
        ((504, 0.1, -1), "budget"),
        ((504, 0.1, math.inf), "budget"),
        ((504, 0.1, 2.5), "whole number"),
        ((504, 0.1, 10, "money"), "'STGU' has none"),
    ],
)
def test_bad_settings(arguments, message):
    with pytest.raises(InputError, match=message):
        plan_spares(PAPER, *arguments)
