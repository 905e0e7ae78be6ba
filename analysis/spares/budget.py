"""The share-out of a budget that prevents the most shortages.

Erlang's loss formula is convex in the stock, so each further spare of a kind gains less than the one before.
Buying by gain per price is therefore best while it spends the budget exactly, as it does when every price is
1. Otherwise it is a knapsack problem, solved exactly by searching round that first answer.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from busvote.files.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

MAX_PLANS = 20_000_000


def share_out(gains: Sequence[Floats], prices: Sequence[int], budget: int) -> list[int]:
    """How many of each kind to buy, where `gains[kind][n]` is what its spare number n + 1 would gain."""
    # Rounding may break the fall of the gains in their last digit.
    worths = [
        np.minimum.accumulate(gain[gain > 0]) / price for gain, price in zip(gains, prices, strict=True)
    ]
    kinds = np.repeat(np.arange(len(worths)), [len(worth) for worth in worths])
    flat = np.concatenate(worths)
    order = np.argsort(-flat, kind="stable")
    spent = np.cumsum(np.array(prices, dtype=float)[kinds[order]])
    affordable = int(np.searchsorted(spent, budget, side="right"))
    bought: list[int] = np.bincount(kinds[order[:affordable]], minlength=len(worths)).tolist()
    left = budget - sum(count * price for count, price in zip(bought, prices, strict=True))
    if affordable == len(flat) or left == 0:
        return bought
    with np.errstate(over="ignore"):
        changes = _best_changes([worth / flat[order[affordable]] for worth in worths], prices, bought, left)
    return [count + change for count, change in zip(bought, changes, strict=True)]


def _best_changes(
    worths: Sequence[Floats], prices: Sequence[int], bought: Sequence[int], left: int
) -> list[int]:
    """The changes to `bought` that make the best use of the money `left`.

    Worths are relative to the first spare that could not be afforded. A plan then falls short of the bound
    (fractions of a spare allowed) by its unspent money plus its regret: what it pays for spares of a worth
    below 1, or forgoes on those above. Changing nothing falls short by `left`, so no greater regret can win.
    """
    # The least regret for each coin that a change to a kind moves. The closest calls are searched first.
    margins = [
        np.abs(worth[max(count - 1, 0) : count + 1] - 1).min(initial=1)
        for worth, count in zip(worths, bought, strict=True)
    ]
    cost, regret = np.zeros(1, dtype=np.int64), np.zeros(1)
    shortfall, examined = float(left), 0
    steps = []
    for kind in np.argsort(margins):
        price = prices[kind]
        changes, regrets = _choices(worths[kind], price, bought[kind], shortfall)
        examined += len(cost) * len(changes)
        if examined > MAX_PLANS:
            raise InputError(
                f"the share-out has over {MAX_PLANS:,} plans to compare; round the prices more coarsely"
            )
        cost = (changes[:, None] * price + cost).ravel()
        regret = (regrets[:, None] + regret).ravel()
        shortfall = min(shortfall, _shortfalls(cost, regret, left).min())
        kept = _unbeaten(cost, regret, regret + margins[kind] * np.abs(left - cost) <= shortfall)
        choice, parent = np.divmod(kept, len(cost) // len(changes))
        steps.append((kind, changes[choice], parent))
        cost, regret = cost[kept], regret[kept]
    plan = int(_shortfalls(cost, regret, left).argmin())
    best = [0] * len(worths)
    for kind, change, parent in reversed(steps):
        best[kind] = int(change[plan])
        plan = parent[plan]
    return best


def _choices(worth: Floats, price: int, count: int, shortfall: float) -> tuple[Integers, Floats]:
    """The changes to one kind's count whose regret is within `shortfall`, and those regrets."""
    each = np.abs(worth - 1) * price
    regrets = np.concatenate([np.cumsum(each[:count][::-1])[::-1], [0.0], np.cumsum(each[count:])])
    within = np.flatnonzero(regrets <= shortfall)
    return within - count, regrets[within]


def _shortfalls(cost: Integers, regret: Floats, left: int) -> Floats:
    return np.where(cost <= left, regret + (left - cost), np.inf)


def _unbeaten(cost: Integers, regret: Floats, hopeful: NDArray[np.bool_]) -> Integers:
    """The `hopeful` plans that gain more than every other that costs no more."""
    order = np.lexsort((regret, cost))
    order = order[hopeful[order]]
    gain = cost[order] - regret[order]
    return order[gain > np.maximum.accumulate(np.concatenate([[-np.inf], gain[:-1]]))]
