import math

import pytest
from numpy.testing import assert_allclose
from tallies import group, tally

from busvote.analysis.coverage import Evidence
from busvote.analysis.hazard.break_even import break_even
from busvote.analysis.hazard.comparison import compare_architectures
from busvote.analysis.rams.architectures import architecture_model
from busvote.analysis.rams.parts import paper_parts


def compare(scale=1, **unsafe):
    names = [name.replace("_", "-") for name in unsafe]
    campaigns = [
        Evidence(
            name,
            tally(
                group(scale * n, "unsafe"), group(scale * (90 - n), "degraded"), group(scale * 10, "masked")
            ),
        )
        for name, n in zip(names, unsafe.values(), strict=True)
    ]
    return compare_architectures([paper_parts(name) for name in names], campaigns, [1000])


@pytest.fixture(scope="module")
def comparison():
    return compare(single=60, avtmr=0, dual_duplex=5)


def test_both_readings(comparison):
    dual = comparison.architectures["dual-duplex"]
    assert (dual.papers_method.coverage, dual.like_for_like.coverage) == (0.85, 0.95)
    assert_allclose(dual.papers_method.mttf, (1 + 0.85 / 2) / 14.235938e-6)


def test_architectures_rank_by_rate_times_uncovered_share(comparison):
    assert [(each.safer, each.than, each.settled) for each in comparison.rankings] == [
        ("avtmr", "dual-duplex", False),
        ("avtmr", "single", True),
        ("dual-duplex", "single", True),
    ]
    assert_allclose(comparison.rankings[2].ratio, 7.765107 * 60 / (14.235938 * 5))


def test_the_injections_asked_for_do_settle_the_ranking(comparison):
    scale = 1 + comparison.rankings[0].more_injections / 200
    assert compare(math.ceil(scale), avtmr=0, dual_duplex=5).rankings[0].settled
    assert not compare(math.ceil(scale) - 1, avtmr=0, dual_duplex=5).rankings[0].settled


def test_a_crossover_is_where_the_closed_forms_meet(comparison):
    (hours,) = [
        c.hours for c in comparison.crossovers if (c.ahead, c.overtaken_by) == ("dual-duplex", "single")
    ]
    board = math.exp(-14.235938e-6 * hours)
    assert_allclose(1.85 * board - 0.85 * board**2, math.exp(-7.765107e-6 * hours))


def test_break_even_against_a_rival_that_is_one_series_rate():
    def against(rate):
        rival = architecture_model("avtmr", {"processor": 0, "voter": 0, "rest": 0, "output": rate})
        return break_even(1e-5, rival, rate, 1e4)

    found, board = against(8e-6), math.exp(-0.1)
    assert_allclose([found.mttf, found.hazard_rate], [0.5, 0.2])
    assert_allclose(found.reliability, (math.exp(-0.08) - board) / (board - board**2))
    assert (against(1e-7).mttf, against(1e-4).mttf) == (None, 0)
