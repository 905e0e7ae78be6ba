"""Running some of a plan's experiments, and writing down what happened."""

import threading
import time
import weakref
from collections.abc import Iterator
from itertools import pairwise
from typing import Protocol, runtime_checkable

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from busvote.emulator.boards.rules import Rules
from busvote.emulator.bus import NEVER
from busvote.emulator.topology import Architecture
from busvote.injector.engine import DETECTORS, EFFECTS, FAILED, OUTCOMES, VERDICT
from busvote.injector.golden.run import Golden, Numbers
from busvote.injector.populations.plan import Experiments, Faults, Judge, Plan
from busvote.injector.store.labels import Labels, names
from busvote.injector.store.schema import NEVER_SEPARATOR, NULLABLE_VERDICTS, RULE_FLAGS, SCHEMA

_TIMING = np.dtype([("pc", np.int64), ("activated_pc", np.int64), ("latency_clocks", np.float64)])
_labels: weakref.WeakKeyDictionary[Golden, Labels] = weakref.WeakKeyDictionary()


class Judging(Protocol):
    """Experiments that one thread runs. Another thread may use everything but `run` meanwhile."""

    golden: Golden
    """The golden run, in a form that the other thread can safely read."""

    def run(self) -> Iterator[None]:
        """Run the experiments. Yield before the segments that they used are dropped, and at the end."""

    def finished(self) -> NDArray[np.bool_]: ...

    def verdicts(self, chosen: Numbers) -> NDArray[np.void]:
        """Return the verdicts of these experiments, which must have finished."""

    def in_progress(self) -> Numbers:
        """Return the experiment that is running, and the unfinished ones that were set aside as slow."""

    def seconds(self) -> NDArray[np.float64]:
        """Return the time that is known to belong to each experiment so far, finished or not."""

    def set_aside_if_slow(self) -> None:
        """Let the others go first, if one experiment has held them up since this was last called."""

    def stop(self) -> None:
        """Make `run` end soon. On a golden run of one segment, it first finishes the experiment in hand."""


@runtime_checkable
class _Sweeps(Protocol):
    def sweep(
        self, architecture: Architecture, faults: Faults, bounds: Numbers, is_timed: bool
    ) -> Judging: ...


class _OneByOne:
    """The `Judging` of an engine that has none of its own."""

    def __init__(self, engine: Judge, architecture: Architecture, faults: Faults, bounds: Numbers) -> None:
        self.golden = engine.golden
        self._engine, self._architecture, self._faults, self._bounds = engine, architecture, faults, bounds
        self._verdicts, self._seconds = np.empty(len(bounds) - 1, VERDICT), np.zeros(len(bounds) - 1)
        self._count, self._is_stopped = 0, False

    def run(self) -> Iterator[None]:
        for at, (first, last) in enumerate(pairwise(self._bounds.tolist())):
            started, bounds = time.monotonic(), np.array([0, last - first])
            self._verdicts[at : at + 1] = self._engine.judge(
                self._architecture, self._faults[first:last], bounds
            )
            self._seconds[at], self._count = time.monotonic() - started, at + 1
            if self._is_stopped:
                break
        yield

    def finished(self) -> NDArray[np.bool_]:
        return np.arange(len(self._verdicts)) < self._count

    def verdicts(self, chosen: Numbers) -> NDArray[np.void]:
        return self._verdicts[chosen]

    def in_progress(self) -> Numbers:
        return np.flatnonzero(~self.finished())[:1]

    def seconds(self) -> NDArray[np.float64]:
        return self._seconds.copy()

    def set_aside_if_slow(self) -> None:
        """Do nothing, since such an engine cannot suspend an experiment."""

    def stop(self) -> None:
        self._is_stopped = True


class RowMaker:
    """Runs the experiments `numbers`, which must rise. Another thread may `take` their rows meanwhile."""

    def __init__(self, engine: Judge, plan: Plan, numbers: Numbers, is_timed: bool = False) -> None:
        self._plan, self._golden, self._numbers = plan, engine.golden, numbers
        self._experiments = plan.scattered(engine, numbers)
        given = plan.architecture, self._experiments.faults, self._experiments.bounds
        self.judging: Judging = (
            engine.sweep(*given, is_timed) if isinstance(engine, _Sweeps) else _OneByOne(engine, *given)
        )
        self._last_starts = self._experiments.faults["start"][self._experiments.bounds[1:] - 1]
        self._timings = np.empty(len(numbers), _TIMING)
        self._has_timing, self._is_taken = np.zeros((2, len(numbers)), np.bool_)
        self._lock = threading.Lock()

    def run(self) -> None:
        for _ in self.judging.run():
            with self._lock:
                self._look_up_timings(self._golden)  # now, while these experiments' segments are loaded

    def take(self) -> pa.Table:
        """Return the rows that have been finished since the last call, in the order of their numbers."""
        with self._lock:
            self._look_up_timings(self.judging.golden)
            new = np.flatnonzero(self._has_timing & ~self._is_taken)
            self._is_taken[new] = True
        if not len(new):
            return SCHEMA.empty_table()
        found = self._experiments.only(new), self.judging.verdicts(new), self._timings[new]
        return _table(self._plan, self._golden, self._numbers[new], *found)

    def _look_up_timings(self, golden: Golden) -> None:
        new = np.flatnonzero(self.judging.finished() & ~self._has_timing)
        if len(new):
            self._timings[new] = _timings(golden, self.judging.verdicts(new), self._last_starts[new])
            self._has_timing[new] = True


