"""Reliability, availability, maintainability, safety and the mean times of a Markov model."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from busvote.analysis.markov.model import MarkovModel
from busvote.analysis.markov.solver import (
    absorbing,
    checked_times,
    mean_time_to,
    reachable,
    steady_state,
    transient,
)

Times = Sequence[float] | np.ndarray
Curve = tuple[float, ...]


@dataclass(frozen=True)
class SteadyState:
    """The long run, with all the model's repairs."""

    probabilities: dict[str, float]
    availability: float
    unavailability: float
    failures_per_hour: float
    unsafe_failures_per_hour: float


@dataclass(frozen=True)
class MarkovResult:
    """What `solve` finds. Each curve has one entry for each of `time`, in hours."""

    time: Curve
    reliability: Curve
    """No failed state has been entered. Repairs between up states count; repairs after a failure do not."""
    unreliability: Curve
    availability: Curve
    """In an up state at that time."""
    unavailability: Curve
    maintainability: Curve | None
    """An outage in the long run is over within that time. None if outages do not keep coming."""
    safety: Curve
    """No fail-unsafe state has been entered."""
    unsafety: Curve
    hazard_rate: Curve
    """Unsafe failures an hour, among systems that have had none (NaN once under 1e-280 of them are left)."""
    mttf: float
    mttr: float | None
    """The mean length of an outage: infinite if one can last for ever, None if the long run has none."""
    mean_time_to_unsafe: float
    probabilities: dict[str, Curve]
    steady_state: SteadyState


def solve(model: MarkovModel, times: float | Times) -> MarkovResult:
    """Every measure of `model` at `times`, in hours. No small probability is found as 1 minus a large one."""
    hours = checked_times(times)
    solved: dict[bytes, np.ndarray] = {}

    def stopped_at(states: np.ndarray) -> np.ndarray:
        # Without repair, stopping at a failure changes nothing, and one solution serves every measure.
        key = (states & (np.diff(model.rates.indptr) > 0)).tobytes()
        if key not in solved:
            solved[key] = transient(absorbing(model.rates, states), model.start, hours)
        return solved[key]

    free = stopped_at(np.zeros_like(model.down))
    reliability, unreliability = _split(stopped_at(model.down), model.down)
    availability, unavailability = _split(free, model.down)
    until_unsafe = stopped_at(model.unsafe) if model.unsafe.any() else free
    safety, unsafety = _split(until_unsafe, model.unsafe)
    hazard_rate = until_unsafe @ _rate_into(model, model.unsafe) / np.where(safety > 1e-280, safety, np.nan)
    long_run = steady_state(model.rates, model.start)
    steady = _steady(model, long_run)
    return MarkovResult(
        time=curve(hours),
        reliability=curve(reliability),
        unreliability=curve(unreliability),
        availability=curve(availability),
        unavailability=curve(unavailability),
        maintainability=_maintainability(model, long_run, hours),
        safety=curve(safety),
        unsafety=curve(unsafety),
        hazard_rate=curve(hazard_rate),
        mttf=mttf(model),
        mttr=_mttr(model, long_run, steady),
        mean_time_to_unsafe=mean_time_to(model.rates, model.start, model.unsafe),
        probabilities=dict(zip(model.states, map(curve, free.T), strict=True)),
        steady_state=steady,
    )


def survival(model: MarkovModel, times: Times, failed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chance that none of the `failed` states has been entered by each time, and that one has."""
    return _split(transient(absorbing(model.rates, failed), model.start, times), failed)


def mttf(model: MarkovModel) -> float:
    """Mean hours to the first failure; infinite if the model may never fail."""
    return mean_time_to(model.rates, model.start, model.down)


def curve(values: np.ndarray) -> Curve:
    return tuple(values.tolist())


def _split(probabilities: np.ndarray, marked: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    outside, inside = probabilities[:, ~marked].sum(axis=1), probabilities[:, marked].sum(axis=1)
    return outside / (outside + inside), inside / (outside + inside)


def _rate_into(model: MarkovModel, marked: np.ndarray) -> np.ndarray:
    """The rate from each unmarked state into the marked ones."""
    return np.where(marked, 0, model.rates @ marked.astype(float))


def _steady(model: MarkovModel, long_run: np.ndarray) -> SteadyState:
    availability, unavailability = _split(long_run[None], model.down)
    return SteadyState(
        probabilities=dict(zip(model.states, long_run.tolist(), strict=True)),
        availability=float(availability[0]),
        unavailability=float(unavailability[0]),
        failures_per_hour=float(long_run @ _rate_into(model, model.down)),
        unsafe_failures_per_hour=float(long_run @ _rate_into(model, model.unsafe)),
    )


def _mttr(model: MarkovModel, long_run: np.ndarray, steady: SteadyState) -> float | None:
    stuck = np.any((long_run > 0) & ~reachable(model.rates.T, ~model.down))
    if stuck:
        return math.inf
    return steady.unavailability / steady.failures_per_hour if steady.failures_per_hour else None


def _maintainability(model: MarkovModel, long_run: np.ndarray, hours: np.ndarray) -> Curve | None:
    entries = np.where(model.down, np.where(model.down, 0, long_run) @ model.rates, 0)
    if not entries.any():
        return None
    outage = transient(absorbing(model.rates, ~model.down), entries / entries.sum(), hours)
    return curve(_split(outage, model.down)[0])
