"""The rounds of a time budget, on made-up faults whose hazards and costs are known, with a made-up clock."""

import re
import warnings
from dataclasses import dataclass
from types import MappingProxyType

import numpy as np
import pytest

from busvote.files.errors import InputError, InputWarning
from busvote.study.budget import allocation, rounds
from busvote.study.budget.allocation import TIMING_SHARE, Cost, Sample, next_sizes
from busvote.study.budget.clock import Budget
from busvote.study.budget.rounds import GRACE, Rounds

FAULTS = 4000
# Each mode's rate, its chance of a hazard, and the seconds that a hazard and any other run take.
SLOW_HAZARDS = [(1 + number % 4, 0.1, 5.0, 0.01) for number in range(16)]
QUICK_HAZARDS = [(1 + number % 4, 0.8, 0.01, 3.0) for number in range(16)]


@dataclass(eq=False, kw_only=True)
class Mode(Sample):
    rate: float
    hazards: np.ndarray
    seconds: np.ndarray
    timing_seconds: np.ndarray
    first_to_act: int = 0

    @property
    def counting(self):
        return max(self.size - self.first_to_act, 0)


class Simulation:
    """Two workers, whose speed `load` divides at each moment."""

    row_seconds, stalled = 0.0, MappingProxyType({})

    def __init__(self, kinds, seed, load=lambda now: 1, ceiling=FAULTS):
        self.now, self.load, self.modes, random = 0.0, load, [], np.random.default_rng(seed)
        for rate, chance, if_hazard, otherwise in kinds:
            hazards = random.random((2, FAULTS)) < chance
            seconds = np.where(hazards, if_hazard, otherwise)
            self.modes.append(
                Mode(
                    campaign="one", least=2, ceiling=ceiling, variance=rate**2, rate=rate,
                    hazards=hazards[0], seconds=seconds[0], timing_seconds=seconds[1],
                )
            )  # fmt: skip
        self.tiers, self.sizes_after = [self.modes], []

    def freeze_pools(self, tier):
        pass

    def finishing_seconds(self):
        return 5.0

    def grow(self, sizes, label, go_on):
        for mode, size in sizes.items():
            timing = mode.timing_seconds[int(mode.timing.faults) : int(size * TIMING_SHARE)]
            for cost, seconds in ((mode.cost, mode.seconds[mode.size : size]), (mode.timing, timing)):
                taken = seconds.sum() * self.load(self.now)
                end = self.now + taken / 2
                while self.now < end:
                    self.now = min(self.now + 5, end)
                    if not go_on():
                        self.stalled = {mode: "a fault"}
                        return False
                cost.add(taken, len(seconds))
        for mode, size in sizes.items():
            mode.size = size
        if label == "Round 1":
            self.first_round = [mode.size for mode in self.modes]
        self.sizes_after.append([mode.size for mode in self.modes])
        return True

    def run(self, minutes=5):
        Rounds(self, Budget(minutes, lambda: self.now)).run()
        self.now += self.finishing_seconds()
        return self

    def estimate(self, size=None):
        return sum(mode.rate * mode.hazards[: size or mode.size].mean() for mode in self.modes)


