"""Which of the firmware's code the golden (fault-free) run executes."""

import numpy as np

from busvote.emulator.images.source import sources_without
from busvote.emulator.m68000.state import PC, STATE_SIZE
from busvote.emulator.target import Target
from busvote.injector.golden.run import Golden, Numbers, once_a_run


def lines_not_run(target: Target, golden: Golden) -> tuple[str, ...] | None:
    """Return each "file:line" that has code, of which the golden run executes none before it ends.

    The lines are in order of file and number. The result is None if the firmware has no line tables.
    """
    return sources_without(target, first_states(golden)[:, PC] & 0xFFFFFF) if target.debug_files else None


def first_states(golden: Golden) -> Numbers:
    """Return a row for each address that the golden run executes: the CPU's state on first reaching it."""
    return _first_states(None, golden)


@once_a_run
def _first_states(_: None, golden: Golden) -> Numbers:
    found = np.zeros((0, STATE_SIZE), np.int64)
    for stretch in golden.stretches("listing the code that runs"):
        steps = stretch.instruction_steps
        steps = steps[stretch.starts[steps] < golden.cycles]
        addresses, firsts = np.unique(stretch.states[steps, PC] & 0xFFFFFF, return_index=True)
        is_new = ~np.isin(addresses, found[:, PC] & 0xFFFFFF)
        found = np.concatenate((found, stretch.states[steps[firsts[is_new]]])) if is_new.any() else found
    return found[np.argsort(found[:, PC] & 0xFFFFFF)]
