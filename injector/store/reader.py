"""A stored campaign, as its readers see it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from busvote.files.display import brief
from busvote.files.errors import InputError, shown, suggest, warn
from busvote.injector.store.manifest import Manifest, model_revision, other_model, read_manifest
from busvote.injector.store.schema import (
    DETAILED_KEYS,
    NAME,
    NEVER_SEPARATOR,
    NULLABLE_INTEGERS,
    SCHEMA,
    SCHEMA_OF_FORMAT,
    TALLY_KEYS,
)
from busvote.injector.store.shards import count_rows, read_parts
from busvote.injector.store.tally import TALLIED_COLUMNS, tally_of

if TYPE_CHECKING:
    from pandas import DataFrame

ORIGIN = "busvote_campaign"
"""The key of `results().attrs` by which rows, however they are filtered, still know their campaign."""


class Unfinished(InputError):
    """Raised when a question needs a finished campaign, and this one is not."""


@brief
@dataclass(frozen=True)
class Campaign:
    """A campaign's folder, as it stood when it was opened."""

    folder: Path
    manifest: Manifest = field(repr=False)
    """The contents of `campaign.json`."""
    stored: int
    """The number of experiments whose rows are stored."""

    @property
    def architecture(self) -> str:
        return self.manifest["architecture"]["name"]

    @property
    def population(self) -> str:
        """A sentence that says what was injected."""
        return self.manifest["population"]

    @property
    def rule(self) -> str:
        """A sentence that says what counted as a hazard."""
        earlier = (
            "Any wrong value or order of the outputs counted as unsafe, whatever its length or direction."
        )
        return str(self.manifest.get("rule", earlier))

    @property
    def exhaustive(self) -> bool:
        """Whether the rows are the classes of a whole fault space, to be counted by weight."""
        return self.manifest["exhaustive"]

    @property
    def confidence(self) -> float:
        """The confidence level at which intervals must be computed for them to hold at 95%.

        It is above 0.95 for a campaign that was run to a precision, whose sample was examined repeatedly.
        """
        return self.manifest["confidence"]

    @property
    def model_revision(self) -> int:
        """The revision of the emulated machine. Rows of two revisions cannot be compared or pooled."""
        return model_revision(self.manifest)

    @property
    def finished(self) -> bool:
        return self.stored == self.manifest["experiments"]

    def tally(
        self, *, partial: bool = False, first: int | None = None, detailed: bool = False
    ) -> "DataFrame":
        """Return the number of experiments, and their weight, for each kind of fault and outcome.

        An unfinished campaign is refused unless `partial` is set. With `first`, only that many activated
        faults of each persistence count. A `detailed` tally is also split by effect, recovered, out_of_step,
        detected_by, broken_rule, wrong_side, input_assumed and `checked`, which says whether a checker
        detected the fault.
        """
        self._require_finished(partial)
        return tally_of(
            counted_parts(self, TALLIED_COLUMNS, first), DETAILED_KEYS if detailed else TALLY_KEYS
        )

    def results(self, columns: Sequence[str] | None = None, *, partial: bool = False) -> "DataFrame":
        """Return a DataFrame with one row for each experiment. Name the `columns` to save memory.

        An unfinished campaign is refused unless `partial` is set.
        """
        self._require_finished(partial)
        stored = SCHEMA_OF_FORMAT[self.manifest["format"]]
        names = stored.names if columns is None else list(columns)
        for name in names:
            if name not in SCHEMA.names:
                raise InputError(f"results have no column {shown(name)}: {suggest(str(name), SCHEMA.names)}")
        types = {name: SCHEMA.field(name).type for name in names}
        plain = pa.schema({name: pa.string() if kind == NAME else kind for name, kind in types.items()})
        parts = [part.cast(plain) for part in read_parts(self.folder, self.stored, plain.names)]
        table = pa.concat_tables([plain.empty_table(), *parts]).to_pandas()
        table = table.astype({name: "Int64" for name in NULLABLE_INTEGERS if name in names})
        table.attrs[ORIGIN] = {"folder": str(self.folder), "manifest": self.manifest, "stored": self.stored}
        return table

    def shortfall(self) -> str:
        """Return a message that says how far an unfinished campaign has come, and how to finish it."""
        planned = self.manifest["experiments"]
        mend = "run its command again to finish it"
        if other_model(self.manifest):
            mend = "only the busvote that began it can finish it"
        return (
            f"{self.folder}: the campaign is unfinished, with {self.stored:,}"
            f"{f' of {planned:,}' if planned else ''} experiments stored; {mend}"
        )

    def _require_finished(self, partial: bool) -> None:
        if not (self.finished or partial):
            raise Unfinished(self.shortfall())


def counted_parts(campaign: Campaign, columns: Sequence[str], first: int | None = None) -> Iterator[pa.Table]:
    """Return the rows a part at a time, or only the `first` activated faults of each persistence."""
    if first is None:
        return read_parts(campaign.folder, campaign.stored, columns)
    needed = list(dict.fromkeys([*columns, "injected", "activated", "outcome", "persistence"]))
    return first_activated(read_parts(campaign.folder, campaign.stored, needed), first)


def first_activated(parts: Iterable[pa.Table], count: int) -> Iterator[pa.Table]:
    """Yield the first `count` activated faults of each persistence.

    A fault that is unsafe, or that broke the emulator, counts as activated, as it does in every coverage.
    """
    wanted = {"permanent": count, "transient": count}
    harmful = pc.field("outcome").isin(["unsafe", "emulator_error"])
    for part in parts:
        activated = part.filter(pc.field("injected") & (pc.field("activated") | harmful))
        for persistence in wanted:
            rows = activated.filter(pc.field("persistence") == persistence)
            taken = rows.slice(0, min(wanted[persistence], len(rows)))
            wanted[persistence] -= len(taken)
            yield taken
        if not any(wanted.values()):
            return


def broken_expressions(campaign: Campaign) -> set[str]:
    """Return the text of each `never` expression that made some experiment a hazard."""
    parts = read_parts(campaign.folder, campaign.stored, ["broken_never"])
    cells = {cell for part in parts for cell in pc.unique(part["broken_never"]).to_pylist() if cell}
    return {text for cell in cells for text in cell.split(NEVER_SEPARATOR)}


def open_campaign(folder: str | Path) -> Campaign:
    """Open the campaign that `inject` stored, or is storing, in `folder`.

    A warning is given if it comes from another revision of the emulated machine.
    """
    path = Path(folder)
    manifest = read_manifest(path)
    if model := other_model(manifest):
        warn(f"{path}: these results come from {model}, so a new campaign may give other figures")
    return Campaign(path, manifest, count_rows(path))


def request_of(campaign: Campaign) -> Manifest:
    """Return the stored request for faults. It may be empty, as reading a campaign does not rely on it."""
    request = campaign.manifest.get("request")
    return request if isinstance(request, dict) else {}
