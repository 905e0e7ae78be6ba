import math

import pytest
from pytest import approx
from scipy.stats import binom, binomtest
from tallies import group, tally

from busvote.analysis.coverage import OUTCOMES, measure_coverage, parse_fraction
from busvote.files.errors import InputError

PAPER = tally(group(64, "degraded", "permanent"), group(61, "degraded"), group(3, "masked"))


def test_the_papers_fraction():
    found = parse_fraction("61/64")
    assert (found.estimate, round(found.low, 4), round(found.high, 4)) == (0.953125, 0.8691, 0.9902)
    assert (found.low, found.high) == approx(tuple(binomtest(61, 64).proportion_ci()))


def test_no_failures_still_give_a_bound_that_keeps_its_digits():
    found = parse_fraction(f"{10**14}/{10**14}")
    assert (found.uncovered, found.high) == (0, 1)
    assert found.uncovered_high == approx(-math.expm1(math.log(0.025) / 1e14), rel=1e-9, abs=0)


@pytest.mark.parametrize("text", ["65/64", "0/0", "-1/4", "0.5/1", "1/2/3", "", "nan", "9" * 5000 + "/1"])
def test_bad_fractions(text):
    with pytest.raises(InputError, match="COVERED/ACTIVATED"):
        parse_fraction(text)


def test_the_papers_mix():
    found = measure_coverage(PAPER)
    assert found.mixed.detection.estimate == 0.9765625
    assert (found.transient.detection.covered, found.transient.detection.of) == (61, 64)
    assert found.containment.estimate == 1
    assert tuple(found.outcomes) == OUTCOMES


def test_the_mix_weights_kinds_and_not_counts():
    found = measure_coverage(
        tally(group(10, "degraded", "permanent"), group(90, "unsafe")), permanent_share=0.2
    )
    assert (found.containment.estimate, found.mixed.containment.estimate) == (0.1, 0.2)


def test_the_mixed_interval_holds_the_truth_at_least_95_times_in_100():
    held = 0
    for a in range(4):
        for b in range(4):
            rows = tally(
                group(a, "degraded", "permanent"),
                group(3 - a, "unsafe", "permanent"),
                group(b, "degraded"),
                group(3 - b, "unsafe"),
            )
            mixed = measure_coverage(rows).mixed.containment
            held += binom.pmf(a, 3, 0.9) * binom.pmf(b, 3, 0.4) * (mixed.low <= 0.65 <= mixed.high)
    assert held >= 0.95


def test_what_counts():
    found = measure_coverage(
        tally(
            group(5, "degraded"),
            group(2, "unsafe", detected=True),
            group(1, "emulator_error", activated=False, detected=True),
            group(7, "latent"),
            group(9, "no_effect", injected=False),
        )
    )
    assert (found.injected, found.outcomes["no_effect"]) == (15, 0)
    assert (found.detection.covered, found.containment.covered, found.containment.of) == (7, 5, 8)


def test_an_exhaustive_campaign_counts_by_weight_and_is_exact():
    found = measure_coverage(tally(group(1, "masked", weight=10**13), group(1, "unsafe")), exhaustive=True)
    assert found.injected == found.containment.of == 10**13 + 1
    assert found.containment.low == found.containment.high == found.containment.estimate
    assert found.containment.uncovered == 1 / (10**13 + 1)


@pytest.mark.parametrize("rows", [tally(), tally(group(4, "latent"))])
def test_nothing_activated_gives_no_estimate(rows):
    found = measure_coverage(rows).detection
    assert (found.estimate, found.low, found.high) == (None, 0, 1)


def test_a_mix_that_lacks_one_kind_has_no_estimate():
    mixed = measure_coverage(tally(group(50, "degraded"))).mixed.detection
    assert mixed.estimate is None
    assert mixed.low == approx(0.025 ** (1 / 50) / 2)
