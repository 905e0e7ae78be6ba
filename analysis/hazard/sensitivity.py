"""Which parameter matters most to the upper bound of the weighted hazard rate."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

from busvote.analysis.hazard.assumptions import Assumptions
from busvote.analysis.hazard.terms import Term, bound, total
from busvote.analysis.rams.parts import PartsList

_NUDGE = 0.9999  # downward, since a share of 1 cannot grow


def elasticities(
    terms_of: Callable[[PartsList, Assumptions], list[Term]], parts: PartsList, assumptions: Assumptions
) -> dict[str, float]:
    """The percent by which the upper bound rises when a parameter rises by 1%; the strongest first."""
    terms = terms_of(parts, assumptions)
    base = total(bound(terms)).high
    if not base:
        return {}
    nudged = {name: bound(terms_of(parts, changed)) for name, changed in _nudged_assumptions(assumptions)}
    nudged |= {name: bound(terms_of(changed, assumptions)) for name, changed in _nudged_parts(parts)}
    nudged["number of injections"] = bound(terms, _NUDGE)
    found = {name: math.log(total(each).high / base) / math.log(_NUDGE) for name, each in nudged.items()}
    return {name: found[name] for name in sorted(found, key=lambda name: -abs(found[name])) if found[name]}


def _nudged_assumptions(assumptions: Assumptions) -> Iterator[tuple[str, Assumptions]]:
    for name in ("transient_ratio", "beta", "proof_test_hours", "repair_rate", "mission_hours"):
        if value := getattr(assumptions, name):
            yield name.replace("_", " "), replace(assumptions, **{name: value * _NUDGE})
    for name in ("assumed_coverage", "unchecked_coverage"):
        uncovered = (1 - getattr(assumptions, name)) * _NUDGE
        yield f"1 - {name.replace('_', ' ')}", replace(assumptions, **{name: 1 - uncovered})


def _nudged_parts(parts: PartsList) -> Iterator[tuple[str, PartsList]]:
    for role in dict.fromkeys(part.role for part in parts.parts):
        changed = tuple(
            replace(part, rate_each_per_million_hours=part.rate_each_per_million_hours * _NUDGE)
            if part.role == role
            else part
            for part in parts.parts
        )
        yield f"rate of {role} parts", replace(parts, parts=changed)
