"""The rounds of a study with a time budget. Each round's sizes are fixed before it starts."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

from busvote.files.errors import InputError, warn
from busvote.study.budget.allocation import Sample, next_sizes, openings, prices
from busvote.study.budget.clock import Budget, in_words

GRACE = 0.1
"""The share by which the study may pass its budget, rather than give up a round that is overrunning."""
# A round takes half of the time that is left, so it still ends in time if the machine's load doubles.
_SHARE, _LAST_SHARE = 0.5, 0.8
# Shares of the time that is left: for filling the pools, and for the first pairs and third faults.
_POOL_SHARE, _PAIRS_SHARE, _THIRD_FAULTS_SHARE = 0.1, 0.05, 0.02
_FIRST_OPENINGS = 8
_STALLED = 0.25  # the share of the budget for which a round may wait without any experiment ending
_LAST_ROUND, _TOO_LITTLE = 0.2, 0.05  # shares of the budget that are left
_MOST_TRIES = 128  # faults, in search of one that acts
_LEAST_PACE = 0.25
_LOOK_SECONDS = 1.0
# A first round is refused early if it is clearly too long, by the evidence of so many faults.
_CLEARLY, _TELLING_FAULTS, _TELLING_SECONDS = 1.3, 40, 3.0
_PATIENT_SECONDS = 10.0  # the longest that a study with no time left waits for that evidence


class Sampling(Protocol):
    """The samples of a study, and the means to run them."""

    tiers: Sequence[Sequence[Sample]]
    """The samples of one fault, of two and of three. Each tier is made from the one before it."""
    stalled: Mapping[Sample, str]
    """The samples that had an experiment in progress when `grow` was last stopped, each with its faults."""
    row_seconds: float
    """The time that each further row adds to `finishing_seconds`."""

    def freeze_pools(self, tier: int) -> None:
        """Fix for good the first faults of this tier's experiments."""

    def grow(self, sizes: Mapping[Sample, int], label: str, go_on: Callable[[], bool]) -> bool:
        """Run faults until the samples have these sizes, add to their costs, and return True.

        If `go_on` returns False first, stop, leave every size as it was, and return False.
        """

    def time_first_round(self, go_on: Callable[[], bool]) -> None:
        """Run timing faults like those of the first round while `go_on` returns True, and store nothing."""

    def finishing_seconds(self) -> float:
        """Return how long filing the rows, solving the models and writing the report would take now."""


