"""When a basic event occurs. Each life gives its reliability and unreliability, neither from the other.

SciPy takes longer to load than most static trees take to solve, so their path through this package avoids it.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from busvote.analysis.lifetimes import PhaseType

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Fixed:
    """Failed from time zero with this probability, and otherwise never."""

    probability: float

    def probabilities(self, hours: Floats) -> tuple[Floats, Floats]:
        return np.full(len(hours), 1 - self.probability), np.full(len(hours), self.probability)


@dataclass(frozen=True)
class Erlang:
    """Fails after `phases` exponential steps, each at this rate. One phase is a constant failure rate."""

    rate_per_hour: float
    phases: int = 1

    def probabilities(self, hours: Floats) -> tuple[Floats, Floats]:
        exposure = self.rate_per_hour * hours
        if self.phases == 1:
            return np.exp(-exposure), -np.expm1(-exposure)
        from scipy.special import gammainc, gammaincc

        return gammaincc(self.phases, exposure), gammainc(self.phases, exposure)


@dataclass(frozen=True)
class Weibull:
    """Wears out from `delay_hours` on. Only Open-PSA has it, so it is never under a dynamic gate."""

    scale_hours: float
    shape: float
    delay_hours: float

    def probabilities(self, hours: Floats) -> tuple[Floats, Floats]:
        with np.errstate(over="ignore"):
            exposure = (np.maximum(hours - self.delay_hours, 0) / self.scale_hours) ** self.shape
        return np.exp(-exposure), -np.expm1(-exposure)


Life: TypeAlias = "Fixed | Erlang | Weibull | PhaseType"
