"""The Python side of `exceptions`: runs one step of a compiled CPU on the exact core."""

from collections import Counter

from busvote.emulator.m68000.interpreter import AbortingCore, Ask, ExactCore
from busvote.injector.fast.cpu.taping import add_tape, make_tape
from busvote.injector.fast.state import CpuState, Tapes

STEPS_A_TAPE = 16
"""Making a tape costs about as much as this many steps, so an opcode gets one after each so many."""
_TAPES_AT_FULL_RATE = 32


class ExactSteps:
    def __init__(self) -> None:
        self._whole, self._aborting = ExactCore(), AbortingCore()
        self.untaped_steps: Counter[int] = Counter()
        """By opcode, the steps that no tape has fitted."""

    def run_step(self, cpu: CpuState, ask: Ask, stops_at_abort: bool, tapes: Tapes | None) -> None:
        """Fill in the CPU's state after its next step.

        With `stops_at_abort`, a bus error or address error is only described in `cpu`, and not taken. Such a
        step may also be added to the `tapes`.
        """
        core, state = self._aborting if stops_at_abort else self._whole, cpu.state.tolist()
        cpu.after[:], cpu.step_clocks, cpu.vector = core.run(state, cpu.level, cpu.opcode, ask)
        if not stops_at_abort:
            return
        if abort := self._aborting.abort:
            cpu.aborted_vector, cpu.aborted_address = abort.vector, abort.address
            cpu.aborted_access, cpu.aborted_opcode, cpu.aborted_pc = abort.access, abort.opcode, abort.pc
        if tapes is None or not self._deserves_tape(cpu.opcode):
            return
        if tape := make_tape(state, cpu.level, cpu.opcode, cpu.cycles[: cpu.count].tolist()):
            add_tape(tapes, cpu.opcode, tape)

    def _deserves_tape(self, opcode: int) -> bool:
        """Count a step. An opcode whose many tapes still do not fit, as for a product, gets ever fewer."""
        self.untaped_steps[opcode] += 1
        tapes, left_over = divmod(self.untaped_steps[opcode], STEPS_A_TAPE)
        return not left_over and tapes % (1 + tapes // _TAPES_AT_FULL_RATE) == 0
