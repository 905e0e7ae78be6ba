"""The hazard from one fault in a system that is otherwise whole.

An unsafe share is counted among *activated* faults, and charged to the part's *whole* rate. So every
fault is taken to show itself sooner or later, and as badly as those did that showed within the run.
"""

from collections import defaultdict
from decimal import Decimal

from busvote.analysis.hazard.assumptions import Assumptions
from busvote.analysis.hazard.findings import PERSISTENCES, Findings
from busvote.analysis.hazard.terms import SINGLE_FAULT, Term
from busvote.analysis.rams.parts import Part, PartsList
from busvote.files.errors import InputError

SITES_OF_ROLE = {
    "cpu": ("register",),
    "ram": ("ram",),
    "rom": ("rom",),
    "bus": ("bus",),
    "io": ("input", "output"),
    "voter": ("voter",),
    "outvoter": ("outvoter",),
    "comparator": ("comparator", "latch"),
    "relay": ("relay",),
}
"""The site classes that stand for each role's parts, in equal shares. Other roles have no fault site."""


def rate_in_service(parts: PartsList, part: Part) -> float:
    """The permanent faults an hour in the copies of `part` that drive the plant: not in a standby's."""
    return parts.system_rate_per_hour(part) / (2 if parts.architecture == "dual-duplex" else 1)


def pooled_terms(parts: PartsList, findings: Findings) -> list[Term]:
    """One containment for the whole rate. Every failure of a series element is unsafe, as in its model."""
    if findings.pooled is None:
        raise InputError(f"{findings.main.source}: no fault was activated; inject more faults")
    covered, series = (
        sum(rate_in_service(parts, part) for part in parts.parts if (part.group == "output") == in_series)
        for in_series in (False, True)
    )
    terms = [Term(SINGLE_FAULT, "all", "permanent", covered, findings.pooled)]
    if series:
        terms.append(Term(SINGLE_FAULT, "output group", "permanent", series, None, in_series=True))
    return terms


def weighted_terms(parts: PartsList, findings: Findings, assumptions: Assumptions) -> list[Term]:
    """A term for each site class and persistence, at the rate of the parts that it stands for."""
    rates: dict[tuple[str, str | None, bool], float] = defaultdict(float)
    for part in parts.parts:
        in_series = part.group == "output"
        sites = () if in_series and part.role != "outvoter" else SITES_OF_ROLE.get(part.role, ())
        for site in sites or (None,):
            name = part.role if len(sites) < 2 else str(site)
            key = "output group" if in_series and not site else name, site, in_series
            rates[key] += rate_in_service(parts, part) / (len(sites) or 1)
    terms = []
    for (name, site, in_series), rate in rates.items():
        unchecked = in_series or parts.architecture == "single"
        coverage = assumptions.unchecked_coverage if unchecked else assumptions.assumed_coverage
        uncovered = float(1 - Decimal(str(coverage)))
        for persistence, factor in zip(PERSISTENCES, (1, assumptions.transient_ratio), strict=True):
            count = findings.by_site.get((site, persistence)) if site else None
            if rate * factor:
                terms.append(
                    Term(SINGLE_FAULT, name, persistence, rate * factor, count, uncovered, in_series)
                )
    return terms