def run_experiments(engine: Judge, plan: Plan, numbers: range) -> pa.Table:
    """Run the experiments `numbers` in this process, and return their rows."""
    maker = RowMaker(engine, plan, np.arange(numbers.start, numbers.stop))
    maker.run()
    return maker.take()


def _timings(golden: Golden, verdicts: NDArray[np.void], last_starts: Numbers) -> NDArray[np.void]:
    """Return a `_TIMING` for each experiment.

    It holds the golden run's program counter at the last fault, and at activation if that is no earlier, and
    the CPU clocks from activation to detection.
    """
    timings, timed = np.zeros(len(verdicts), _TIMING), _is_timed(verdicts)
    cycles = np.concatenate([verdicts["activated_at"][timed], verdicts["detected_at"][timed]])
    activated, detected = np.split(golden.clocks_at(cycles), 2)
    timings["pc"], timings["latency_clocks"][timed] = golden.pcs_at(last_starts), detected - activated
    follows = verdicts["activated_at"] >= last_starts
    timings["activated_pc"] = -1
    timings["activated_pc"][follows] = golden.pcs_at(verdicts["activated_at"][follows])
    return timings


def _is_timed(verdicts: NDArray[np.void]) -> NDArray[np.bool_]:
    return (verdicts["activated_at"] >= 0) & (verdicts["detected_at"] >= verdicts["activated_at"])


class FailingEngine:
    """A stand-in engine that always gives `emulator_error`, for an experiment that kills every worker."""

    def __init__(self, golden: Golden) -> None:
        self.golden = golden

    def judge(self, architecture: Architecture, faults: Faults, bounds: Numbers) -> NDArray[np.void]:
        verdicts = np.full(len(bounds) - 1, np.array(FAILED.verdict, VERDICT))
        verdicts["applied"] = np.diff(bounds)  # the fault must count, and count against the coverage
        return verdicts


def _table(
    plan: Plan,
    golden: Golden,
    numbers: Numbers,
    experiments: Experiments,
    verdicts: NDArray[np.void],
    timings: NDArray[np.void],
) -> pa.Table:
    if golden not in _labels:
        _labels[golden] = Labels(plan.target)
    activated_at, detected_at = verdicts["activated_at"], verdicts["detected_at"]
    timed, latency_us = _is_timed(verdicts), timings["latency_clocks"] * (1e6 / plan.target.board.clock_hz)
    permanent = experiments.faults["duration"][experiments.bounds[1:] - 1] == NEVER
    columns = {
        "experiment": numbers,
        "weight": np.ones(len(numbers), np.int64) if experiments.weights is None else experiments.weights,
        "outcome": names(verdicts["outcome"], OUTCOMES),
        "activated": activated_at >= 0,
        "detected": detected_at >= 0,
        "injected": verdicts["applied"] > 0,
        "applied": verdicts["applied"],
        "persistence": names(permanent, ("transient", "permanent")),
        **_labels[golden].columns(experiments, timings["pc"].copy(), timings["activated_pc"]),
        **{column: pa.array(verdicts[column], mask=verdicts[column] < 0) for column in NULLABLE_VERDICTS},
        "effect": names(verdicts["effect"], EFFECTS),
        "detected_by": names(verdicts["detected_by"], DETECTORS),
        **{column: verdicts[column] > 0 for column in ("recovered", "out_of_step", *RULE_FLAGS)},
        **_broken_rules(plan.target.board.rules, verdicts),
        "strikes": verdicts["strikes"],
        "latency_cycles": pa.array(detected_at - activated_at, mask=~timed),
        "latency_us": pa.array(latency_us, mask=~timed),
    }
    return pa.table(columns, schema=SCHEMA)


def _broken_rules(rules: Rules, verdicts: NDArray[np.void]) -> dict[str, pa.Array]:
    """Return the name of each row's broken rule, and the text of the expressions that broke together."""
    broken, nevers = verdicts["broken_never"] >= 0, rules.nevers
    pairs = np.column_stack((verdicts["broken_never"][broken], verdicts["also_broken"][broken] | 1))
    sets, places = np.unique(pairs, axis=0, return_inverse=True)
    codes = np.full(len(verdicts), -1)
    codes[broken] = places.reshape(-1)
    words = {
        "broken_rule": [nevers[first][0].name for first, _ in sets.tolist()],
        "broken_never": [
            NEVER_SEPARATOR.join(nevers[first + k][1].text for k in range(also.bit_length()) if also >> k & 1)
            for first, also in sets.tolist()
        ],
    }
    # A name can stand for several sets, and a dictionary must hold it only once.
    return {
        column: names(codes, each).cast(pa.string()).dictionary_encode() for column, each in words.items()
    }
