"""Experiments that busvote drew itself and holds as text, such as those of a study's FMEDA."""

from bisect import bisect_right
from dataclasses import dataclass, replace

import numpy as np

from busvote.emulator.topology import Architecture
from busvote.injector.engine import pack
from busvote.injector.fault_spec import Grammar
from busvote.injector.golden.run import Numbers
from busvote.injector.populations.listed import FaultList
from busvote.injector.populations.plan import Experiments, Judge, Plan


class DrawnList(FaultList):
    """A fault list that no user typed, so it need not be checked before the campaign starts."""


@dataclass(frozen=True, eq=False)
class Drawn(Plan):
    """The plan for a `DrawnList`.

    Each worker parses the experiments that it runs, since parsing can take as long as running them.
    """

    texts: tuple[str, ...]
    words: str = ""
    starts: tuple[int, ...] = ()
    """If the experiments are for several architectures, the first experiment of each of `architectures`."""
    architectures: tuple[Architecture, ...] = ()

    @property
    def sentence(self) -> str:
        return self.words

    def at(self, number: int) -> Plan:
        if not self.starts:
            return self
        return replace(self, architecture=self.architectures[bisect_right(self.starts, number) - 1])

    def experiments(self, engine: Judge, numbers: range) -> Experiments:
        return self.scattered(engine, np.arange(numbers.start, numbers.stop))

    def scattered(self, engine: Judge, numbers: Numbers) -> Experiments:
        grammar = Grammar(self.target, self.architecture, engine.golden)
        texts = tuple(self.texts[number] for number in numbers.tolist())
        return Experiments(*pack([grammar.experiment(text) for text in texts]), texts=texts)
