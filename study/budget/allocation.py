"""Sharing out time among a study's samples, by their rates and their costs.

A sample's size must not depend on its own rows, or its estimate is biased. That rules out the hazards seen
so far, and also the time that its own faults took: a fault that ends in a hazard costs more, or less, than
one that does not. If hazards are the slow runs, a sample that met one early would be kept small, and its
high estimate would stand, while one that met none would grow until its low estimate was corrected.

So a sample is priced by timing faults, which come from another seed and whose rows are thrown away, and by
the other samples of its campaign. Its own times serve only to predict how long a whole round will take.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

TIMING_SHARE = 1 / 8
"""The timing faults of a sample, as a share of its size."""
GROWTH = 8
"""A sample grows at most so many times in one round, since a small one may hide a rare, slow kind of run."""
_CAUTION = 6
"""In predicting a round's time, a campaign's mean cost weighs as much as this many of a sample's own faults.

The samples that grow most are those that have looked cheap, and some of those have only been lucky.
"""
_GUESS_PEERS = 16  # a cost guessed from another campaign weighs as much as this many samples of its own
_LEAST_SECONDS = 1e-6
_LEAST_ACTING = 1 / 16


@dataclass
class Cost:
    """The workers' time for so many faults."""

    seconds: float = 0.0
    faults: float = 0.0

    def add(self, seconds: float, faults: float) -> None:
        """`seconds` may be below 0, since a worker shares out its loading time anew in each report."""
        self.seconds, self.faults = max(self.seconds + seconds, 0.0), self.faults + faults


@dataclass(eq=False)
class Sample:
    """The first `size` faults of one seeded sequence, such as one fault class's in one campaign."""

    campaign: Hashable
    """Groups the samples that are expected to cost much the same, such as a campaign's permanent faults."""
    least: int
    """The size without which there is no answer. It is 0 if the FMEDA has a cautious stand-in for it."""
    ceiling: int
    name: str = "a sample"
    priced_by: Hashable = None
    """The campaign whose costs stand in for its own campaign's, while few of those are known."""
    dearer: float = 1.0
    """How many times as much as that campaign's its faults are expected to cost."""
    step: int = 1
    """Its size is a multiple of this, unless it is at its ceiling."""
    runs_a_fault: int = 1
    has_timing_faults: bool = True

    variance: float = 0.0
    """The relative variance that it would add to the study's figures if it held a single fault."""
    heaviest: float = 0.0
    """The square of the share by which one hazard in that single fault would raise them."""
    fixed_part: float = 0.0
    """The share of the time that it is given, if it does not feed the hazard rates."""

    size: int = 0
    stored: int = 0
    """The size that an earlier run reached, whose rows cost nothing now."""
    cost: Cost = field(default_factory=Cost)
    timing: Cost = field(default_factory=Cost)

    @property
    def available(self) -> int:
        """The most that it can hold after the next round."""
        return self.ceiling

    @property
    def counting(self) -> int:
        """How many of its faults count. A latent fault may not, but that says nothing of hazards."""
        return self.size


