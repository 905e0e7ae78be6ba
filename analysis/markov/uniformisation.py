"""State probabilities as a Poisson mixture of jumps. Every term is positive, so tiny results are exact."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.special import gammaln, pdtrc, xlogy

from busvote.analysis.markov.elimination import TooHardError

_BATCH_JUMPS = 32
_SETTLED = 5e-7  # the largest relative error that skipping the remaining jumps may cause
UNDERFLOW = 1e-300


def jump_chain(rates: csr_array) -> tuple[float, csr_array]:
    """A pace (jumps an hour) above every exit rate, and the chance of each move at one jump."""
    exits = rates.sum(axis=1)
    pace = 1.02 * float(exits.max())
    return pace, csr_array((rates + diags_array(pace - exits)) / pace)


def jump_work(rates: csr_array, times: np.ndarray) -> float:
    """The cost of one jump, in transitions followed."""
    return rates.nnz + rates.shape[0] * (3 + len(times) / 8) + 5000


def uniformise(
    rates: csr_array, initial: np.ndarray, times: np.ndarray, most_work: float = 2e10
) -> np.ndarray:
    """State probabilities at `times`. The cost grows with the fastest rate times the longest time."""
    pace, jump = jump_chain(rates)
    inflow, means = jump.T.tocsr(), pace * times
    result = np.zeros((len(times), len(initial)))
    batch = np.empty((_BATCH_JUMPS, len(initial)))
    now = initial
    for first in range(0, int(most_work / jump_work(rates, times)), _BATCH_JUMPS):
        for row in batch:
            row[:] = now
            now = inflow @ now
        now[now < UNDERFLOW] = 0  # subnormal numbers are very slow
        counts = np.arange(first, first + _BATCH_JUMPS)
        weights = np.exp(xlogy(counts, means[:, None]) - means[:, None] - gammaln(counts + 1))
        weights[weights < UNDERFLOW] = 0
        if weights.any():
            result += weights @ batch
        unfinished = pdtrc(counts[-1], means) > 1e-12 * result.min(axis=1) + UNDERFLOW
        if not unfinished.any():
            return result
        far_off = not result[unfinished].any()
        if far_off and _has_settled(rates, batch[0], batch[-1], means.max()):
            result[unfinished] = _decay(rates, now, times[unfinished] - (counts[-1] + 1) / pace)
            return result
    raise TooHardError(f"it needs about {means.max():.2g} jumps")


def _has_settled(rates: csr_array, before: np.ndarray, after: np.ndarray, jumps: float) -> bool:
    """Whether all states that can be left now shrink in step. The spread of their ratios never grows."""
    live = (np.diff(rates.indptr) > 0) & (np.maximum(before, after) > 1e-280)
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
