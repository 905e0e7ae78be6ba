"""The lives that a plain block can have."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from busvote.analysis.lifetimes import Floats

Chances = tuple[Floats, Floats]
"""The probabilities of working and of having failed. Both are carried, as 1 - R loses a tiny Q."""


class Life(Protocol):
    def probabilities(self, hours: Floats) -> Chances: ...

    def mttf(self) -> float: ...


@dataclass(frozen=True)
class Exponential:
    rate_per_hour: float

    def probabilities(self, hours: Floats) -> Chances:
        return from_hazard(self.rate_per_hour * hours)

    def mttf(self) -> float:
        return 1 / self.rate_per_hour if self.rate_per_hour else math.inf


@dataclass(frozen=True)
class Weibull:
    """R(t) = exp(-(t / scale) ** shape)"""

    shape: float
    scale_hours: float

    def cumulative_hazard(self, hours: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return (hours / self.scale_hours) ** self.shape

    def hours_at(self, cumulative_hazard: Floats) -> Floats:
        return self.scale_hours * cumulative_hazard ** (1 / self.shape)

    def probabilities(self, hours: Floats) -> Chances:
        return from_hazard(self.cumulative_hazard(hours))

    def mttf(self) -> float:
        return self.scale_hours * math.gamma(1 + 1 / self.shape)


def from_hazard(cumulative_hazard: Floats) -> Chances:
    return np.exp(-cumulative_hazard), -np.expm1(-cumulative_hazard)
