"""Running the experiments of many samples at once, and timing each sample's."""

import random
import time
from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from busvote.emulator.topology import Architecture
from busvote.files.progress import Stage, stage
from busvote.injector.populations.drawn import Drawn
from busvote.injector.workers.dispatch import Dispatcher, chunk_seconds, numbers_of
from busvote.injector.workers.job import Job
from busvote.injector.workers.reporting import Done
from busvote.study.budget.allocation import Cost
from busvote.study.budget.journal import Journal
from busvote.study.campaigns import Injector
from busvote.study.fmeda.schedule import Machine

_LEAST_CHUNKS = 32  # so that no worker is left with much to do after the others have ended
_MOST_PIECES = 16  # in one chunk, since only one worker can run it, however slow it proves


@dataclass(eq=False)
class Task:
    """Experiments of one sample, on one machine."""

    machine: Machine
    texts: Sequence[str]
    cost: Cost
    """Takes their time."""
    faults_each: float
    """How many of the sample's faults one experiment stands for."""
    seconds_each: float
    """What one experiment is expected to take, or 0 if that is not known."""
    journal: Journal | None = None
    """Takes their rows, unless they are run only to be timed."""
    in_progress: str | None = None
    """One of them that was running, or had been set aside as slow, when the run was stopped.

    An experiment that was only waiting for its turn does not count.
    """


class Piece(NamedTuple):
    """The experiments of one task that share a chunk."""

    task: Task
    texts: Sequence[str]

    @property
    def seconds(self) -> float:
        return self.task.seconds_each * len(self.texts)


def run_tasks(injector: Injector, tasks: Sequence[Task], label: str, go_on: Callable[[], bool]) -> bool:
    """Run the tasks for as long as `go_on` returns True, and return whether all were finished."""
    by_target: dict[Machine, list[Task]] = defaultdict(list)  # a worker serves one target at a time
    for task in tasks:
        if task.texts:
            by_target[Machine(task.machine.target, Architecture("single"))].append(task)
    with stage(label, sum(len(task.texts) for task in tasks)) as work:
        progress = _Progress(work, sum(task.seconds_each * len(task.texts) for task in tasks))
        return all(_run_on_target(injector, each, progress, go_on) for each in by_target.values())


class _Progress:
    """Gives the time left by the expected costs, since the slow experiments are run first."""

    def __init__(self, work: Stage, expected_seconds: float) -> None:
        self._work, self._expected, self._done = work, expected_seconds, 0.0
        self._started_at = time.monotonic()

    def add(self, task: Task, rows: int) -> None:
        self._work.done += rows
        self._done += rows * task.seconds_each
        if self._done:
            self._work.ends_at = (
                self._started_at + (time.monotonic() - self._started_at) * self._expected / self._done
            )


def _run_on_target(
    injector: Injector, tasks: list[Task], progress: _Progress, go_on: Callable[[], bool]
) -> bool:
    target = tasks[0].machine.target
    opened = injector.open_engine(target)
    chunks = plan_chunks(tasks, len(opened.engine.golden.firsts))
    pieces = [piece for chunk in chunks for piece in chunk]
    starts = (0, *accumulate(len(piece.texts) for piece in pieces))
    texts = tuple(text for piece in pieces for text in piece.texts)
    architectures = tuple(piece.task.machine.architecture for piece in pieces)
    plan = Drawn(target, architectures[0], len(texts), texts, starts=starts[:-1], architectures=architectures)
    dispatcher = Dispatcher(injector.workers, replace(Job.on(opened, plan), is_timed=True))
    journals = {task.journal for task in tasks if task.journal}

    def take(answers: list[Done]) -> bool:
        for done in answers:
            first, last = (bisect_right(starts, number) - 1 for number in done.numbers[[0, -1]].tolist())
            edges = starts[first : last + 2]
            costs = np.split(done.costs, done.numbers.searchsorted(edges[1:-1]))
            spans = pairwise(numbers_of(done.rows).searchsorted(edges).tolist())
            for (task, _), seconds, (start, stop) in zip(pieces[first : last + 1], costs, spans, strict=True):
                # Unfinished experiments' time counts too, or the quick ones alone would set the cost.
                task.cost.add(float(seconds.sum()), (stop - start) * task.faults_each)
                progress.add(task, stop - start)
                if task.journal and stop > start:
                    task.journal.add(done.rows.slice(start, stop - start))
        if not go_on():
            for number in dispatcher.in_progress:
                pieces[bisect_right(starts, number) - 1].task.in_progress = texts[number]
            return False
        for journal in journals:
            journal.flush(only_if_due=True)
        return True

    ends = (0, *accumulate(sum(len(piece.texts) for piece in chunk) for chunk in chunks))
    return dispatcher.run_chunks([range(*pair) for pair in pairwise(ends)], take)


def plan_chunks(tasks: Sequence[Task], segments: int) -> list[list[Piece]]:
    """Divide the tasks into chunks, each for one architecture, in the order in which they are to run.

    Slow experiments go first, so that the workers end together. While no cost is known the order is random,
    and the first chunks are small, so that they soon tell how long the rest will take.

    A chunk holds the experiments of several tasks, since it has costs of its own. It loads each segment of a
    long golden run once, which is most of the cost of following one fault to the end. On a cluster, sending
    it takes as long as hundreds of experiments on a short run.
    """
    tasks = random.Random(0).sample(tasks, len(tasks))
    tasks.sort(key=lambda task: -task.seconds_each)
    whole = sum(task.seconds_each * len(task.texts) for task in tasks)
    are_costs_known, longest = whole > 0, chunk_seconds(segments)
    seconds = max(min(longest, whole / _LEAST_CHUNKS), longest / 2, chunk_seconds(1))
    chunks: list[list[Piece]] = []
    filling: dict[Architecture, list[Piece]] = {}
    for task in tasks:
        rows = max(1, int(seconds / task.seconds_each)) if task.seconds_each else len(task.texts)
        for first in range(0, len(task.texts), rows):
            piece = Piece(task, task.texts[first : first + rows])
            chunk = filling.get(task.machine.architecture, [])
            piece_limit = _MOST_PIECES if are_costs_known else min(len(chunks), _MOST_PIECES)
            if 0 < len(chunk) < piece_limit and sum(each.seconds for each in (*chunk, piece)) <= seconds:
                chunk.append(piece)
            else:
                filling[task.machine.architecture] = [piece]
                chunks.append(filling[task.machine.architecture])
    return chunks
