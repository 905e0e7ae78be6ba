import math
from dataclasses import astuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.stats import beta
from tallies import group, tally

from busvote.analysis.coverage import Evidence
from busvote.analysis.hazard.assessment import assess_hazard
from busvote.analysis.hazard.assumptions import Assumptions
from busvote.analysis.hazard.findings import Count
from busvote.analysis.hazard.multiple_faults import share_of_time_down
from busvote.analysis.hazard.sil import sil_band
from busvote.analysis.hazard.terms import Term, bound, total
from busvote.analysis.rams.evaluation import rams
from busvote.analysis.rams.parts import Part, PartsList, paper_parts
from busvote.files.errors import InputError, InputWarning


def dual(**per_million_hours):
    parts = tuple(Part(role, role, "board", 1, rate) for role, rate in per_million_hours.items())
    return PartsList("dual-duplex", "a test", parts)


def campaign(*groups, architecture="dual-duplex", **options):
    return Evidence(architecture, tally(*groups), **options)


BOARD = dual(cpu=4, ram=1, other=4, comparator=1)
MAIN = campaign(
    group(99, "degraded", "permanent"),
    group(1, "unsafe", "permanent", "opcode"),
    group(45, "masked"),
    group(5, "unsafe"),
    group(50, "degraded", "permanent", "ram"),
    group(900, "no_effect", "transient", "ram"),
)


def test_each_class_counts_at_its_own_parts_rate():
    found = assess_hazard(BOARD, [MAIN], [1000], Assumptions(transient_ratio=10, assumed_coverage=0.99))
    measured = 4e-6 * 0.01 + 40e-6 * 0.1
    assumed = (10e-6 + 11 * 5e-6) * 0.01  # no RAM transient was activated, so none was measured
    weighted = found.weighted
    assert_allclose(weighted.measured_rate_per_hour.estimate, measured)
    assert_allclose(weighted.assumed_rate_per_hour, assumed)
    assert_allclose(weighted.assumed_share, 65 / 110)
    assert_allclose(weighted.coverage.estimate, 1 - (measured + assumed) / 110e-6)
    assert_allclose(weighted.safety[0].low, math.exp(-1000 * weighted.rate_per_hour.high))
    assert_allclose(found.like_for_like.rate_per_hour.estimate, 10e-6 * 6 / 200)
    assert weighted.mttf.low < weighted.mttf.estimate < weighted.mttf.high


def test_an_unnoticed_standby_fault_adds_what_the_as_built_chain_adds():
    # Unnoticed faults come at 1e-7 an hour, and leave at a changeover: the hazard is 1e-7 (2 - exp(-1e-5 t)).
    rows = campaign(group(99, "degraded", "permanent"), group(1, "unsafe", "permanent"))
    stated = Assumptions(transient_ratio=0, proof_test_hours=100_000)
    found = assess_hazard(dual(cpu=10), [rows], assumptions=stated).weighted
    assert_allclose(found.by_cause["standby fault"].estimate, 1e-7 * math.exp(-1))
    chain = rams("dual-duplex", {"board": 1e-5}, [100_000], 0.99, repair_rate=1e3).with_repair
    assert_allclose(found.rate_per_hour.estimate, -math.log(chain.safety[0]) / 100_000, rtol=0.01)
    # One count feeds both terms, so its interval is not widened.
    assert_allclose(found.rate_per_hour.high, 1e-5 * (1 + math.exp(-1)) * beta.isf(0.025, 2, 99))
    assert "standby fault" in assess_hazard(dual(cpu=10), [rows]).weighted.left_out


def test_the_floor_holds_measured_permanent_faults_alone():
    rows = campaign(group(100, "unsafe", "permanent"), group(100, "unsafe"))
    found = assess_hazard(BOARD, [rows], assumptions=Assumptions(beta=0.1, proof_test_hours=1e4))
    assert_allclose(found.weighted.floor_per_hour, 4e-6 * 0.0125 ** (1 / 100))


def test_no_failures_give_simultaneous_bounds_and_the_band_of_the_upper_one():
    rows = campaign(group(1000, "degraded", "permanent"), group(1000, "masked"))
    found = assess_hazard(dual(cpu=10), [rows])
    assert_allclose(astuple(found.weighted.rate_per_hour), [0, 0, 20e-6 * (1 - 0.0125 ** (1 / 1000))])
    assert_allclose(found.like_for_like.rate_per_hour.high, 10e-6 * (1 - 0.025 ** (1 / 2000)))
    assert found.weighted.sil == 3
    assert [sil_band(rate) for rate in (9.9e-9, 1e-8, 5e-7, 5e-6, 1e-5)] == [4, 3, 2, 1, 0]


