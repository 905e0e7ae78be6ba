"""A plan gives the faults of any experiment from its number alone, so any process can run any of them."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.target import Target
from busvote.emulator.topology import Architecture
from busvote.injector.engine import select
from busvote.injector.golden.run import Golden, Numbers

Faults = NDArray[np.void]
"""An array of `engine.FAULT`."""


class Judge(Protocol):
    """The part of an `Engine` that a campaign needs."""

    golden: Golden

    def judge(self, architecture: Architecture, faults: Faults, bounds: Numbers) -> NDArray[np.void]: ...


class Experiments(NamedTuple):
    faults: Faults
    bounds: Numbers
    """Experiment i holds `faults[bounds[i]:bounds[i + 1]]`."""
    weights: Numbers | None = None
    """The number of faults that each experiment stands for, or None if each stands for one."""
    texts: tuple[str, ...] | None = None
    """The experiments as they were typed.

    If this is None, each fault has one bit and no duration or period.
    """

    @classmethod
    def of(cls, *columns: Faults, weights: Numbers | None = None) -> "Experiments":
        """Return experiments of which number i holds the i-th fault of each column."""
        faults = columns[0] if len(columns) == 1 else np.stack(columns, axis=1).ravel()
        return cls(faults, np.arange(0, len(faults) + 1, len(columns), dtype=np.int64), weights)

    def only(self, places: Numbers) -> "Experiments":
        """Return the experiments at these places, which must rise."""
        if len(places) == len(self.bounds) - 1:
            return self
        return Experiments(
            *select(self.faults, self.bounds, places),
            None if self.weights is None else self.weights[places],
            None if self.texts is None else tuple(self.texts[at] for at in places.tolist()),
        )


@dataclass(frozen=True, eq=False)
class Plan:
    target: Target
    architecture: Architecture
    size: int | None
    """How many experiments there are, unless a precision decides that."""

    @property
    def sentence(self) -> str:
        """A sentence that says what is injected."""
        raise NotImplementedError

    def at(self, number: int) -> "Plan":
        """Return the plan for a chunk that starts at this experiment. Few plans change on the way."""
        return self

    def experiments(self, engine: Judge, numbers: range) -> Experiments:
        raise NotImplementedError

    def scattered(self, engine: Judge, numbers: Numbers) -> Experiments:
        """Return the experiments with these numbers, which must rise but may have gaps.

        A plan whose experiments are costly to make overrides this, so that it makes none in the gaps.
        """
        return self.experiments(engine, range(numbers[0], numbers[-1] + 1)).only(numbers - numbers[0])
