"""Single faults, drawn at random from the whole of a space."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.faults.fault import Model
from busvote.injector.golden.run import Numbers
from busvote.injector.populations.draws import Draws
from busvote.injector.populations.plan import Experiments, Faults, Judge, Plan
from busvote.injector.populations.space import Group, Space, single_bit_faults

_MOST_BITS = 32


class Sampler:
    """Draws a class of sites, and then a bit and a cycle uniformly from all of that class's.

    With the spread "bits", the whole space is one class.
    """

    def __init__(self, space: Space, spread: str) -> None:
        self.space = space
        self._upsets: Sampler | None = None
        """The sampler for transient faults, if some of the sites can have only permanent ones."""
        upset = tuple(group for group in space.groups if not group.kind.stops_for_good)
        if Model.FLIP in space.models and len(upset) < len(space.groups):
            self._upsets = Sampler(replace(space, groups=upset), spread)
        classes: dict[str, list[Group]] = {}
        for group in space.groups:
            name = "register" if group.kind.site_class == "opcode" else group.kind.site_class
            classes.setdefault(name if spread == "classes" else "", []).append(group)
        self._class_names = list(classes)
        groups = [group for members in classes.values() for group in members]
        # Each (bit, cycle) has a number: those of a class are consecutive, and so are those of a group.
        self._group_starts = np.cumsum([0, *(group.bits * group.cycles for group in groups)])
        self._class_starts = self._group_starts[np.cumsum([0, *map(len, classes.values())])]
        self._groups = groups
        self._stop_for_good = np.array([group.kind.stops_for_good for group in groups])
        self._sites = np.array([group.kind.site for group in groups])
        self._units = np.array([group.unit for group in groups])
        self._more_units = np.array([group.more_units for group in groups])
        self._windows = np.array([group.window for group in groups])
        self._firsts = np.array([group.first for group in groups])
        self._widths = np.array([len(group.kind.bits) for group in groups])
        self._place_starts = np.cumsum([0, *(len(group.places) for group in groups)])
        self._places = np.concatenate([group.places for group in groups])
        self._masks = np.zeros((len(groups), _MOST_BITS), dtype=np.int64)
        for row, group in zip(self._masks, groups, strict=True):
            row[: len(group.kind.bits)] = 1 << np.array(group.kind.bits) + group.kind.shift

    @property
    def words(self) -> str:
        """A phrase that says what is drawn, and how."""
        names, models = self._class_names, self.space.models
        how = f"in equal shares by class ({', '.join(names)})" if len(names) > 1 else "uniformly"
        stuck = ", ".join(model.name.lower() for model in models if model != Model.FLIP)
        kinds = [f"permanent ({stuck})"] * bool(stuck) + ["transient (flip)"] * (Model.FLIP in models)
        mix = f"half {kinds[0]} and half {kinds[1]}" if len(kinds) == 2 else f"all {kinds[0]}"
        return f"drawn {how} from {self.space.words}; {mix}"

    def draw(self, draws: Draws, permanent: NDArray[np.bool_]) -> tuple[Faults, Numbers]:
        """Draw a fault for each experiment, and return the faults and their groups.

        `permanent` says which are to be permanent. It matters only if the space has transient faults too.
        """
        chosen = draws.below("class", len(self._class_names))
        point = self._class_starts[chosen] + draws.below("point", np.diff(self._class_starts)[chosen])
        group = np.searchsorted(self._group_starts, point, side="right") - 1
        site_bit, cycle = np.divmod(point - self._group_starts[group], (self._windows - self._firsts)[group])
        cycle += self._firsts[group]
        site, bit = np.divmod(site_bit, self._widths[group])
        place, mask = self._places[self._place_starts[group] + site], self._masks[group, bit]
        models = np.where(self._stop_for_good[group], Model.STUCK0, self._models(draws, permanent))
        units, more_units = self._units[group], self._more_units[group]
        faults = single_bit_faults(self._sites[group], units, place, mask, models, cycle, more_units)
        if self._upsets is None:
            return faults, group
        upsets, own_group = self._upsets.draw(draws, permanent)
        numbers = np.array([self._groups.index(each) for each in self._upsets._groups])
        return np.where(permanent, faults, upsets), np.where(permanent, group, numbers[own_group])

    def windows(self, groups: Numbers) -> Numbers:
        return self._windows[groups]

    def site_masks(self, groups: Numbers) -> Numbers:
        """Return a mask of all the bits that each group's sites have."""
        return self._masks.sum(axis=1)[groups]

    def _models(self, draws: Draws, permanent: NDArray[np.bool_]) -> Numbers:
        stuck = np.array(sorted(set(self.space.models) - {Model.FLIP}) or [Model.FLIP])
        models = stuck[draws.below("model", len(stuck))]
        return np.where(permanent, models, Model.FLIP) if Model.FLIP in self.space.models else models


def by_turns(draws: Draws) -> NDArray[np.bool_]:
    """Return which experiments get a permanent fault.

    Every other one does, so any sample is half and half.
    """
    return draws.numbers % 2 == 0


@dataclass(frozen=True, eq=False)
class Sample(Plan):
    sampler: Sampler
    seed: int

    @property
    def sentence(self) -> str:
        return f"Single faults, {self.sampler.words}; seed {self.seed}."

    def experiments(self, engine: Judge, numbers: range) -> Experiments:
        return self.scattered(engine, np.arange(numbers.start, numbers.stop))

    def scattered(self, engine: Judge, numbers: Numbers) -> Experiments:
        return self._draw(engine, Draws(str(self.seed), numbers))

    def _draw(self, engine: Judge, draws: Draws) -> Experiments:
        faults, _ = self.sampler.draw(draws, by_turns(draws))
        return Experiments.of(faults)
