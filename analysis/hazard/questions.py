"""What a sample settles, and how much larger it would have to be to settle more."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

from scipy.optimize import brentq

from busvote.analysis.hazard.terms import Bounds, Term, bound, total

_LARGEST_SCALE = 1e12


@dataclass(frozen=True)
class Demonstration:
    """Whether the upper bound is below a target rate."""

    target_rate_per_hour: float
    shown: bool
    more_injections: int | None
    """What it takes, if the unsafe shares stay as they are. None if no number would do."""


@dataclass(frozen=True)
class Ranking:
    """Two architectures, by their estimated hazard rates. Equal estimates keep the order given."""

    safer: str
    than: str
    ratio: float
    """The larger estimate over the smaller; NaN if both are 0."""
    settled: bool
    """Their intervals do not overlap, given the assumptions."""
    settled_by_measurement: bool
    """They are also apart, in the same order, without the terms whose coverage is assumed."""
    more_injections: int | None
    """In all, for both, to settle it if the unsafe shares stay as they are. None if no number would do."""


def demonstration(terms: Sequence[Term], target_rate: float) -> Demonstration:
    more = _more_injections(terms, lambda scale: _rate(terms, scale).high - target_rate)
    return Demonstration(target_rate, more == 0, more)


def rankings(terms: Mapping[str, Sequence[Term]]) -> tuple[Ranking, ...]:
    """Every pair of architectures, the safest first."""
    order = sorted(terms, key=lambda name: _rate(terms[name]).estimate)
    return tuple(_ranking(safer, than, terms[safer], terms[than]) for safer, than in combinations(order, 2))


def _ranking(safer: str, than: str, better: Sequence[Term], worse: Sequence[Term]) -> Ranking:
    # Each bound fails at most 2.5 times in 100, so two that are apart settle the order at 95%.
    more = _more_injections(
        better, lambda scale: _rate(better, scale).high - _rate(worse, scale).low, _sample_size(worse)
    )
    small, large = _rate(better).estimate, _rate(worse).estimate
    measured = [_rate([term for term in terms if term.count]) for terms in (better, worse)]
    return Ranking(
        safer=safer,
        than=than,
        ratio=large / small if small else math.inf if large else math.nan,
        settled=more == 0,
        settled_by_measurement=more == 0 and measured[0].high < measured[1].low,
        more_injections=more,
    )


def _rate(terms: Sequence[Term], sample_scale: float = 1) -> Bounds:
    return total(bound(terms, sample_scale))


def _sample_size(terms: Sequence[Term]) -> int:
    counts = (term.count for term in terms if term.count and not term.count.exact)
    return sum(size for _, size in {(count.source, count.campaign_size) for count in counts})


def _more_injections(terms: Sequence[Term], excess: Callable[[float], float], others: int = 0) -> int | None:
    """How many more make `excess` negative, if every campaign (and `others` more faults) grows alike."""
    if excess(1) < 0:
        return 0
    if not excess(_LARGEST_SCALE) < 0:
        return None
    scale = math.exp(brentq(lambda power: excess(math.exp(power)), 0, math.log(_LARGEST_SCALE) + 1e-9))
    return math.floor((scale - 1) * (_sample_size(terms) + others)) + 1
