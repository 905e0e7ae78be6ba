"""``busvote rams``"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from busvote.cli.output import JsonFlag, plain, print_json

if TYPE_CHECKING:
    from busvote.analysis.rams.parts import PartsList

_ARCHITECTURES = "single, avtmr, dual-duplex, tmr, active-duplex, cold-spares or three-state."
_RATES = "Per hour; repeats. board, or avtmr's processor, voter, rest and output.  [default: from the parts]"


def command(
    architecture: Annotated[str, typer.Argument(help=_ARCHITECTURES)],
    time: Annotated[list[float] | None, Option(help="Hours; repeat for more times.")] = None,
    rate: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help=_RATES)] = None,
    coverage: Annotated[str, Option(metavar="C|61/64|DIR", help="A number, counts or a campaign.")] = "1",
    measure: Annotated[
        str | None, Option(help="A campaign's detection or containment.  [default: as the paper]")
    ] = None,
    permanent_share: Annotated[
        float | None, Option(help="Feed a campaign's mix, not its pooled count.")
    ] = None,
    model: Annotated[str, Option(help="as-built or published.")] = "as-built",
    repair_rate: Annotated[float, Option(help="Repairs an hour.")] = 0,
    target_reliability: Annotated[float | None, Option(help="Find the mission time that keeps it.")] = None,
    units: Annotated[int, Option(help="cold-spares: how many must work.")] = 1,
    spares: Annotated[int, Option(help="cold-spares: how many wait.")] = 1,
    grade: Annotated[str | None, Option(help="Parts: commercial (the default) or military.")] = None,
    bom: Annotated[
        Path | None, Option(help="Parts: one lane's bill of materials, for the paper's table.")
    ] = None,
    checker: Annotated[
        list[str] | None,
        Option(help="Parts: the bill is a whole board, and this designator its checker; repeats."),
    ] = None,
    environment: Annotated[str | None, Option(help="Parts: the bill's environment.  [default: GF]")] = None,
    campaign: Annotated[
        list[Path] | None, Option(help="Hazard: a campaign of further sites, or of pairs; repeats.")
    ] = None,
    transient_ratio: Annotated[
        float | None, Option(help="Hazard: transient faults for each permanent one.  [default: 1]")
    ] = None,
    assumed_coverage: Annotated[
        float | None, Option(help="Hazard: of unmeasured parts behind a checker.  [default: 0.9]")
    ] = None,
    unchecked_coverage: Annotated[
        float | None, Option(help="Hazard: of unmeasured parts that nothing checks.  [default: 0]")
    ] = None,
    beta: Annotated[float | None, Option(help="Hazard: the common-cause share of a lane's faults.")] = None,
    proof_test: Annotated[float | None, Option(help="Hazard: hours between tests of the checkers.")] = None,
    target_rate: Annotated[float | None, Option(help="Hazard: dangerous failures an hour to show.")] = None,
    json: JsonFlag = False,
) -> None:
    """Reliability, availability, maintainability, safety and MTTF of one architecture.

    With a campaign for coverage, and parts in place of --rate, it bounds the hazard rate too.

    \b
    Examples:
      busvote rams dual-duplex --rate board=1.42e-5 --coverage 61/64 --repair-rate 0.125 --time 8760
      busvote rams avtmr --coverage out/avtmr --bom lane.csv --beta 0.02 --proof-test 8760 --time 87600
    """
    from busvote.analysis.hazard.assessment import assess_hazard
    from busvote.analysis.hazard.assumptions import Assumptions
    from busvote.analysis.markov.solver import checked_times
    from busvote.analysis.rams.evaluation import rams
    from busvote.cli.assignments import read_assignments
    from busvote.cli.measured import coverage_and_evidence, read_evidence
    from busvote.cli.rams_tables import print_rams
    from busvote.files.errors import InputError

    times = checked_times(time or [])
    fed, evidence = coverage_and_evidence(coverage, architecture, ".", measure, permanent_share)
    if rate and (grade or bom or checker or environment):
        raise InputError(
            "--rate and the parts (--grade, --bom, --checker, --environment) both give rates; keep one"
        )
    parts = None if rate else _parts(architecture, grade or "commercial", bom, checker, environment)
    rates = parts.rates() if parts else read_assignments("--rate", rate)
    stated = _given(
        transient_ratio=transient_ratio,
        assumed_coverage=assumed_coverage,
        unchecked_coverage=unchecked_coverage,
        beta=beta,
        proof_test_hours=proof_test,
        target_rate=target_rate,
    )
    if (stated or campaign) and not (parts and evidence):
        raise InputError(
            "a hazard rate needs a campaign and a parts list: give --coverage DIR, and no --rate"
        )
    result = rams(
        architecture, rates, times, fed, model, repair_rate,
        target_reliability=target_reliability, units=units, spares=spares,
    )  # fmt: skip
    hazard = None
    if parts and evidence:
        mission = _given(mission_hours=max(times, default=None))
        assumptions = Assumptions(repair_rate=repair_rate, **mission, **stated)
        hazard = assess_hazard(
            parts, [evidence, *map(read_evidence, campaign or ())], times, assumptions, model
        )
    if json:
        print_json(plain(result) | {"parts": parts, "hazard": hazard})
    else:
        print_rams(result, parts, hazard)


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _parts(
    architecture: str, grade: str, bom: Path | None, checkers: list[str] | None, environment: str | None
) -> "PartsList":
    from busvote.analysis.mil217.prediction import predict
    from busvote.analysis.rams.bom import parts_from_board, parts_from_lane
    from busvote.analysis.rams.parts import paper_parts
    from busvote.files.errors import InputError

    if bom is None:
        if checkers or environment:
            raise InputError("--checker and --environment describe a bill of materials; add --bom FILE")
        return paper_parts(architecture, grade)
    prediction = predict(bom, environment or "GF", quality=grade)
    if checkers:
        return parts_from_board(architecture, prediction, checkers)
    return parts_from_lane(architecture, prediction)
