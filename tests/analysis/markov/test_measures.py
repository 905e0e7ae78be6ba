import math

import pytest
from numpy.testing import assert_allclose

from busvote.analysis.markov.diagram import to_dot
from busvote.analysis.markov.measures import solve
from busvote.analysis.markov.model import markov_model
from busvote.files.errors import InputError

STATES = {"good": "up", "safe": "fail-safe", "unsafe": "fail-unsafe"}


def test_one_repairable_part():
    model = markov_model({"a": "up", "b": "fail-unsafe"}, [("a", "b", 0.01), ("b", "a", 0.5)])
    found = solve(model, [3])
    assert_allclose(found.reliability + found.safety, [math.exp(-0.03)] * 2)
    assert_allclose(found.unavailability, 0.01 / 0.51 * -math.expm1(-0.51 * 3))
    assert_allclose(found.maintainability, -math.expm1(-1.5))
    assert_allclose([found.mttf, found.mttr, *found.hazard_rate], [100, 2, 0.01])
    assert_allclose(found.steady_state.unsafe_failures_per_hour, 1 / 102)


def test_repair_after_a_safe_failure_brings_the_hazard_back():
    moves = [("good", "safe", 0.9), ("good", "unsafe", 0.1)]
    assert solve(markov_model(STATES, moves), []).mean_time_to_unsafe == math.inf
    repaired = solve(markov_model(STATES, [*moves, ("safe", "good", 0.5)]), [])
    assert_allclose(repaired.mean_time_to_unsafe, 10 + 9 * 2)
    assert (repaired.mttr, repaired.maintainability) == (math.inf, None)


def test_a_chain_that_never_fails():
    found = solve(markov_model(STATES, []), [5])
    assert (found.mttf, found.mttr, found.reliability, found.hazard_rate) == (math.inf, None, (1,), (0,))


def test_a_start_shared_between_states_and_transitions_that_add_up():
    model = markov_model(STATES, [("good", "safe", 1)] * 2, {"p": 0.25}, {"good": "1 - p", "safe": "p"})
    assert_allclose([*solve(model, [0]).reliability, solve(model, []).mttf], [0.75, 0.375])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transitions": [("good", "saef", 1)]}, "transition 1 .* did you mean 'safe'"),
        ({"transitions": [("good", "safe", "1 - 2")]}, "negative"),
        ({"transitions": [("good", "safe", math.nan)]}, "not a finite number"),
        ({"transitions": [("good", "safe", "1e-400")]}, "out of range"),
        ({"transitions": [("good", "good", 1)]}, "its own state"),
        ({"states": {"good": "failsafe"}}, "did you mean 'fail-safe'"),
        ({"states": {}}, "give from 1"),
        ({"initial": {"good": 0.5}}, "sum to 0.5"),
        ({"initial": {}}, "sum to 0"),
        ({"initial": "god"}, "initial: unknown state"),
    ],
)
def test_bad_models(changes, message):
    with pytest.raises(InputError, match=message):
        markov_model(**{"states": STATES, "transitions": []} | changes)


def test_names_stay_text_in_graphviz():
    dot = to_dot(markov_model({'a"\\': "up", "b": "up"}, [('a"\\', "b", "2 * 3")]))
    assert r'"a\"\\" -> "b" [label="2 * 3"];' in dot