def errors_from_a_large_fixed_study(kinds, seeds):
    """The mean relative error, and its standard error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)
        studies = [Simulation(kinds, seed).run() for seed in range(seeds)]
    errors = np.array([each.estimate() / each.estimate(FAULTS) - 1 for each in studies])
    return errors.mean(), errors.std() / np.sqrt(seeds)


@pytest.mark.parametrize("kinds", [SLOW_HAZARDS, QUICK_HAZARDS])
def test_the_mean_over_many_seeds_is_that_of_a_large_fixed_study(kinds):
    error, standard_error = errors_from_a_large_fixed_study(kinds, 100)
    assert abs(error) < 3 * standard_error < 0.045


def test_pricing_a_sample_by_its_own_rows_would_bias_it(monkeypatch):
    honest = allocation.prices
    monkeypatch.setattr(allocation, "prices", lambda samples: (honest(samples)[1],) * 2)
    error, standard_error = errors_from_a_large_fixed_study(SLOW_HAZARDS, 60)
    assert error > 3 * standard_error


def test_time_is_shared_by_rate_over_the_root_of_cost():
    def sample(rate, seconds):
        timed = Cost(seconds * 1e6, 1e6)
        return Sample("one", least=2, ceiling=10**6, variance=rate**2, size=1000, timing=timed)

    samples = [sample(1, 0.01), sample(2, 0.01), sample(2, 0.04)]
    work = (2000 * 0.01 + 5000 * 0.01 + 2000 * 0.04) * (1 + TIMING_SHARE)
    sizes = next_sizes(samples, samples, work, 1, 0)
    assert list(sizes.values()) == pytest.approx([3000, 6000, 3000], rel=0.02)


def test_time_for_a_third_of_a_fault_each_gives_a_third_of_the_samples_one():
    samples = [
        Sample("one", least=2, ceiling=99, variance=1, size=2, has_timing_faults=False, cost=Cost(2, 2))
        for _ in range(30)
    ]
    assert list(next_sizes(samples, samples, 100, 0.1, 0).values()) == [3] * 10


@pytest.mark.parametrize("load", [lambda now: 1, lambda now: 4, lambda now: 1 if now < 100 else 1.8])
def test_the_time_is_used_and_kept_whatever_the_load(load):
    ends = [Simulation(SLOW_HAZARDS, seed, load).run().now for seed in range(10)]
    assert min(ends) > 280 and max(ends) < 300 * (1 + GRACE) + 5


def test_a_round_that_overruns_counts_for_nothing(monkeypatch):
    monkeypatch.setattr(rounds, "_STALLED", 100)
    study = Simulation(SLOW_HAZARDS, 0, lambda now: 1 if now < 150 else 10)
    with pytest.warns(InputWarning, match="did not end in time"):
        study.run()
    assert [mode.size for mode in study.modes] == study.sizes_after[-1]
    assert any(mode.cost.faults > mode.size for mode in study.modes)


def test_the_first_round_goes_on_until_a_fault_of_each_mode_has_acted():
    study = Simulation(SLOW_HAZARDS, 0)
    rare, never = study.modes[:2]
    rare.first_to_act, never.first_to_act, rare.variance, never.variance = 20, FAULTS, 0, 0
    study.run()
    assert (rare.size, never.size) == (26, 128)


def test_an_endless_fault_stops_its_own_sample_and_not_the_study():
    study = Simulation([(1, 0.1, 0.2, 0.1)] * 8, 0)
    stuck, *others = study.modes
    stuck.seconds[5], stuck.name = 1e6, "A"
    with pytest.warns(
        InputWarning, match="a fault had not ended after 75 seconds, so the sample A stays at 2"
    ):
        study.run()
    assert stuck.size == 2 and min(mode.size for mode in others) > 300 and study.now < 330


def test_a_round_that_no_worker_takes_up_blames_no_sample():
    class Unserved(Simulation):
        def grow(self, sizes, label, go_on):
            while label == "Round 2" and go_on():
                self.now += 5
            return label != "Round 2" and super().grow(sizes, label, go_on)

    with pytest.warns(InputWarning, match="no worker ran any of its faults for 75 seconds") as told:
        study = Unserved([(1, 0.1, 0.2, 0.1)] * 8, 0).run()
    assert len(told) == 1 and min(mode.size for mode in study.modes) > 100


@pytest.mark.parametrize(("minutes", "opened"), [(2, range(1, 30)), (60, [40])])
def test_the_first_round_opens_the_pairs_that_matter_most_as_time_allows(minutes, opened):
    study = Simulation([(1, 0.1, 2.0, 2.0)] * 42, 0, ceiling=2)
    singles, pairs = study.tiers = study.modes[:2], study.modes[2:]
    for number, mode in enumerate(pairs):
        mode.least, mode.heaviest = 0, 1 / (1 + number)
    study.run(minutes)
    first = study.first_round[2:]
    assert (
        sum(first) in opened and first == sorted(first, reverse=True) and all(each.size for each in singles)
    )


def test_the_ceiling_ends_a_study_early():
    study = Simulation(SLOW_HAZARDS, 0, ceiling=10).run()
    assert {mode.size for mode in study.modes} == {10} and study.now < 100


def test_a_hopeless_budget_is_refused_early_with_a_time_that_is_enough():
    kinds = [(1, 0.5, 2.0, 1.0)] * 200  # the first round takes 300 s
    study = Simulation(kinds, 0)
    with pytest.raises(InputError, match="budget of 2 minutes is too short") as refused:
        study.run(minutes=2)
    needed = float(re.search(r"--minutes (\S+)", str(refused.value))[1])
    assert study.now < 40 and 5 < needed < 8
    assert all(mode.size for mode in Simulation(kinds, 0).run(needed).modes)


def test_a_refusal_gives_no_time_for_a_first_round_in_which_no_fault_ended():
    study = Simulation([(1, 0.5, 1.0, 1.0)], 0, load=lambda now: 1e9)  # as on a cluster with no worker
    with pytest.raises(InputError, match=r"an unknown time \(none ended in 65 seconds; with --scheduler"):
        study.run(minutes=1)


def test_a_recording_that_cannot_fit_is_refused_once_a_tenth_of_the_time_has_gone():
    now = [0.0]
    watch = Budget(2, lambda: now[0]).recording_watch(first_round_recordings=1)
    now[0] = 11
    watch(1, 1000)
    now[0] = 13
    watch(200, 1000)
    with pytest.raises(InputError, match=r"recording .* about 2.2 minutes.*--minutes 5.7 "):
        watch(100, 1000)


def test_compiling_is_outside_the_budget():
    now = [10.0]
    budget = Budget(1, lambda: now[0])
    with budget.paused():
        now[0] += 45
    now[0] += 5
    assert budget.left == 55
