"""Which samples a study with a time budget has, and the sizes that they have reached."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeVar, cast

from busvote.analysis.fmeda.assumptions import Assumptions
from busvote.analysis.fmeda.effects import LATENT_FAULTS, Situation
from busvote.analysis.fmeda.rows import FaultClass
from busvote.emulator.topology import Architecture
from busvote.injector.populations.by_mode import ModeFaults
from busvote.injector.populations.request import Request
from busvote.study.budget.allocation import Cost, Sample
from busvote.study.budget.importance import add_importance
from busvote.study.budget.journal import Journal, Reached
from busvote.study.budget.sizes import following_counts
from busvote.study.budget.streams import (
    PairStream,
    PopulationStream,
    SingleStream,
    StandbyStream,
    Stream,
)
from busvote.study.campaigns import MAIN, Injector, main_request
from busvote.study.candidates import Candidate
from busvote.study.fmeda.schedule import PAIR_ROLES, Machine, Schedule
from busvote.study.fmeda.second_faults import frozen_pool
from busvote.study.schema import FaultKeys, SizeKeys
from busvote.study.strike_sweep import sweep_request, swept_architectures, swept_design, usual_sweep_size

DEFAULT_CEILING = 200_000
"""Stands for `faults.count` if the study gives none. The rounds hold their rows in memory."""
_MAIN_PART, _SWEEP_PART = 0.08, 0.03  # of the time: for all the main campaigns, and for the strike sweep
_LEAST_MAIN, _LEAST_SWEEP, _LEAST_SINGLES, _LEAST_IN_CHECKERS = 8, 2, 1, 3
# Measured on the interlocking: a pair against a fault in an unchecked lane, and a third fault against a pair.
PAIR_COST, THIRD_FAULT_COST = 3, 20
_TIMING_SEEDS = 2**64  # added to the study's seed, it gives one that no study has

AnyStream = TypeVar("AnyStream", bound=Stream)


@dataclass
class _Design:
    """One design's samples. Designs that run on the same machine share them."""

    candidate: Candidate
    main: Stream
    sweep: Stream | None = None
    campaigns: dict[str, dict[FaultClass, Stream]] = field(default_factory=dict)
    singles: dict[FaultClass, SingleStream] = field(default_factory=dict)
    """Those in the design itself, from which its pairs are made."""
    pairs: dict[Situation, dict[FaultClass, PairStream]] = field(default_factory=dict)
    pools: dict[str, dict[str, int]] = field(default_factory=dict)