def test_the_bounds_hold_the_truth_in_simulated_campaigns():
    random = np.random.default_rng(3)
    rates, shares, sizes = [5.0, 1.0, 3.0], [0.01, 0.3, 0.002], [200, 10, 50]
    held = 0
    for _ in range(400):
        counts = [
            Count(random.binomial(n, p), n, False, 0.95, "", n) for n, p in zip(sizes, shares, strict=True)
        ]
        rate = total(bound([Term("", "", "", *each) for each in zip(rates, counts, strict=True)]))
        held += rate.low <= np.dot(rates, shares) <= rate.high
    assert held >= 380


def test_unsafe_transients_shorten_the_life_and_contained_ones_do_not():
    rows = campaign(
        group(1, "degraded", "permanent"), group(9, "masked"), group(1, "unsafe"), exhaustive=True
    )
    found = assess_hazard(dual(cpu=10), [rows], [], Assumptions(transient_ratio=10)).weighted
    assert_allclose(astuple(found.mttf), [(1 + 0.5 / 2) / 20e-6] * 3)


def test_an_injected_output_stage_stands_for_half_of_the_io_parts():
    outputs = campaign(group(4, "unsafe", "permanent", "output"), source="outputs")
    stated = Assumptions(transient_ratio=0, assumed_coverage=1)
    assert_allclose(
        assess_hazard(dual(io=2), [MAIN, outputs], [], stated).weighted.rate_per_hour.estimate, 1e-6
    )


def test_avtmrs_output_group_is_a_series_element():
    parts = paper_parts("avtmr")
    rows = campaign(group(100, "masked"), group(5, "unsafe", site_class="outvoter"), architecture="avtmr")
    found = assess_hazard(parts, [rows]).like_for_like
    assert_allclose(found.rate_per_hour.estimate, parts.rates()["output"])
    assert found.coverage.estimate == 1


def test_multiple_faults_add_terms_of_their_own():
    pairs = [
        campaign(group(3, "unsafe"), group(7, "degraded"), kind="common-cause"),
        campaign(group(1, "unsafe"), group(9, "fail_safe"), kind="after-lane-loss"),
    ]
    stated = Assumptions(beta=0.02, proof_test_hours=100, repair_rate=0.1, mission_hours=1e7)
    found = assess_hazard(BOARD, [MAIN, *pairs], [], stated).weighted
    faults = 20e-6
    assert_allclose(found.by_cause["common cause"].estimate, 0.02 * faults / 2 * 0.3)
    assert_allclose(found.by_cause["second fault"].estimate, 20e-6 / 0.1 * faults * 0.1, rtol=1e-3)
    assert_allclose(found.by_cause["dead checker"].estimate, 1e-6 * 100 / 2 * faults, rtol=1e-3)
    assert found.left_out == ("latent fault",)


@pytest.mark.parametrize(("failure", "repair"), [(1e-15, 0), (1e-3, 0), (1e-3, 0.01)])
def test_share_of_time_down(failure, repair):
    both = failure + repair
    expected = quad(lambda t: -failure / both * math.expm1(-both * t), 0, 500, epsabs=0)[0] / 500
    assert_allclose(share_of_time_down(failure, repair, 500), expected)


def test_injections_needed_for_a_target():
    def target(rate, *groups):
        found = assess_hazard(dual(cpu=10), [campaign(*groups)], [], Assumptions(target_rate=rate))
        return found.like_for_like.target.shown, found.like_for_like.target.more_injections

    activated_needed = math.log(0.025) / math.log(1 - 1e-3)
    assert target(1e-8, group(100, "masked"), group(100, "latent")) == (
        False,
        math.ceil(2 * activated_needed) - 200,
    )
    assert target(1e-6, group(100, "masked")) == (True, 0)
    assert target(1e-8, group(99, "masked"), group(1, "unsafe")) == (False, None)


def test_sensitivity():
    rows = campaign(group(9, "masked", "permanent"), group(1, "unsafe", "permanent"), exhaustive=True)
    found = assess_hazard(dual(cpu=1, other=3), [rows], [], Assumptions(transient_ratio=0)).sensitivity
    expected = {"1 - assumed coverage": 0.75, "rate of other parts": 0.75, "rate of cpu parts": 0.25}
    assert found == pytest.approx(expected, abs=1e-4)
    assert list(found)[-1] == "rate of cpu parts"


def test_nothing_is_counted_twice_or_dropped_in_silence():
    with pytest.warns(InputWarning, match="earlier campaign"):
        assert assess_hazard(BOARD, [MAIN, MAIN]).weighted == assess_hazard(BOARD, [MAIN]).weighted
    with pytest.warns(InputWarning, match="without a beta factor"):
        assess_hazard(BOARD, [MAIN, campaign(group(1, "unsafe"), kind="common-cause")])


@pytest.mark.parametrize("bad", [{"beta": 1.5}, {"transient_ratio": -1}, {"proof_test_hours": math.nan}])
def test_bad_assumptions(bad):
    with pytest.raises(InputError, match="cannot be used"):
        Assumptions(**bad)
