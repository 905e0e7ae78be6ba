"""How much each basic event matters, for all events in two passes over the BDD."""

import decimal
import math
from dataclasses import dataclass
from decimal import Decimal

from busvote.analysis.fta.bdd import Diagram
from busvote.analysis.fta.lives import Floats
from busvote.analysis.fta.tree import shown_name

_DIGITS = 360
"""The measures are differences. With this many digits, what cancels is below the smallest float."""


@dataclass(frozen=True)
class Importance:
    """With Q the top probability, and Q1 and Q0 the same given that the event has and has not occurred."""

    event: str
    time: float | None
    probability: float
    birnbaum: float
    """Q1 - Q0."""
    fussell_vesely: float
    """(Q - Q0) / Q."""
    risk_achievement_worth: float
    """Q1 / Q."""
    risk_reduction_worth: float
    """Q / Q0: infinite for an event that is in every cut set."""


def importances(diagram: Diagram, working: Floats, failed: Floats, hours: float | None) -> list[Importance]:
    """The measures of each variable at one time, the largest Fussell-Vesely first."""
    with decimal.localcontext(prec=_DIGITS):
        # The smaller of the two chances is the one that has all its digits.
        chances = [Decimal(q) if q <= r else 1 - Decimal(r) for r, q in zip(working, failed, strict=True)]
        top, slopes = _top_and_slopes(diagram, chances)
        rows = [
            Importance(
                shown_name(name),
                hours,
                float(chance),
                float(slope),
                _ratio(chance * slope, top),
                _ratio(top + (1 - chance) * slope, top),
                _ratio(top, top - chance * slope),
            )
            for name, chance, slope in zip(diagram.variables, chances, slopes, strict=True)
        ]
    return sorted(rows, key=lambda row: (-row.fussell_vesely if float(top) else -row.birnbaum, row.event))


def _top_and_slopes(diagram: Diagram, chances: list[Decimal]) -> tuple[Decimal, list[Decimal]]:
    nodes = diagram.nodes()
    fails = [Decimal(0), Decimal(1)]
    for level, high, low in nodes:
        fails.append(fails[low] + chances[level] * (fails[high] - fails[low]))
    reached = [Decimal(0)] * len(fails)
    reached[diagram.root] = Decimal(1)
    slopes = [Decimal(0)] * len(chances)
    for node, (level, high, low) in reversed(list(enumerate(nodes, 2))):
        slopes[level] += reached[node] * (fails[high] - fails[low])
        share = reached[node] * chances[level]
        reached[high] += share
        reached[low] += reached[node] - share
    return fails[diagram.root], slopes


def _ratio(above: Decimal, below: Decimal) -> float:
    if float(below) == 0:
        return math.nan if float(above) == 0 else math.inf
    return float(above / below) if float(above) else 0.0
