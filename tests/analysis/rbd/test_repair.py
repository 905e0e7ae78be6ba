import math
from functools import partial

import numpy as np
import pytest

from busvote.files.errors import InputWarning

close = partial(pytest.approx, rel=1e-10, abs=0)
PAIR = {"a": {"rate": 1e-9, "repair_rate": 10}, "b": {"rate": 3e-8, "mttr": 8}}


@pytest.mark.parametrize("group", [{"parallel": ["a", "b"]}, {"standby": ["a", "b"], "dormancy": "hot"}])
def test_independent_repair(solve, group):
    def down(rate, repair, hours):
        return rate / (rate + repair) * (1 - math.exp(-(rate + repair) * hours))

    result = solve(PAIR, {"top": group}, 5)
    assert result.unavailability == close([down(1e-9, 10, 5) * down(3e-8, 1 / 8, 5)])
    assert result.steady_unavailability == close(down(1e-9, 10, math.inf) * down(3e-8, 1 / 8, math.inf))
    assert result.unreliability == close([math.expm1(-5e-9) * math.expm1(-15e-8)])


def test_a_cold_pair_is_erlangs_loss_system(solve):
    block = {"rate": 0.1, "repair_rate": 0.5}
    result = solve({"a": block, "b": block}, {"top": {"standby": ["a", "b"]}})
    assert result.steady_unavailability == close(0.02 / (1 + 0.2 + 0.02))


def test_a_failed_changeover_lasts_until_the_repair(solve):
    blocks = {"a": {"rate": 0.1, "repair_rate": 0.5}, "b": 0}
    result = solve(blocks, {"top": {"standby": ["a", "b"], "switch": 0.9}}, 2)
    assert result.unavailability == close([0.1 * (0.1 / 0.6) * -np.expm1(-1.2)])


def test_without_repair_there_is_no_availability(solve):
    result = solve({"a": 1e-3}, {}, 5)
    assert (result.availability, result.steady_availability) == (None, None)


def test_a_block_without_repair_is_named(solve):
    with pytest.warns(InputWarning, match="'b' as never repaired"):
        result = solve({"a": {"rate": 1, "repair_rate": 3}, "b": 0.01}, {"top": {"series": ["a", "b"]}}, 100)
    assert (*result.availability, result.steady_availability) == close((0.75 / math.e, 0))


def test_a_weibull_block_has_only_a_long_run(solve):
    with pytest.warns(InputWarning, match="no availability at a given time"):
        result = solve({"a": {"weibull": {"shape": 2, "scale": 100}, "mttr": 5}}, {}, 10)
    assert result.availability is None
    assert result.steady_unavailability == close(5 / (5 + 50 * math.sqrt(math.pi)))
