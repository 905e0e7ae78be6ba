"""Growing a study's samples: running the experiments that are missing, and keeping the rows."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import cast

import numpy as np
import pyarrow as pa

from busvote.injector.populations.plan import Plan
from busvote.study.budget.allocation import TIMING_SHARE, Sample, prices
from busvote.study.budget.finishing import ROW_SECONDS, finishing_seconds, slowness
from busvote.study.budget.journal import Journal, Reached
from busvote.study.budget.runner import Task, run_tasks
from busvote.study.budget.samples import StudySamples
from busvote.study.budget.streams import (
    Batch,
    Stream,
    fault_texts,
)
from busvote.study.campaigns import Injector
from busvote.study.fmeda.schedule import Machine


class StudySampling:
    """The `rounds.Sampling` of a real study."""

    def __init__(self, injector: Injector, samples: StudySamples, with_report: bool) -> None:
        self._injector, self._samples, self._with_report = injector, samples, with_report
        self.tiers: Sequence[Sequence[Sample]] = samples.tiers
        self.stalled: Mapping[Sample, str] = {}
        self.row_seconds = ROW_SECONDS
        self._slowness = [slowness(), slowness()]

    def freeze_pools(self, tier: int) -> None:
        self._samples.freeze_pools(tier)

    def grow(self, sizes: Mapping[Sample, int], label: str, go_on: Callable[[], bool]) -> bool:
        streams = cast(Mapping[Stream, int], sizes)
        batches = {each: each.experiments(range(each.size, size)) for each, size in streams.items()}
        tasks = self._tasks(streams, batches)
        if not run_tasks(self._injector, tasks, label, go_on):
            owners = {id(cost): each for each in streams for cost in (each.cost, each.timing)}
            self.stalled = {owners[id(task.cost)]: task.in_progress for task in tasks if task.in_progress}
            return False
        kept = {each: batch for each, batch in batches.items() if each.keeps_rows}
        for (stream, _), rows in self._look_up(kept, Journal.effects_of).items():
            stream.take(rows)
        for stream, size in streams.items():
            stream.size = size
            self._samples.journal(stream.machine).state.samples[stream.key] = Reached(
                size=size,
                cost=(stream.cost.seconds, stream.cost.faults),
                timing=(stream.timing.seconds, stream.timing.faults),
            )
        self.flush()
        for machine in {each.machine for each in streams}:
            self._samples.journal(machine).save_state()
        return True

    def time_first_round(self, go_on: Callable[[], bool]) -> None:
        tasks = [
            Task(machine, texts, stream.timing, 1 / stream.runs_a_fault, 0)
            for stream in self._samples.tiers[0]
            if not stream.stored
            for machine, texts in stream.timing_experiments(
                range(min(stream.least, stream.available))
            ).items()
        ]
        run_tasks(self._injector, tasks, "Timing", go_on)

    def finishing_seconds(self) -> float:
        self._slowness = [*self._slowness[-4:], slowness()]
        now = median(self._slowness)  # one reading on a loaded machine may be far out
        self.row_seconds = ROW_SECONDS * now
        return now * finishing_seconds(len(self._samples.designs), self._with_report, self._samples.faults)

    def flush(self) -> None:
        for journal in self._samples.journals.values():
            journal.flush()

    def known_rows(self, plan: Plan) -> pa.Table:
        faults = fault_texts(plan, self._injector.open_engine(plan.target).engine, range(plan.size or 0))
        return self._samples.journal(Machine(plan.target, plan.architecture)).for_campaign(faults)

    def drop_filed_rows(self) -> None:
        for journal in self._samples.journals.values():
            journal.drop_filed_rows()

    def _look_up(
        self, batches: Mapping[Stream, Batch], search: Callable[[Journal, Sequence[str]], np.ndarray]
    ) -> dict[tuple[Stream, Machine], np.ndarray]:
        """Look the experiments up in their journals, with one search of each."""
        by_machine: dict[Machine, dict[Stream, Sequence[str]]] = defaultdict(dict)
        for stream, batch in batches.items():
            for machine, texts in batch.items():
                by_machine[machine][stream] = texts
        found: dict[tuple[Stream, Machine], np.ndarray] = {}
        for machine, own in by_machine.items():
            answers = search(
                self._samples.journal(machine), [text for texts in own.values() for text in texts]
            )
            pieces = np.split(answers, np.cumsum([len(texts) for texts in own.values()])[:-1])
            found |= {(stream, machine): piece for stream, piece in zip(own, pieces, strict=True)}
        return found

    def _tasks(self, sizes: Mapping[Stream, int], batches: Mapping[Stream, Batch]) -> list[Task]:
        """Return the experiments that no journal holds, and the timing faults that go with the new sizes."""
        streams = list(self._samples.streams.values())
        is_priced = any(each.cost.faults for each in streams)
        expected = dict(zip(streams, prices(streams)[1] * is_priced, strict=True))
        tasks = []
        for (stream, machine), places in self._look_up(batches, Journal.places).items():
            texts, gain = batches[stream][machine], (sizes[stream] - stream.size) / stream.runs_a_fault
            if not texts:  # none of its new faults needs another run
                stream.cost.add(0, gain)
                continue
            missing, each = [texts[at] for at in np.flatnonzero(places < 0).tolist()], gain / len(texts)
            tasks.append(
                Task(
                    machine,
                    missing,
                    stream.cost,
                    each,
                    expected[stream] * each,
                    self._samples.journal(machine),
                )
            )
        running = {id(task.cost) for task in tasks if task.texts}
        for stream, size in sizes.items():
            numbers = range(round(stream.timing.faults), int(size * TIMING_SHARE))
            if numbers and stream.has_timing_faults and id(stream.cost) in running:
                each = 1 / stream.runs_a_fault
                batch = stream.timing_experiments(numbers)
                tasks += (Task(*pair, stream.timing, each, expected[stream] * each) for pair in batch.items())
        return tasks
