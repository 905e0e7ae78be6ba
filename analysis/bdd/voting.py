"""K-out-of-n in any Boolean algebra: on decision diagrams, and on many states at once."""

from collections.abc import Sequence
from typing import TypeVar

from oxidd.bdd import BDDFunction

Truth = TypeVar("Truth", int, BDDFunction)


def at_least(k: int, inputs: Sequence[Truth], true: Truth, false: Truth) -> Truth:
    """Where at least `k` of the inputs hold."""
    reached = [true] + [false] * k
    for done, holds in enumerate(inputs, 1):
        # A count from which the inputs that are left cannot reach k is of no use.
        fewest = max(1, k - (len(inputs) - done))
        for count in range(min(done, k), fewest - 1, -1):
            reached[count] |= holds & reached[count - 1]
    return reached[k]