class StudySamples:
    """The samples of all the designs. Each starts from the size that an earlier run in the folder reached."""

    def __init__(
        self,
        injector: Injector,
        faults: FaultKeys,
        candidates: Mapping[str, Candidate],
        stated: Assumptions,
    ) -> None:
        self._injector, self._faults = injector, faults
        self.ceiling = faults.count if "count" in faults.model_fields_set else DEFAULT_CEILING
        self.journals: dict[Machine, Journal] = {}
        self.streams: dict[tuple[Machine, str], Stream] = {}
        self._source = cache(
            lambda machine, seed: ModeFaults(
                machine.target, machine.architecture, injector.golden(machine.target), seed
            )
        )
        self.tiers: tuple[list[Stream], ...] = [], [], []

        swept = swept_design(candidates)
        self.designs = {name: self._design(each, each is swept, stated) for name, each in candidates.items()}
        mains = {each.main for each in self.designs.values()}
        for main in mains:
            main.fixed_part = _MAIN_PART / len(mains)

    @property
    def faults(self) -> int:
        return sum(each.size * each.runs_a_fault for each in self.streams.values())

    @property
    def is_at_ceiling(self) -> bool:
        return all(each.main.size == self.ceiling for each in self.designs.values())

    def journal(self, machine: Machine) -> Journal:
        if machine not in self.journals:
            self.journals[machine] = Journal(self._injector, machine)
        return self.journals[machine]

    def freeze_pools(self, tier: int) -> None:
        for design in self.designs.values():
            for situation in design.pairs:
                if (situation == Situation.SECOND_LOSS) == (tier == 2):
                    self._freeze(design, situation)

    def reached(self) -> FaultKeys:
        """Return the settings of a study without a budget that has the same samples."""
        sizes = {
            name: SizeKeys(
                main=design.main.size,
                strikes=design.sweep.size if design.sweep else None,
                campaigns={
                    role: {str(each): stream.size for each, stream in streams.items()}
                    for role, streams in design.campaigns.items()
                },
                pools=design.pools,
            )
            for name, design in self.designs.items()
        }
        count = max(each.main for each in sizes.values())
        return self._faults.model_copy(update={"minutes": None, "count": count, "sizes": sizes})

    def _freeze(self, design: _Design, situation: Situation) -> None:
        """Give a situation's pairs their pool: the one that an earlier run's pairs had, else all so far."""
        after_loss = design.pairs.get(Situation.LANE_LOST, {})
        sources: Mapping[FaultClass, Stream] = (
            after_loss if situation == Situation.SECOND_LOSS else design.singles
        )
        usual = Schedule(design.candidate, 1).usual_classes
        now = {
            each: stream.size
            for each, stream in sources.items()
            if each in usual
            and stream.size
            and (situation not in LATENT_FAULTS or each.hides_as == situation)
        }
        pools, role = self.journal(design.main.machine).state.pools, PAIR_ROLES[situation]
        key, named = f"{self._faults.seed}/{role}", {str(each): size for each, size in now.items()}
        is_used = key in pools and any(each.stored for each in design.pairs[situation].values())
        # A ceiling that has been lowered may leave the samples smaller than the pool that they gave.
        if not is_used or any(size > named.get(name, 0) for name, size in pools[key].items()):
            pools[key] = named
        sizes = {each: pools[key][str(each)] for each in now if str(each) in pools[key]}
        pool = frozen_pool(
            design.candidate,
            situation,
            sizes,
            {each: stream.rows for each, stream in design.singles.items() if stream.size},
            {each: stream.rows for each, stream in after_loss.items() if stream.size},
            self._faults.seed,
        )
        if sizes:
            design.pools[role] = pools[key]
        for stream in design.pairs[situation].values():
            stream.pool = pool

    def _add(self, stream: AnyStream, tier: int = 0) -> AnyStream:
        """Return the stream, or the same one of an earlier design. It starts where an earlier run ended."""
        name = stream.key.partition("/")[0] if isinstance(stream, PopulationStream) else stream.key
        stream.name = f"{name!r} in {stream.machine.architecture.name}"
        stream.key = f"{self._faults.seed}/{stream.key}"
        if same := self.streams.get((stream.machine, stream.key)):
            same.ceiling = max(same.ceiling, stream.ceiling)
            return cast(AnyStream, same)
        reached = self.journal(stream.machine).state.samples.get(stream.key, Reached())
        stream.least = min(max(stream.least, reached.size), stream.ceiling)
        stream.stored = reached.size
        stream.cost, stream.timing = Cost(*reached.cost), Cost(*reached.timing)
        self.streams[stream.machine, stream.key] = stream
        self.tiers[tier].append(stream)
        return stream

    def _design(self, candidate: Candidate, is_swept: bool, stated: Assumptions) -> _Design:
        schedule, faults = Schedule(candidate, self.ceiling), self._faults
        machine = schedule.machine
        like = machine, schedule.own[0].folder, True
        design = _Design(
            candidate,
            self._population(MAIN, [machine], main_request(faults, self.ceiling), _LEAST_MAIN, like),
        )
        if is_swept:
            machines = [
                Machine(machine.target, each) for each in swept_architectures(machine.architecture).values()
            ]
            asked = sweep_request(faults, usual_sweep_size(self.ceiling))
            design.sweep = self._population("strikes", machines, asked, _LEAST_SWEEP, like)
            design.sweep.fixed_part = _SWEEP_PART
        if candidate.drives_plant:
            samples = self._single_faults(design, schedule) | self._second_faults(design, schedule)
            add_importance(candidate, stated, samples)
        return design

    def _population(
        self, role: str, machines: list[Machine], asked: Request, least: int, like: tuple[Machine, str, bool]
    ) -> Stream:
        machine = like[0]
        stream = PopulationStream(
            campaign=(machine, role),
            priced_by=like,
            least=least,
            ceiling=cast(int, asked.faults),
            runs_a_fault=len(machines),
            machine=machine,
            key=f"{role}/{' '.join(asked.sites)}/{' '.join(asked.models)}",
            machines=machines,
            engine=self._injector.open_engine(machine.target).engine,
            plan=self._injector.plan(machine.target, machine.architecture, asked),
            timing_plan=self._injector.plan(
                machine.target, machine.architecture, replace(asked, seed=asked.seed + _TIMING_SEEDS)
            ),
        )
        return self._add(stream)

    def _single_faults(
        self, design: _Design, schedule: Schedule
    ) -> dict[tuple[Situation, FaultClass], Sample]:
        samples: dict[tuple[Situation, FaultClass], Sample] = {}
        for campaign in schedule.single_faults:
            for fault_class, ceiling in campaign.counts.items():
                stream = self._add(
                    SingleStream(
                        campaign=(campaign.machine, campaign.folder, fault_class.permanent),
                        least=_LEAST_IN_CHECKERS if fault_class.in_checker else _LEAST_SINGLES,
                        ceiling=ceiling,
                        machine=campaign.machine,
                        key=str(fault_class),
                        fault_class=fault_class,
                        source=self._source(campaign.machine, self._faults.seed),
                        timing_source=self._source(campaign.machine, self._faults.seed + _TIMING_SEEDS),
                    )
                )
                design.campaigns.setdefault(campaign.role, {})[fault_class] = stream
                samples[campaign.situation, fault_class] = stream
                if campaign in schedule.own:
                    samples[Situation.HEALTHY, fault_class] = design.singles[fault_class] = stream
        return samples

    def _second_faults(
        self, design: _Design, schedule: Schedule
    ) -> dict[tuple[Situation, FaultClass], Sample]:
        machine, samples = schedule.machine, dict[tuple[Situation, FaultClass], Sample]()
        unchecked = Machine(machine.target, Architecture("single")), "unchecked", True
        for situation, ceilings in following_counts(schedule).items():
            role, is_third = PAIR_ROLES[situation], situation == Situation.SECOND_LOSS
            for fault_class, ceiling in ceilings.items():
                common: dict[str, Any] = {
                    "campaign": (machine, role),
                    "priced_by": (machine, PAIR_ROLES[Situation.LANE_LOST]) if is_third else unchecked,
                    "dearer": THIRD_FAULT_COST if is_third else PAIR_COST,
                    "least": 0,
                    "ceiling": ceiling,
                    "machine": machine,
                    "key": f"{role}/{fault_class}",
                    "singles": design.singles[fault_class],
                }
                stream: Stream
                if situation == Situation.STANDBY:
                    stream = self._add(StandbyStream(**common), 1)
                else:
                    pairs = PairStream(
                        situation=situation, keeps_rows=situation == Situation.LANE_LOST, **common
                    )
                    stream = pairs = self._add(pairs, 2 if is_third else 1)
                    design.pairs.setdefault(situation, {})[fault_class] = pairs
                samples[situation, fault_class] = design.campaigns.setdefault(role, {})[fault_class] = stream
        return samples
