"""`busvote coverage`: the coverage that a campaign, or a count of faults, shows."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from busvote.cli.output import JsonFlag, plain, print_json, print_table, say

if TYPE_CHECKING:
    from busvote.analysis.coverage import Coverage, Proportion
    from busvote.injector.store import Campaign

_NUMBERS = re.compile(r"[\s0-9.,/%+-]*")


def command(
    source: Annotated[
        str, typer.Argument(metavar="DIR|61/64", help="A campaign's folder, or covered/activated.")
    ],
    permanent_share: Annotated[
        float | None,
        typer.Option(
            metavar="P", help="The weight of permanent faults in the mixed figures.  [default: 0.5]"
        ),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show detection and containment coverage, with exact 95% intervals.

    \b
    busvote coverage out/dual
    busvote coverage 61/64
    """
    from busvote.analysis.coverage import parse_fraction
    from busvote.files.errors import InputError

    if (source and Path(source).is_dir()) or not _NUMBERS.fullmatch(source):
        from busvote.injector.store import open_campaign

        show_campaign(open_campaign(source), as_json, 0.5 if permanent_share is None else permanent_share)
        return
    if permanent_share is not None:
        raise InputError("--permanent-share weights a campaign's faults: name its folder, or leave it out")
    detection = parse_fraction(source)
    if as_json:
        print_json({"detection": detection})
    else:
        print_table(
            ["measure", "covered", "of", "estimate", "95% interval"], [["detection", *_cells(detection)]]
        )


def show_campaign(campaign: "Campaign", as_json: bool, permanent_share: float = 0.5) -> None:
    """The start of a sample is a smaller sample, and is shown as unfinished. That of a whole space is not."""
    from busvote.analysis.coverage import measure_coverage
    from busvote.files.errors import warn

    tally = campaign.tally(partial=not campaign.exhaustive)
    coverage = measure_coverage(tally, campaign.exhaustive, permanent_share, campaign.confidence)
    if not campaign.finished:
        warn(campaign.shortfall())
    if as_json:
        about = {
            "architecture": campaign.architecture,
            "population": campaign.population,
            "experiments": campaign.stored,
            "finished": campaign.finished,
            "folder": campaign.folder,
        }
        print_json(plain(coverage) | about)
        return
    state = "" if campaign.finished else " so far (UNFINISHED)"
    say(f"{campaign.architecture}: {campaign.stored:,} experiments{state}, {coverage.injected:,} injected")
    say(campaign.population + "\n")
    _print_tables(coverage)


def _print_tables(coverage: "Coverage") -> None:
    from busvote.analysis.coverage import CONFIDENCE

    kinds = {"all": coverage, "permanent": coverage.permanent, "transient": coverage.transient}
    print_table(
        ["outcome", *kinds],
        [[name, *(f"{kind.outcomes[name]:,}" for kind in kinds.values())] for name in coverage.outcomes],
    )
    if coverage.permanent.injected and coverage.transient.injected:
        kinds[f"mixed, {coverage.permanent_share:.4g} permanent"] = coverage.mixed
    else:
        kinds = {"all": coverage}
    rows = [
        [measure, name, *_cells(getattr(kind, measure), counted=kind is not coverage.mixed)]
        for measure in ("detection", "containment")
        for name, kind in kinds.items()
    ]
    print_table(["measure", "faults", "covered", "of", "estimate", "95% interval"], rows)
    if coverage.confidence != CONFIDENCE:
        say(f"Run to a precision: intervals are taken at {coverage.confidence:.4%}, so as to hold at 95%.")


def _cells(share: "Proportion", counted: bool = True) -> list[str | None]:
    """A weighted mix is not a ratio of two counts, so it shows none."""
    counts = [f"{count:,}" if counted else None for count in (share.covered, share.of)]
    interval = "exact" if share.low == share.high else f"{_digits(share.low)} to {_digits(share.high)}"
    return [*counts, None if share.estimate is None else _digits(share.estimate), interval]


def _digits(share: float) -> str:
    """Six decimals, or as many more as keep a coverage just short of 1 from reading as 1."""
    nines = 0 if share >= 1 else int(-math.log10(1 - share))
    return f"{share:.{max(6, nines + 3)}f}"
