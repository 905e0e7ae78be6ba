import itertools
import math
import random
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from scipy.stats import binom

from busvote.analysis.rbd import decisions, frontier, voting
from busvote.files.errors import InputError

close = partial(pytest.approx, rel=1e-10, abs=0)


@pytest.mark.parametrize(("kind", "factor"), [("series", 1 / 3), ("parallel", 11 / 6), ("standby", 3)])
def test_the_papers_three_equal_blocks(solve, kind, factor):
    blocks = {"a": 20.7e-6, "b": {"rate_per_million_hours": 20.7}, "c": {"mtbf": 1e6 / 20.7}}
    assert solve(blocks, {"top": {kind: [*blocks]}}).mttf == close(factor / 20.7e-6)


@pytest.mark.parametrize(("a", "b"), [(1e-3, 2e-4), (10, 1e-15), (1e30, 1e-30), (1e25, 1e24)])
def test_two_unequal_blocks_in_parallel(solve, a, b):
    assert solve({"a": a, "b": b}, {"top": {"parallel": ["a", "b"]}}).mttf == close(
        1 / a + 1 / b - 1 / (a + b)
    )


def test_tiny_chances_keep_their_digits_at_both_ends(solve):
    result = solve(dict.fromkeys("abc", 5e-14), {"top": {"k": 2, "of": [*"abc"]}}, 0, 20_000, 2e15)
    assert result.unreliability == close((0, 3e-18 - 5e-27, 1))
    assert result.reliability == close((1, 1, 3 * math.exp(-200)))


@pytest.mark.parametrize("shape", [0.1, 0.7, 3, 100])
def test_weibull_blocks(solve, shape):
    block = {"weibull": {"shape": shape, "scale": 1000}}
    result = solve({"a": block, "b": block}, {"top": {"series": ["a", "b"]}}, 900)
    assert result.unreliability == close([-math.expm1(-2 * 0.9**shape)])
    assert result.mttf == close(1000 * 2 ** (-1 / shape) * math.gamma(1 + 1 / shape))


def test_what_cannot_fail_has_an_infinite_mttf(solve):
    assert solve({"a": 0, "b": 1}, {"top": {"parallel": ["a", "b"]}}).mttf == math.inf
    assert solve({"a": 0, "b": 0.5}, {"top": {"series": ["a", "b"]}}).mttf == close(2)


def random_diagram(rng):
    rates = {f"b{n}": 10 ** rng.uniform(-14, 0) for n in range(rng.randint(2, 6))}
    groups = {}
    for n in range(rng.randint(1, 5)):
        members = rng.sample([*rates, *groups], rng.randint(2, min(4, len(rates))))
        members[0] = f"g{n - 1}" if n else members[0]
        if rng.random() < 0.3:
            links = [[*link] for link in itertools.permutations(set(members), 2)]
            links = [link for link in sorted(links) if rng.random() < 0.4]
            first, last = members[0], members[-1]
            through = [[first, last]] if first != last else []
            groups[f"g{n}"] = {
                "network": [["in", first], ["in", members[1]], *links, *through, [last, "out"]]
            }
        else:
            groups[f"g{n}"] = {"k": rng.randint(1, len(members)), "of": members}
    return rates, groups


def works(groups, up):
    up = set(up)
    for name, group in groups.items():
        reached = {"in"}
        for _ in group.get("network", ()):
            reached |= {b for a, b in group["network"] if a in reached and b in up | {"out"}}
        if "out" in reached or sum(member in up for member in group.get("of", ())) >= group.get("k", 1):
            up.add(name)
    return name in up


@pytest.mark.filterwarnings("ignore::busvote.files.errors.InputWarning")
@pytest.mark.parametrize("use_modules", [True, False])
def test_random_diagrams_against_every_state_listed(solve, use_modules):
    for seed in range(40):
        rates, groups = random_diagram(random.Random(seed))
        result = solve(rates, groups, 3, use_modules=use_modules)
        states = [frozenset(up) for n in range(len(rates) + 1) for up in itertools.combinations(rates, n)]
        good = {up for up in states if works(groups, up)}
        r, q = (
            {n: math.exp(-3 * x) for n, x in rates.items()},
            {n: -math.expm1(-3 * x) for n, x in rates.items()},
        )
        chance = {up: math.prod(r[n] if n in up else q[n] for n in rates) for up in states}
        failed = sum(chance[up] for up in states if up not in good)
        assert (*result.reliability, *result.unreliability) == close((sum(chance[up] for up in good), failed))
        for row in result.importance.itertuples():
            critical = sum(chance[up] for up in states if up not in good and up | {row.block} in good)
            assert (row.birnbaum, row.criticality) == close((critical / q[row.block], critical / failed))
        left = {}
        for up in states:
            onward = sum(Fraction(rates[n]) * left[up - {n}] for n in up)
            left[up] = (1 + onward) / sum(Fraction(rates[n]) for n in up) if up in good else 0
        assert result.mttf == close(float(left[states[-1]]))