class Rounds:
    def __init__(self, sampling: Sampling, budget: Budget) -> None:
        self._sampling, self._budget = sampling, budget
        self._samples = [each for tier in sampling.tiers for each in tier]
        self._pace = 1.0  # the workers' seconds in each elapsed second
        self._finishing = sampling.finishing_seconds()
        self._began, self._faults_before = budget.elapsed, self._faults_timed()
        self._next_look = 0.0
        self._seconds_before = self._seconds_timed()

    @property
    def _left(self) -> float:
        """The seconds that are left for faults."""
        return self._budget.left - self._finishing

    @property
    def _is_overdue(self) -> bool:
        return self._left < -GRACE * self._budget.seconds

    def run(self) -> None:
        """Grow the samples until the time is used or every one is at its ceiling."""
        if self._is_overdue:
            self._sampling.time_first_round(self._first_round_goes_on)
            raise self._refusal()
        self._first_round()
        for number in itertools.count(2):
            left = self._left / self._budget.seconds
            sizes = self._sizes(self._samples, self._left, _SHARE if left > _LAST_ROUND else _LAST_SHARE)
            if left < _TOO_LITTLE or not sizes:
                return
            self._attempt(sizes, number)

    def _first_round(self) -> None:
        """Give faults to every sample of single faults, and to those of pairs as far as the time allows."""
        for number, tier in enumerate(self._sampling.tiers):
            if number:
                self._sampling.freeze_pools(number)
            self._insist({each: min(each.least, each.available) for each in tier})
            while not number and (idle := [each for each in tier if self._needs_more(each)]):
                self._insist(
                    {each: min(each.size + 1 + each.size // 3, each.available, _MOST_TRIES) for each in idle}
                )
            if number:
                self._open(tier, _PAIRS_SHARE if number == 1 else _THIRD_FAULTS_SHARE)
            if any(self._sampling.tiers[number + 1 :]):  # its rows are about to be frozen as pools
                self._attempt(self._sizes(tier, self._left, _POOL_SHARE / (number + 1)), 1)

    def _open(self, tier: Sequence[Sample], share: float) -> None:
        """Give empty samples one fault each, in steps, since the first few show what the others will cost."""
        ends_at, most = self._budget.elapsed + share * self._left, _FIRST_OPENINGS
        while True:
            empty = [each for each in tier if each.available and not each.size]
            chosen = openings(self._samples, empty, (ends_at - self._budget.elapsed) * self._pace)[:most]
            if not chosen or self._is_overdue:
                return
            self._attempt(dict.fromkeys(chosen, 1), 1)
            most *= 2

    def _attempt(self, sizes: Mapping[Sample, int], number: int) -> None:
        """Run a round that the answer can do without. It counts whole or not at all.

        Keeping the faults that happened to finish would favour the quick ones.
        """
        timed, timed_at = self._faults_timed(), self._budget.elapsed

        def go_on() -> bool:
            nonlocal timed, timed_at
            if (now := self._faults_timed()) > timed:
                timed, timed_at = now, self._budget.elapsed
            return not self._is_overdue and self._budget.elapsed - timed_at < _STALLED * self._budget.seconds

        if not sizes or self._grow(sizes, f"Round {number}", go_on):
            return
        if self._is_overdue:
            warn(
                f"round {number} did not end in time, so none of its faults count; its finished rows are "
                "stored, and running the command again continues from them"
            )
            return
        waited = in_words(_STALLED * self._budget.seconds)
        if not self._sampling.stalled:
            warn(
                f"round {number} was given up, as no worker ran any of its faults for {waited}; with "
                "--scheduler, check that the cluster has workers that are free"
            )
        # The other samples' rows are stored, so the next round takes them up at no cost.
        for sample, fault in self._sampling.stalled.items():
            sample.ceiling = sample.size
            warn(
                f"the run of {fault} had not ended after {waited}, so the sample {sample.name} stays at "
                f"{sample.size:,} fault{'s' * (sample.size != 1)} and may lack such slow runs; give more "
                "minutes"
            )

    @staticmethod
    def _needs_more(sample: Sample) -> bool:
        return not sample.counting and 0 < sample.size < min(sample.available, _MOST_TRIES)

    def _insist(self, sizes: Mapping[Sample, int]) -> None:
        """Run a part of the first round, without which there is no answer."""
        sizes = {each: size for each, size in sizes.items() if size > each.size}
        if sizes and not self._grow(sizes, "Round 1", self._first_round_goes_on):
            raise self._refusal()

    def _first_round_goes_on(self) -> bool:
        """Return False once the first round cannot fit, and enough has run to say how long it needs."""
        if self._budget.elapsed < self._next_look:
            return True
        self._next_look = self._budget.elapsed + _LOOK_SECONDS
        has_timed = self._faults_timed() - self._faults_before >= _TELLING_FAULTS
        has_waited = self._budget.elapsed - self._began >= _TELLING_SECONDS
        if self._is_overdue:
            return not ((has_timed and has_waited) or self._budget.elapsed - self._began >= _PATIENT_SECONDS)
        return not (has_timed and has_waited and self._needed() > _CLEARLY * self._budget.seconds)

    def _sizes(self, growing: Sequence[Sample], seconds: float, share: float) -> dict[Sample, int]:
        if not growing or seconds <= 0:
            return {}
        row_seconds = self._sampling.row_seconds * self._pace
        return next_sizes(self._samples, growing, seconds * self._pace, share, row_seconds)

    def _grow(self, sizes: Mapping[Sample, int], label: str, go_on: Callable[[], bool]) -> bool:
        started_at, before, seconds_before = self._budget.elapsed, self._timed(), self._seconds_timed()
        if not self._sampling.grow(sizes, label, go_on):
            return False
        _, expected = prices(self._samples)
        work = sum(
            (now - then) * price for now, then, price in zip(self._timed(), before, expected, strict=True)
        )
        # If the machine has slowed down, the costs so far understate the work, and so lower the pace.
        work = min(work, self._seconds_timed() - seconds_before)
        if work:  # a round may find all its rows stored
            self._pace = max(work / max(self._budget.elapsed - started_at, 1e-9), _LEAST_PACE)
        self._finishing = self._sampling.finishing_seconds()
        return True

    def _timed(self) -> list[float]:
        return [each.cost.faults + each.timing.faults for each in self._samples]

    def _faults_timed(self) -> float:
        return sum(self._timed())

    def _seconds_timed(self) -> float:
        return sum(each.cost.seconds + each.timing.seconds for each in self._samples)

    def _first_round_left(self) -> float:
        """Return the seconds that the rest of the first round will take, at the pace that it has kept."""
        _, expected = prices(self._samples)
        work = sum(
            max(each.least - max(each.size, each.stored, each.cost.faults), 0) * price
            for each, price in zip(self._samples, expected, strict=True)
        )
        done = self._seconds_timed() - self._seconds_before
        return float(work / max(done / max(self._budget.elapsed - self._began, 1e-9), 1))

    def _needed(self) -> float:
        return self._budget.elapsed + self._first_round_left() + self._finishing

    def _refusal(self) -> InputError:
        waited = self._budget.elapsed - self._began
        faults = f"the first round of faults {in_words(waited + self._first_round_left())}"
        if waited >= _PATIENT_SECONDS and self._faults_timed() == self._faults_before:
            faults = (
                f"the first round of faults an unknown time (none ended in {in_words(waited)}; "
                "with --scheduler, check that the cluster has workers)"
            )
        return self._budget.refusal(
            self._needed(),
            f"loading and recording need about {in_words(self._began)}, {faults}, "
            f"and the report {in_words(self._finishing)}",
        )
