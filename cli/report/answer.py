"""The answer of a study, in plain sentences that follow from its numbers."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from busvote.analysis.hazard.questions import Ranking
from busvote.analysis.hazard.rate import Hazard
from busvote.analysis.hazard.terms import Bounds
from busvote.cli.report.words import figure, joined, name_of, opening, percent, upper
from busvote.cli.study.results import StudyResult

_UNSETTLED = "This sample does not settle it"


def answer(result: StudyResult) -> tuple[str, ...]:
    """A paragraph for each finding, in the order of `topics`."""
    return tuple(text for _, text in topics(result))


def topics(result: StudyResult) -> Iterator[tuple[str, str]]:
    """Each finding's heading and its paragraph."""
    if missing := [name for name in result.architectures if name not in result.readings]:
        yield (
            "Not measured",
            f"No fault was activated in {listed(missing)}, so there is no coverage to rank "
            f"{'it' if len(missing) == 1 else 'them'} by. {_UNSETTLED}: inject more faults.",
        )
    if not result.readings:
        return
    if errors := sum(each.measured.outcomes["emulator_error"] for each in result.architectures.values()):
        yield "Emulator errors", f"The emulator failed on {errors:,} faults. Each is counted as unsafe."
    yield "Safety", " ".join(_safety(result))
    yield "SIL band", " ".join(_bands(result))
    yield "Availability", " ".join(_availability(result))
    yield "What is assumed", " ".join(_assumed(result))


def listed(architectures: Sequence[str]) -> str:
    return joined([name_of(each) for each in architectures])


def _steps(rankings: Sequence[Ranking]) -> list[Ranking]:
    """Each architecture against the next safest."""
    order = list(dict.fromkeys(name for each in rankings for name in (each.safer, each.than)))
    neighbours = set(pairwise(order))
    return [each for each in rankings if (each.safer, each.than) in neighbours]


def _safety(result: StudyResult) -> Iterator[str]:
    hazards = {name: fair.hazard for name, (_, fair, _) in result.readings.items()}
    if not result.rankings:
        ((name, hazard),) = hazards.items()
        yield f"{opening(name_of(name))} has {_rate(hazard.rate_per_hour)} dangerous failures an hour."
    for step in _steps(result.rankings):
        yield from _pair(step, hazards[step.safer], hazards[step.than])


def _pair(step: Ranking, better: Hazard, worse: Hazard) -> Iterator[str]:
    first, second = name_of(step.safer), name_of(step.than)
    rates = f"{_rate(better.rate_per_hour)} dangerous failures an hour against {_rate(worse.rate_per_hour)}"
    factor = f", by a factor of {figure(step.ratio, 2)}" if 1.05 <= step.ratio < math.inf else ""
    if not step.settled:
        lead = (
            f"{first} looks safer than {second}{factor}"
            if step.ratio > 1
            else f"{first} and {second} are level"
        )
        mend = (
            f"; about {upper(step.more_injections, 2)} more injections would" if step.more_injections else ""
        )
        yield f"{opening(lead)}: {rates}. {_UNSETTLED}, for the 95% intervals overlap{mend}."
        return
    yield f"{opening(first)} is safer than {second}{factor}: {rates}. The sample settles it."
    if not step.settled_by_measurement:
        yield (
            f"But that lead rests on {second}'s output voter and clock, which are not triplicated: all their "
            f"failures, {figure(worse.assumed_rate_per_hour)} an hour, are counted as dangerous. On the "
            "injected faults alone, the sample does not show that order."
        )


def _rate(rate: Bounds) -> str:
    """An estimate of 0 says only that none was seen."""
    return figure(rate.estimate) if rate.estimate else f"between 0 and {upper(rate.high)}"


def _bands(result: StudyResult) -> Iterator[str]:
    hazards = {name: fair.hazard for name, (_, fair, _) in result.readings.items()}
    meets = [
        f"{name_of(name)} {f'meets SIL {each.sil}' if each.sil else 'meets no SIL band'} "
        f"(at most {upper(each.rate_per_hour.high)} an hour)"
        for name, each in sorted(hazards.items(), key=lambda item: item[1].rate_per_hour.high)
    ]
    yield f"By the upper end of its 95% interval, {joined(meets)}."
    shown = [name for name, each in hazards.items() if each.target and each.target.shown]
    target = f"the target of {figure(result.assumptions.target_rate or 0)} an hour"
    yield f"{opening(target)} is shown for {listed(shown)}." if shown else f"None is shown to meet {target}."
    yield "A band is a range of rates, not a certification."


def _availability(result: StudyResult) -> Iterator[str]:
    down = {name: fair.unavailability for name, (_, fair, _) in result.readings.items()}
    order = sorted(down, key=lambda name: down[name].estimate)
    repair = result.assumptions.repair_rate
    when = f"at {figure(result.assumptions.mission_hours, 6)} hours, " + (
        f"with repairs that take {figure(1 / repair)} hours" if repair else "with no repair"
    )
    if len(order) == 1:
        yield f"The chance that {name_of(order[0])} is down is {figure(down[order[0]].estimate)} {when}."
        return
    best, second = down[order[0]], down[order[1]]
    settled = all(best.high < down[name].low for name in order[1:])
    ratio = second.estimate / best.estimate if best.estimate else math.inf
    factor = f", by a factor of {figure(ratio, 2)}" if 1.05 <= ratio < math.inf else ""
    others = joined([f"{figure(down[name].estimate)} for {name_of(name)}" for name in order[1:]])
    verb, degree = "is" if settled else "looks", "most" if order[2:] else "more"
    lead = f"{name_of(order[0])} {verb} the {degree} available{factor}"
    yield (
        f"{opening(lead if ratio > 1 else f'{listed(order[:2])} are level')}. {opening(when)}, the chance of "
        f"being down is {figure(best.estimate)}, against {others}."
    )
    yield "The sample settles it." if settled else f"{_UNSETTLED}, for the 95% intervals overlap."


def _assumed(result: StudyResult) -> Iterator[str]:
    weighted = {name: hazard for name, (_, _, hazard) in result.readings.items()}
    shares = sorted(
        {percent(each.assumed_share) for each in weighted.values()}, key=lambda text: float(text[:-1])
    )
    extent = shares[0] if len(shares) == 1 else f"{shares[0]} to {shares[-1]}"
    yield (
        "These figures give every part the containment of the injected sites, but parts that were never "
        f"injected hold {extent} of the fault rate."
    )
    bounds = [
        f"{upper(each.rate_per_hour.high)} an hour for {name_of(name)} "
        f"({f'SIL {each.sil}' if each.sil else 'no band'})"
        for name, each in weighted.items()
    ]
    yield (
        f"Weighted by part, with a coverage of {figure(result.assumptions.assumed_coverage, 12)} assumed for "
        "those behind a checker, and with the I/O stages, transients and pairs of faults counted, the upper "
        f"bounds are {joined(bounds)}."
    )
    if result.weighted_rankings:
        top, fair = result.weighted_rankings[0], result.rankings[0]
        change = "still" if top.safer == fair.safer else "then"
        verdict = "" if top.settled else ", though this sample does not settle it"
        yield f"{opening(name_of(top.safer))} {change} comes first{verdict}."
