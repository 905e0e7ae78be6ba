"""The fault-free run, against which every experiment is judged."""

from collections.abc import Callable, Hashable, Iterator, MutableMapping
from dataclasses import dataclass, field
from functools import cached_property, wraps
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from busvote.files.progress import stage
from busvote.injector.golden.stretch import Numbers, Stretch, joined

__all__ = ["Golden", "Numbers", "Watch", "once_a_run"]

_PIECE_CYCLES = 1 << 16

Watch = Callable[[int, int], None]
"""Is called now and then during a recording, with the bus cycles done so far and the most that there may be.
It may raise an exception to stop the recording."""

Given = TypeVar("Given", bound=Hashable)
Found = TypeVar("Found")


@dataclass(frozen=True, eq=False)
class Golden:
    """One lane's fault-free run. A long one is kept in segments, of which few are in memory at a time."""

    cycles: int
    """The length of the run."""
    halted: bool
    """False if it reached the cycle limit."""
    firsts: Numbers
    """The first cycle of each segment. The last holds the whole of the last step, which may pass the
    limit."""
    segment: Callable[[int], Stretch]
    view_cycles: Numbers
    view_values: Numbers
    """Each change that the plant sees. Looping firmware is followed past twice its cycle limit."""
    polls: bool
    """Whether the firmware ever reads the changeover input."""
    unicorn_steps: int
    """How many steps Unicorn ran."""
    refusal: tuple[int, int, int] | None
    """The cycle, device number and reason of the first mode that a device refused."""
    last_outside: int
    """The last cycle that reached anything but memory, or -1. This and the next six look past the limit."""
    first_kick_gap: int
    """The least `start_cycles` with which the board's watchdog stays quiet."""
    longest_kick_gap: int
    """The least timeout with which the watchdog stays quiet after the first kick."""
    longest_kick_gap_from: int | None
    """The cycle of the kick that begins that gap, or None if the watchdog is never kicked."""
    handler_at: int | None
    """When the firmware first reaches one of its fault handlers."""
    halts_later: bool
    """Whether it halts after its cycle limit."""
    final_pc: int
    """The address at which it halts, within the limit or later, or -1 if it does not."""
    shows_progress: bool = False
    remembered: MutableMapping[Any, Any] = field(default_factory=dict)
    """The results of `once_a_run` functions. A recording in the cache folder keeps them on disk too."""

    @cached_property
    def last(self) -> Stretch:
        return self.segment(len(self.firsts) - 1)

    @cached_property
    def whole(self) -> Stretch:
        """All of it at once, at about 70 bytes a cycle."""
        return joined([self.segment(number) for number in range(len(self.firsts))])

    def stretches(self, task: str) -> Iterator[Stretch]:
        """All of it, a few megabytes at a time. `task` labels the progress bar of a long pass."""
        _, heads = np.unique(self.firsts // _PIECE_CYCLES, return_index=True)
        with stage(task[:1].upper() + task[1:], len(self.firsts), shown=self.shows_progress) as work:
            for numbers in np.split(np.arange(len(self.firsts)), heads[1:]):
                yield joined([self.segment(number) for number in numbers.tolist()])
                work.update(int(numbers[-1]) + 1, len(self.firsts))

    def pcs_at(self, cycles: Numbers) -> Numbers:
        """The address of the instruction in hand at each cycle (during a wait, the next); -1 in the reset."""
        return self._by_segment(cycles, Stretch.pcs_at, np.int64)

    def clocks_at(self, cycles: Numbers) -> NDArray[np.float64]:
        """The CPU clocks from power-on to the start of each cycle, with no wait states.

        A step's clocks are shared evenly among its cycles, an idle cycle takes four, and beyond the end of
        the run time passes at the run's mean rate.
        """
        end = self.last.starts[-1]
        within = self._by_segment(np.minimum(cycles, end), Stretch.clocks_at, np.float64)
        return within + np.maximum(cycles - end, 0) * (self.last.elapsed[-1] / end)

    def _by_segment(self, cycles: Numbers, look_up: Callable[[Stretch, Numbers], Any], kind: Any) -> Any:
        if len(self.firsts) == 1:
            return look_up(self.last, cycles)
        numbers, found = self.firsts.searchsorted(cycles, "right") - 1, np.empty(len(cycles), kind)
        order = np.argsort(numbers, kind="stable")
        for places in np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else ():
            found[places] = look_up(self.segment(int(numbers[places[0]])), cycles[places])
        return found


def once_a_run(function: Callable[[Given, Golden], Found]) -> Callable[[Given, Golden], Found]:
    """Decorate a function that makes a pass over the golden run, so that its result is kept with the run.

    A later command may be given the result, so the function must depend on nothing but its two arguments.
    """

    @wraps(function)
    def remembering(given: Given, golden: Golden) -> Found:
        if (function, given) not in golden.remembered:
            golden.remembered[function, given] = function(given, golden)
        found: Found = golden.remembered[function, given]
        return found

    return remembering