@pytest.mark.filterwarnings("ignore::busvote.files.errors.InputWarning")
def test_networks_with_loops_against_every_state_listed(solve):
    names, hours = [*"abcdefg"], math.log(2)
    for seed in range(25):
        rng = random.Random(seed)
        links = [[*link] for link in itertools.permutations(names, 2) if rng.random() < 0.25]
        path = ["in", *rng.sample(names, 5), "out"]
        links += [["in", rng.choice(names)], [rng.choice(names), "out"], *map(list, itertools.pairwise(path))]
        groups = {"top": {"network": links}}
        good = sum(works(groups, up) for n in range(8) for up in itertools.combinations(names, n))
        assert solve(dict.fromkeys(names, 1), groups, hours).reliability == close([good / 2**7])


def test_a_large_vote_of_equal_blocks(solve):
    blocks = {f"b{n}": 1e-4 for n in range(1200)}
    result = solve(blocks, {"top": {"k": 560, "of": [*blocks]}}, 5000)
    assert result.unreliability == close([binom.cdf(559, 1200, math.exp(-0.5))])
    assert result.mttf == close(sum(1e4 / n for n in range(560, 1201)))


def test_a_large_vote_of_two_kinds(solve):
    blocks = {f"b{n}": 1e-3 if n < 100 else 1e-6 for n in range(300)}
    result = solve(blocks, {"top": {"k": 180, "of": [*blocks]}}, 1000)
    expected = binom.pmf(range(101), 100, math.exp(-1)) @ binom.cdf(
        179 - np.arange(101), 200, math.exp(-1e-3)
    )
    assert result.unreliability == close([expected])


@pytest.mark.parametrize("k", [1, 2, 20, 49, 50])
@pytest.mark.parametrize("function", [voting.k_out_of_n, voting.deciding_chances])
def test_the_binomial_changes_no_answer(function, k):
    hazard = np.tile([0, 1e-5, 0.3, 9, 1e4], (50, 1))
    chances = np.exp(-hazard), -np.expm1(-hazard)
    assert np.array(function(k, *chances)) == close(np.array(function(k, *chances, binomial=False)))


@pytest.mark.parametrize("shared", [False, True])
def test_deep_nesting(solve, shared):
    """Series and parallel by turns, deeper than the call stack; `shared` names the deepest block again."""
    depth = 1200
    blocks = {f"b{n}": 1e-3 if n % 2 else 1e-7 for n in range(depth)} | {"g0": 1e-4}
    groups = {f"g{n + 1}": {"parallel" if n % 2 else "series": [f"g{n}", f"b{n}"]} for n in range(depth)}
    result = solve(blocks, groups | ({"top": {"series": [f"g{depth}", "g0"]}} if shared else {}), 9000)
    with mpmath.workdps(30):
        bottom, weak, strong = mpmath.exp(-0.9), mpmath.exp(-9), mpmath.exp(-9e-4)
        up = 1 if shared else bottom
        for n in range(depth):
            up = 1 - (1 - up) * (1 - weak) if n % 2 else up * strong
        assert result.reliability == close([float(up * bottom if shared else up)])


def test_limits_are_refused_with_the_group(solve, monkeypatch):
    monkeypatch.setattr(voting, "MAX_COUNTING_STEPS", 10)
    monkeypatch.setattr(decisions, "MAX_NODES", 10)
    monkeypatch.setattr(frontier, "MAX_SHORTCUTS", 1)
    with pytest.raises(InputError, match=r"groups\.top: the network is too closely meshed"):
        solve({"a": 1, "b": 1}, {"top": {"network": [["in", "a"], ["a", "b"], ["b", "out"]]}})
    blocks = {f"b{n}": n + 1 for n in range(8)}
    with pytest.raises(InputError, match=r"groups\.top: counting to 4 among 8"):
        solve(blocks, {"top": {"k": 4, "of": [*blocks]}})
    with pytest.raises(InputError, match=r"groups\.top: .* limit is 10 nodes"):
        solve(blocks, {"vote": {"k": 4, "of": [*blocks]}, "top": {"parallel": ["vote", "b0"]}})
