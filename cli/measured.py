"""Coverage as users name it: a number, counts such as 61/64, or the folder of a campaign."""

import re
from pathlib import Path

from busvote.analysis.coverage import Evidence
from busvote.analysis.rams.architectures import check_architecture
from busvote.analysis.rams.feed import FedCoverage, campaign_coverage, fed_coverage
from busvote.files.errors import InputError, shown

_NUMBER = r"\s*[+-]?(?:[0-9][0-9.,]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?%?\s*"
_NUMERIC = re.compile(rf"{_NUMBER}(?:/{_NUMBER})?|[+-]?(?:nan|inf)|\s*", re.IGNORECASE)


def resolve_coverage(
    coverage: str | float,
    architecture: str,
    base_folder: str | Path = ".",
    measure: str | None = None,
    permanent_share: float | None = None,
) -> FedCoverage:
    """The coverage to feed to the model of `architecture`. A folder is relative to `base_folder`.

    `measure` and `permanent_share` choose among a campaign's figures, as in `campaign_coverage`.
    """
    check_architecture(architecture)
    if names_campaign(coverage):
        return campaign_coverage(
            read_evidence(Path(base_folder, str(coverage))), architecture, measure, permanent_share
        )
    if measure is not None or permanent_share is not None:
        raise InputError(
            f"a measure or a permanent share chooses among a campaign's figures, but the coverage is "
            f"{shown(coverage)}; name a campaign's folder, or leave them out"
        )
    return fed_coverage(coverage)


def names_campaign(coverage: str | float) -> bool:
    """Whether `coverage` is a folder's name. What looks like a number is one: write ./1 for a folder."""
    return isinstance(coverage, str) and not _NUMERIC.fullmatch(coverage)


def read_evidence(folder: str | Path) -> Evidence:
    """What the finished campaign in `folder` found."""
    from busvote.injector.store import open_campaign  # pyarrow is slow to load, and a number needs none

    campaign = open_campaign(folder)
    return Evidence(
        campaign.architecture, campaign.tally(), campaign.exhaustive, campaign.confidence, str(folder)
    )
