"""State probabilities as a Poisson mixture of jumps. Every term is positive, so tiny results are exact."""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.special import gammaln, pdtrc, xlogy

from busvote.analysis.markov.elimination import TooHardError

_BATCH_JUMPS = 32
_STAGE_JUMPS = 512
_SETTLED = 5e-7  # the largest relative error that skipping the remaining jumps may cause
UNDERFLOW = 1e-300


def jump_chain(rates: csr_array) -> tuple[float, csr_array]:
    """A pace (jumps an hour) above every exit rate, and the chance of each move at one jump."""
    exits = rates.sum(axis=1)
    pace = 1.02 * float(exits.max())
    return pace, csr_array((rates + diags_array(pace - exits)) / pace)


def jump_work(rates: csr_array) -> float:
    """The cost of one jump, in transitions followed."""
    return rates.nnz + 2 * rates.shape[0] + 5000


def uniformise(
    rates: csr_array, initial: np.ndarray, times: np.ndarray, most_work: float = 3e10
) -> np.ndarray:
    """State probabilities at `times`. The cost grows with the fastest rate times the longest time."""
    pace, jump = jump_chain(rates)
    means, can_leave = pace * times, np.diff(rates.indptr) > 0
    result = np.zeros((len(times), len(initial)))
    started = np.zeros(len(times), dtype=bool)
    for counts, near, batch in _batches(jump, initial, means.max(), most_work):
        weights = np.exp(xlogy(counts, means[:, None]) - means[:, None] - gammaln(counts + 1))
        weights[weights < UNDERFLOW] = 0
        for row in np.flatnonzero(weights.any(axis=1)):
            result[row, near] += weights[row] @ batch
            started[row] = True
        unfinished = pdtrc(counts[-1], means) > 1e-12 * result.min(axis=1) + UNDERFLOW
        if not unfinished.any():
            return result
        if not started[unfinished].any() and _has_settled(can_leave[near], batch[0], batch[-1], means.max()):
            now = np.zeros(len(initial))
            now[near] = batch[-1]
            result[unfinished] = _decay(rates, now, times[unfinished] - counts[-1] / pace)
            return result
    raise TooHardError(f"it needs about {means.max():.2g} jumps")


def _batches(
    jump: csr_array, initial: np.ndarray, needed: float, most_work: float
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Jump counts, the states within reach, and their probabilities after each; until it costs too much."""
    inflow, everywhere, work = jump.T.tocsr(), initial.copy(), 0.0
    for start in itertools.count(0, _STAGE_JUMPS):
        # In a long chain the probability travels as a narrow wave, and the other states cost nothing.
        distance = dijkstra(
            jump, indices=np.flatnonzero(everywhere), unweighted=True, limit=_STAGE_JUMPS, min_only=True
        )
        near = np.flatnonzero(np.isfinite(distance))
        local, now = inflow[near][:, near], everywhere[near]
        batch = np.empty((_BATCH_JUMPS, len(near)))
        for first in range(start, start + _STAGE_JUMPS, _BATCH_JUMPS):
            for row in batch:
                row[:] = now
                now = local @ now
            now[now < UNDERFLOW] = 0  # subnormal numbers are very slow
            yield np.arange(first, first + _BATCH_JUMPS), near, batch
        everywhere[near] = now
        work += _STAGE_JUMPS * jump_work(local) + 30 * jump.nnz
        hopeless = work + (needed - start) * jump_work(local) > most_work
        # Even then, a tenth of the work goes on the chance that the chain settles.
        if work > most_work or (hopeless and start and work > most_work / 10):
            return


def _has_settled(can_leave: np.ndarray, before: np.ndarray, after: np.ndarray, jumps: float) -> bool:
    """Whether all states that can be left now shrink in step. The spread of their ratios never grows."""
    live = can_leave & (np.maximum(before, after) > 1e-280)
    if not live.any() or not before[live].all():
        return not live.any()
    ratios = after[live] / before[live]
    spread = np.ptp(ratios) + np.finfo(float).eps
    # Hardly any decay in one jump also lets the jumps made so far stand for their mean time.
    return bool(spread * jumps / (_BATCH_JUMPS - 1) < _SETTLED and (1 - ratios.min()) ** 2 * jumps < _SETTLED)


def _decay(rates: csr_array, now: np.ndarray, hours: np.ndarray) -> np.ndarray:
    """Carry a settled chain forward: it keeps its shape, and drains into the absorbing states."""
    absorbing = np.diff(rates.indptr) == 0
    flow = np.where(absorbing, now @ rates, 0)
    if not flow.any():
        return np.tile(now, (len(hours), 1))
    drain = flow.sum() / now[~absorbing].sum()
    exponent = -drain * hours[:, None]
    return np.where(absorbing, now - np.expm1(exponent) * flow / drain, now * np.exp(exponent))
