"""The fault-free run, against which every experiment is judged."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Numbers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Golden:
    """One lane's fault-free run, as bus cycles and as steps.

    A step is the reset, an instruction, or the entry to a trace or interrupt handler. Step 0 is the
    reset. A CPU that waits in STOP leaves idle cycles between two steps. A register fault at cycle
    `t` lands before the first step after the reset that starts at or after `t`.
    """

    cycles: int
    """The length of the run."""
    halted: bool
    """False if it reached the cycle limit."""
    trace: Numbers
    """Each bus cycle as it stood at DTACK (see `bus`), with FETCH and OPCODE. Holds the whole last step."""
    starts: Numbers
    """The first cycle of each step, and then `len(trace)`."""
    ends: Numbers
    """The cycle after each step's last."""
    states: NDArray[np.uint32]
    """The CPU before each step, and after the last (see `m68000.state`)."""
    clocks: Numbers
    """The CPU clocks that each step takes."""
    uses: Numbers
    """The parts of the state (`m68000.state.parts`) that each step may read, or may or may not write."""
    overwrites: Numbers
    """The parts that it is sure to replace."""
    view_cycles: Numbers
    view_values: Numbers
    """Each change that the plant sees. Looping firmware is followed to twice its cycle limit."""
    polls: bool
    """Whether the firmware ever reads the changeover input."""
    unicorn_steps: int
    """How many steps Unicorn ran."""
