"""The keys of a study file. One that is left out has the default given here."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from busvote.analysis.fmeda.assumptions import Assumptions
from busvote.emulator.boards.schema import MAX_HANDLERS, LineKeys, WatchdogKeys
from busvote.emulator.target import DEFAULT_FIRMWARE, MAX_CYCLE_LIMIT
from busvote.emulator.topology import MAX_STRIKES
from busvote.files.toml import Strict

MAX_FAULTS = 10_000_000  # the report holds a campaign's rows in memory
MAX_DESIGNS = 24
MAX_MINUTES = 1_000_000

ArchitectureName = Literal["single", "duplex", "tmr", "avtmr", "dual-duplex"]
Name = Annotated[str, Field(min_length=1, max_length=4096, pattern=r"^[^\x00]*$")]
SampleSize = Annotated[int, Field(ge=0, le=1_000_000)]
Share = Annotated[float, Field(ge=0, le=1)]


class FirmwareKeys(LineKeys):
    """The firmware and its board, as the arguments of `load_target`."""

    image: Name | Annotated[tuple[Name, ...], Field(min_length=1)] = DEFAULT_FIRMWARE
    board: Name | None = None
    stimulus: Name | None = None
    cycle_limit: int | None = Field(default=None, ge=1, le=MAX_CYCLE_LIMIT)
    watch_cycles: int | None = Field(default=None, ge=0, le=MAX_CYCLE_LIMIT)
    inject_from: int | Name | None = None
    stop_at: int | Name | None = None
    handlers: tuple[int | Name, ...] | None = Field(default=None, max_length=MAX_HANDLERS)
    watchdog: WatchdogKeys | None = None

    @property
    def images(self) -> tuple[str, ...]:
        return (self.image,) if isinstance(self.image, str) else self.image

    def settings(self) -> dict[str, Any]:
        """Return the keyword arguments of `load_target`."""
        return self.model_dump(exclude={"image"}, exclude_none=True)


class DualDuplexKeys(Strict):
    strikes: int = Field(default=3, ge=1, le=MAX_STRIKES)
    forget_cycles: int | None = Field(default=None, ge=1, le=10**12)
    changeover_delay_cycles: int = Field(default=0, ge=0, le=10**12)
    check_outputs: bool = False
    wiring: Literal["series", "parallel"] = "series"


class SizeKeys(Strict):
    """The sizes that one design's samples reached within a time budget."""

    main: int = Field(ge=1, le=MAX_FAULTS)
    strikes: int | None = Field(default=None, ge=1, le=MAX_FAULTS)
    """The faults that are run under each strike limit, in the one design whose limit is swept."""
    campaigns: dict[str, dict[str, SampleSize]] = Field(default={})
    """The number of faults, by the campaign's role and then by fault class."""
    pools: dict[str, dict[str, SampleSize]] = Field(default={})
    """For each campaign of pairs, how many of each class's faults its first faults are picked from."""


class FaultKeys(Strict):
    """How many faults a study runs, and the population of each design's main campaign."""

    count: int = Field(default=20_000, ge=1, le=MAX_FAULTS)
    minutes: float | None = Field(default=None, allow_inf_nan=True)  # `_is_a_budget` explains those too
    seed: int = Field(default=0, ge=0, le=2**64 - 1)
    sites: tuple[Name, ...] = ()
    models: tuple[Literal["flip", "stuck0", "stuck1"], ...] = Field(
        default=("flip", "stuck0", "stuck1"), min_length=1
    )
    sizes: dict[str, SizeKeys] | None = Field(default=None, min_length=1)
    """The sizes of each design, by name. A study with a time budget writes them into `study-as-run.toml`."""

    @field_validator("minutes")
    @classmethod
    def _is_a_budget(cls, minutes: float | None) -> float | None:
        if minutes is not None and not 0 < minutes <= MAX_MINUTES:
            raise ValueError(
                f"should be more than 0 and at most {MAX_MINUTES:,}, not {minutes:g}; try 1 minute for short "
                "firmware, or 5 for 20 million bus cycles. If that is too little, the study stops early and "
                "says how many minutes it needs"
            )
        return minutes

    @model_validator(mode="after")
    def _sizes_stand_alone(self) -> Self:
        if self.sizes and self.minutes:
            raise ValueError("sizes repeat a study, and minutes would choose new ones; delete one of the two")
        largest = max(each.main for each in self.sizes.values()) if self.sizes else self.count
        if "count" in self.model_fields_set and self.count != largest:
            raise ValueError(
                f"count is {self.count:,}, but sizes fix the largest main campaign at {largest:,}; "
                "delete sizes, or count"
            )
        return self

    def main_size(self, design: str) -> int:
        return self.sizes[design].main if self.sizes else self.count