def prices(samples: Sequence[Sample]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Return two estimates of each sample's seconds a fault: without its own rows' times, and with them."""
    means: dict[Hashable, dict[Sample, float]] = defaultdict(dict)
    for each in samples:
        if faults := each.cost.faults + each.timing.faults:
            mean = (each.cost.seconds + each.timing.seconds) / faults / each.runs_a_fault
            means[each.campaign][each] = means[None][each] = mean
    sums = {campaign: sum(found.values()) for campaign, found in means.items()}

    def others(sample: Sample, campaign: Hashable) -> tuple[float, int]:
        return sums.get(campaign, 0) - means[campaign].get(sample, 0), len(means[campaign]) - (
            sample in means[campaign]
        )

    def mean_of_peers(sample: Sample) -> float:
        seconds, peers = others(sample, sample.campaign)
        if peers and sample.priced_by is None:
            return seconds / peers
        like_seconds, likes = others(sample, sample.priced_by if means[sample.priced_by] else None)
        guess = sample.dearer * like_seconds / max(likes, 1)
        return (seconds + _GUESS_PEERS * guess) / (peers + _GUESS_PEERS)

    independent, expected = [], []
    for each in samples:
        usual, timing = each.runs_a_fault * mean_of_peers(each), each.timing
        independent.append((timing.seconds + usual) / (timing.faults + 1))
        expected.append(
            (timing.seconds + each.cost.seconds + _CAUTION * usual)
            / (timing.faults + each.cost.faults + _CAUTION)
        )
    return np.maximum(independent, _LEAST_SECONDS), np.maximum(expected, _LEAST_SECONDS)


def openings(samples: Sequence[Sample], empty: Sequence[Sample], work_seconds: float) -> list[Sample]:
    """Return as many `empty` samples as can have one fault each in the time, the best value first."""
    price = dict(zip(samples, prices(samples)[0], strict=True))
    chosen = []
    for each in sorted(empty, key=lambda each: -each.heaviest / price[each]):
        if (work_seconds := work_seconds - price[each]) < 0:
            break
        chosen.append(each)
    return chosen


def next_sizes(
    samples: Sequence[Sample],
    growing: Sequence[Sample],
    work_seconds: float,
    share: float,
    row_seconds: float,
) -> dict[Sample, int]:
    """Return the sizes for a round that takes a `share` of the `work_seconds` that the workers have left.

    The best sizes for the whole of that time are found first, and the `growing` samples go part of the way
    towards them. Each row costs `row_seconds` more, to file and to report.
    """
    places = {each: at for at, each in enumerate(samples)}
    price, expected = (each[[places[sample] for sample in growing]] for each in prices(samples))

    def column(name: str) -> NDArray[np.float64]:
        return np.array([getattr(each, name) for each in growing], float)

    size, parts = column("size"), column("fixed_part")
    available = np.maximum(column("available"), size)
    acting = np.maximum((column("counting") + 1) / (size + 1), _LEAST_ACTING)
    expected = expected * (1 + TIMING_SHARE * column("has_timing_faults")) + row_seconds * column(
        "runs_a_fault"
    )
    # A sample of n adds variance / n to the sum that is minimised. The upper end of an interval also allows
    # for one hazard more than was seen, which adds heaviest / n**2. Each size is where the larger of these
    # two terms falls as fast, for each second spent, as every other sample's does.
    by_variance, by_heaviest = column("variance") / acting / price, 2 * column("heaviest") / acting**2 / price

    def sizes_at(level: float) -> NDArray[np.float64]:
        best = np.maximum(np.sqrt(level * by_variance), np.cbrt(level * by_heaviest))
        whole = (best @ price or np.sqrt(level)) / (1 - parts.sum())
        return np.clip(np.where(parts > 0, parts * whole / price, best), size, available)

    low, high = -20.0, 30.0  # powers of ten
    while high - low > 0.01:
        middle = (low + high) / 2
        low, high = (
            (middle, high) if (sizes_at(10**middle) - size) @ expected <= work_seconds else (low, middle)
        )
    gain = sizes_at(10**low) - size
    gain *= min(1, share * work_seconds / max(float(gain @ expected), _LEAST_SECONDS))
    chosen = np.minimum(size + _whole_faults(gain, expected), GROWTH * np.maximum(size, 2))
    chosen = np.where(chosen < available, chosen - chosen % column("step"), chosen)
    return {each: int(count) for each, count in zip(growing, chosen, strict=True) if count > each.size}


def _whole_faults(gain: NDArray[np.float64], seconds_each: NDArray[np.float64]) -> NDArray[np.float64]:
    """Round the largest fractions up and the others down, so that the time stays the same.

    On long firmware most samples gain under half a fault in a round, so plain rounding would drop them.
    """
    fractions, whole = np.modf(gain)
    order = np.argsort(-fractions, kind="stable")
    starts = np.cumsum(seconds_each[order]) - seconds_each[order] / 2
    whole[order[(starts <= fractions @ seconds_each) & (fractions[order] > 0)]] += 1
    return whole
