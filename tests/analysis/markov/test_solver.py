import math
import re
from functools import reduce

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.sparse import csr_array, diags_array, kronsum
from scipy.stats import poisson

from busvote.analysis.markov import elimination, implicit
from busvote.analysis.markov.implicit import step_implicitly
from busvote.analysis.markov.layers import Layers, factorise
from busvote.analysis.markov.solver import absorbing, mean_time_to, steady_state, transient
from busvote.analysis.markov.squaring import square
from busvote.analysis.markov.uniformisation import uniformise
from busvote.files.errors import InputError, InputWarning


@pytest.fixture(autouse=True)
def high_precision():
    with mpmath.workdps(120):
        yield


def first(states):
    return np.eye(1, states)[0]


def last(states):
    return np.arange(states) == states - 1


def random_chain(seed, states=6, lowest=-10, highest=1):
    """Rates over many orders of magnitude, with a path through every state to the last."""
    random = np.random.default_rng(seed)
    links = (random.random((states, states)) < 0.3) | np.eye(states, k=1, dtype=bool)
    rates = links * 10 ** random.uniform(lowest, highest, (states, states))
    np.fill_diagonal(rates, 0)
    return csr_array(rates)


def generator(rates):
    matrix = mpmath.matrix(rates.toarray().tolist())
    for i in range(matrix.rows):
        matrix[i, i] = -sum(matrix[i, :])
    return matrix


def exact(rates, hours):
    return [float(p) for p in mpmath.expm(generator(rates) * hours)[0, :]]


def line(states, up, down):
    return csr_array(diags_array([[up] * (states - 1), [down] * (states - 1)], offsets=[1, -1], dtype=float))


def independent(parts):
    return csr_array(reduce(lambda a, b: kronsum(b, a), parts))


@pytest.mark.parametrize("seed", range(6))
def test_stiff_chains_match_high_precision(seed):
    rates, times = random_chain(seed), [1e-3, 1e6, 1e13]
    assert_allclose(
        transient(rates, first(6), times), [exact(rates, t) for t in times], rtol=1e-9, atol=1e-100
    )


@pytest.mark.parametrize("method", [square, uniformise, step_implicitly])
def test_every_method_gives_the_same_answer(method):
    rates, times = random_chain(7, highest=-1), [300, 0, 2, 100]
    assert_allclose(transient(rates, first(6), times, method), [exact(rates, t) for t in times], rtol=2e-7)


@pytest.mark.parametrize("method", [square, uniformise, step_implicitly])
def test_every_method_solves_repair_beside_rare_failure(method):
    rates = absorbing(line(4, 1e-9, 10), last(4))
    assert_allclose(transient(rates, first(4), [1e6], method)[0], exact(rates, 1e6), rtol=5e-7)


def test_a_probability_of_sixty_rare_steps():
    found = transient(line(62, 1e-3, 0), first(62), [1])[0, 60]
    assert_allclose(found, math.exp(-1e-3) * 1e-180 / math.factorial(60), rtol=1e-10)


def test_a_large_stiff_chain_that_never_settles():
    parts = [line(40, 1e-3, 10), line(40, 1e-6, 0)]
    expected = np.kron(*(transient(part, first(40), [1e6])[0] for part in parts))
    assert_allclose(transient(independent(parts), first(1600), [1e6])[0], expected, rtol=5e-7, atol=1e-36)


def test_a_wave_along_a_long_chain():
    found = transient(line(9000, 2, 0), first(9000), [10, 1500])
    assert_allclose(found, poisson.pmf(np.arange(9000), [[20], [3000]]), rtol=1e-9, atol=1e-250)


def test_long_steps_say_from_where_their_digits_are_in_doubt(monkeypatch):
    monkeypatch.setattr(implicit, "_STEP_COUNTS", (800,))
    with pytest.warns(InputWarning, match="may not have six correct digits") as caught:
        found = transient(line(60, 1, 0), first(60), [3], step_implicitly)[0]
    expected = poisson.pmf(np.arange(60), 3)
    trusted = expected > float(re.search(r"below (\S+)", str(caught[0].message))[1])
    assert_allclose(found[trusted], expected[trusted], rtol=5e-7)


def test_long_steps_refuse_a_sharp_front():
    rates = absorbing(line(3000, 1, 0), last(3000))
    with pytest.raises(InputError, match="cannot be solved to six digits"):
        transient(rates, first(3000), [2000], step_implicitly)


@pytest.mark.parametrize("seed", range(6))
def test_mean_time_matches_high_precision(seed):
    rates = random_chain(seed)
    expected = mpmath.lu_solve(-generator(rates)[:5, :5], mpmath.ones(5, 1))[0]
    assert_allclose(mean_time_to(rates, first(6), last(6)), float(expected), rtol=1e-12)


def test_mean_time_of_a_long_line():
    expected = sum((2 ** (k + 1) - 1) for k in range(899))
    assert_allclose(mean_time_to(line(900, 1, 2), first(900), last(900)), float(expected), rtol=1e-11)


def test_layers_agree_with_elimination():
    rates = absorbing(independent([line(64, 1e-2, 1), line(64, 2, 1)]), last(4096))
    leak = np.full(4096, 1e-9)
    layers = factorise(rates, leak)
    assert isinstance(layers, Layers)
    start = np.full(4096, 1 / 4096)
    assert_allclose(
        layers.occupancy(start), elimination.Elimination(rates, leak).occupancy(start), rtol=1e-11
    )


def test_excursions_agree_with_elimination(monkeypatch):
    rates = independent([line(2, 1e-6 * (i + 1), 1) for i in range(9)])
    eliminated = mean_time_to(rates, first(512), last(512))
    monkeypatch.setattr(elimination, "_MOST_WORK", 0)
    assert_allclose(mean_time_to(rates, first(512), last(512)), eliminated, rtol=1e-10)


def test_mean_time_is_infinite_when_the_target_may_be_missed_and_zero_from_the_target():
    rates = csr_array([[0, 1e-30, 1], [0, 0, 0], [0, 0, 0]])
    assert mean_time_to(rates, first(3), last(3)) == math.inf
    assert mean_time_to(rates, first(3), np.zeros(3, bool)) == math.inf
    assert mean_time_to(rates, first(3), first(3) > 0) == 0


@pytest.mark.parametrize(("up", "down"), [(1e-9, 10), (10, 1e-9)])
def test_steady_state_of_a_line_whose_ends_are_far_apart(up, down):
    found = steady_state(line(500, up, down), first(500))[:: 1 if up < down else -1]
    assert_allclose(found[:20], (1 - 1e-10) * 1e-10 ** np.arange(20), rtol=1e-12)


def test_steady_state_shares_out_between_traps():
    rates = csr_array([[0, 1, 3, 0], [0, 0, 0, 0], [0, 0, 0, 2], [0, 0, 1, 0]])
    assert_allclose(steady_state(rates, first(4)), [0, 0.25, 0.25, 0.5])


@pytest.mark.parametrize("bad", [-1, math.nan, math.inf])
def test_bad_times_and_rates(bad):
    with pytest.raises(InputError, match="time"):
        transient(line(2, 1, 1), first(2), [bad])
    with pytest.raises(InputError, match="rate"):
        transient(line(2, bad, 1), first(2), [1])


def test_a_mean_time_that_overflows_is_not_passed_off_as_never():
    with pytest.warns(InputWarning, match="finite, but over 1e308"):
        assert mean_time_to(line(60, 1e-9, 1), first(60), last(60)) == math.inf
