"""One architecture's hazard rate, from its parts and its campaigns."""

from collections.abc import Sequence
from dataclasses import dataclass

from busvote.analysis.coverage import Evidence
from busvote.analysis.hazard.assumptions import Assumptions
from busvote.analysis.hazard.findings import gather
from busvote.analysis.hazard.multiple_faults import CAUSES, multiple_fault_terms, standby_terms
from busvote.analysis.hazard.rate import Hazard, hazard_of
from busvote.analysis.hazard.sensitivity import elasticities
from busvote.analysis.hazard.single_faults import pooled_terms, weighted_terms
from busvote.analysis.hazard.terms import Term
from busvote.analysis.markov.measures import Times
from busvote.analysis.rams.parts import PartsList
from busvote.files.errors import InputError, warn


@dataclass(frozen=True)
class Assessment:
    """Two readings of the hazard rate. Each can be compared between architectures."""

    like_for_like: Hazard
    """The parts' rate times the first campaign's uncontained share. It takes none of the assumptions."""
    weighted: Hazard
    """Each site class at its own parts' rate, with transients, assumed coverage and multiple faults."""
    sensitivity: dict[str, float]
    """The percent by which `weighted`'s upper bound rises with 1% more of each; the strongest first."""
    assumptions: Assumptions


def assess_hazard(
    parts: PartsList,
    campaigns: Sequence[Evidence],
    times: Times = (),
    assumptions: Assumptions | None = None,
    model: str = "as-built",
) -> Assessment:
    """Bound the dangerous failure rate of the architecture that `parts` builds.

    The first campaign of single faults gives the like-for-like reading. Further ones add site classes
    (the I/O stages, the checkers) or pairs of faults to the weighted one.
    """
    stated = assumptions or Assumptions()
    if not any(rate for name, rate in parts.rates().items() if name != "output"):
        raise InputError(f"{parts.source}: every part has a rate of 0, so there is no hazard to weigh")
    findings = gather(parts.architecture, campaigns)

    def terms_of(built_from: PartsList, given: Assumptions) -> list[Term]:
        single = weighted_terms(built_from, findings, given)
        multiple = multiple_fault_terms(built_from, findings, given)
        return single + multiple + standby_terms(built_from, single, given)

    weighted = hazard_of(parts, terms_of(parts, stated), times, model, stated.target_rate)
    for kind, count in findings.pairs.items():
        if CAUSES[kind] in weighted.left_out:
            needed = "a beta factor" if kind == "common-cause" else "a proof-test interval"
            warn(f"{count.source}: this {kind} campaign is not used without {needed}; state one")
    return Assessment(
        like_for_like=hazard_of(parts, pooled_terms(parts, findings), times, model, stated.target_rate),
        weighted=weighted,
        sensitivity=elasticities(terms_of, parts, stated),
        assumptions=stated,
    )