class OwnBoardKeys(Strict):
    """An architecture's own board, taken as it is."""

    bom: Name
    checkers: tuple[Name, ...] = ()


class PartsKeys(Strict):
    grade: Literal["commercial", "military"] = "commercial"
    bom: Name | None = None
    environment: Name = "GF"
    method: Literal["count", "stress"] = "count"
    temperature: float | None = None
    libraries: tuple[Name, ...] = Field(default=(), max_length=100)
    boards: dict[ArchitectureName, OwnBoardKeys] = Field(default={})
    rates: dict[str, Annotated[float, Field(ge=0, le=1e9)]] = Field(default={})
    """Failures per million hours of one part, by its name."""
    failure_modes: Name | None = None

    @model_validator(mode="after")
    def _conditions_need_a_bill(self) -> Self:
        for key in ("environment", "method", "temperature", "libraries"):
            if not (self.bom or self.boards) and getattr(self, key) != PartsKeys.model_fields[key].default:
                raise ValueError(
                    f"{key} acts on a bill of materials, and the paper's rates are fixed; "
                    "name a bom, or leave it out"
                )
        return self


class MissionKeys(Strict):
    hours: float = Field(default=8760.0, ge=1e-3, le=1e9)
    repair_rate: float = Field(default=0.125, ge=0, le=1e6)
    target_rate: float = Field(default=1e-7, ge=1e-30, le=1)
    model: Literal["as-built", "published"] = "as-built"

    @field_validator("repair_rate")
    @classmethod
    def _is_none_or_some(cls, rate: float) -> float:
        if 0 < rate < 1e-9:
            raise ValueError("is too small to use; give 0 for no repair, or at least 1e-9 an hour")
        return rate


class AssumptionKeys(Strict):
    """The assumptions that the hazard rate rests on, besides the measurements. See `Assumptions`."""

    transient_ratio: float = Field(default=Assumptions.transient_ratio, ge=0, le=1e9)
    assumed_coverage: Share = Assumptions.assumed_coverage
    unchecked_coverage: Share | None = None
    beta: Share = Assumptions.beta
    proof_test_hours: float = Field(default=Assumptions.proof_test_hours, ge=0, le=1e9)
    shared_glue: Share = Assumptions.shared_glue
    cpu_inside: Share = Assumptions.cpu_inside
    pulsing: Share = Assumptions.pulsing
    outside_rules: Share = Assumptions.outside_rules
    ranges: dict[str, tuple[float, ...]] = Field(default={})

    @field_validator("ranges")
    @classmethod
    def _are_ranges(cls, ranges: dict[str, tuple[float, ...]]) -> dict[str, tuple[float, ...]]:
        Assumptions(ranges=ranges)
        return ranges


class DesignKeys(Strict):
    """One design to compare. `read_study` fills in what it leaves out from the study's own keys."""

    name: str = Field(min_length=1, max_length=40, pattern=r"^[^\x00-\x1f]*$")
    architecture: ArchitectureName
    firmware: FirmwareKeys = FirmwareKeys()
    dual_duplex: DualDuplexKeys = DualDuplexKeys()
    parts: PartsKeys = PartsKeys()


class Study(Strict):
    """All that a comparison depends on. `read_study` makes one from a file."""

    title: str | None = Field(default=None, max_length=200)
    architectures: tuple[ArchitectureName, ...] = ("single", "avtmr", "dual-duplex")
    firmware: FirmwareKeys = FirmwareKeys()
    faults: FaultKeys = FaultKeys()
    dual_duplex: DualDuplexKeys = DualDuplexKeys()
    parts: PartsKeys = PartsKeys()
    mission: MissionKeys = MissionKeys()
    assumptions: AssumptionKeys = AssumptionKeys()
    designs: tuple[DesignKeys, ...] = Field(default=(), max_length=MAX_DESIGNS)

    def every_design(self) -> tuple[DesignKeys, ...]:
        """Return all the designs, with one named after each of the `architectures` first."""
        tables = {"firmware": self.firmware, "dual_duplex": self.dual_duplex, "parts": self.parts}
        plain = (
            DesignKeys.model_validate({"name": name, "architecture": name, **tables})
            for name in self.architectures
        )
        return (*plain, *self.designs)

    @model_validator(mode="after")
    def _designs_differ_in_name(self) -> Self:
        names = [*self.architectures, *(each.name for each in self.designs)]
        if not names:
            raise ValueError("there is nothing to compare; list architectures, or add [[designs]]")
        for name in names:
            if names.count(name) > 1:
                raise ValueError(
                    f"two designs are named {name!r}; rename one, or take it out of architectures"
                )
        return self

    @field_validator("architectures")
    @classmethod
    def _each_once(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(names)) < len(names):
            raise ValueError("an architecture is named twice; keep one")
        return names
