"""Checking that the golden (fault-free) run is fit to judge faults by."""

from collections.abc import Iterator

from busvote.emulator.target import DEFAULT_CYCLE_LIMIT, Target
from busvote.files.errors import InputError, warn
from busvote.injector.golden.run import Golden
from busvote.injector.populations.accesses import outside_accesses
from busvote.injector.populations.window import injection_window
from busvote.injector.preflight.crashes import crash, place
from busvote.injector.preflight.handler_copies import copy_doubts
from busvote.injector.preflight.rule_check import rule_problem
from busvote.injector.preflight.safeguards import require_quiet_detectors, tolerance_doubts
from busvote.injector.preflight.set_up import late_outputs, lost_bytes, lost_output


def require_sound(target: Target, golden: Golden) -> None:
    """Refuse firmware that crashes by itself, and warn of what would make a campaign mean little."""
    require_modelled(target, golden)
    if problem := crash(target, golden) or lost_output(target, golden) or rule_problem(target, golden):
        raise InputError(f"no campaign can be run, because {problem}")
    for doubt in doubts(target, golden):
        warn(doubt)
    if not golden.halted and golden.cycles == DEFAULT_CYCLE_LIMIT:
        warn(
            f"{target.name} never halts, so each run lasts {golden.cycles:,} cycles, which is slow; "
            "end it sooner with --cycle-limit or --stop-at"
        )
    if quiet := quiet_outputs(target, golden):
        warn(f"{target.name} {quiet}")


def quiet_outputs(target: Target, golden: Golden) -> str | None:
    """Describe the problem if the outputs stop changing before the faults do, or else return None.

    Quiet outputs flatter containment, since a CPU that dies when no change is due counts as `masked`.
    """
    if late := late_outputs(target, golden):
        return late
    changes = golden.view_cycles[: golden.view_cycles.searchsorted(golden.cycles)]
    if not len(changes):
        return (
            "never changes what the plant sees, so few faults can show as unsafe; write to the output 8255 "
            'after a mode word, or set view = "serial" under [plant] in a board file'
        )
    last, window = int(changes[-1]), injection_window(target, golden)
    quiet_cycles = window[-1] - max(last, window.start - 1)
    # A program that halts always has a few cycles to run after its last change.
    if quiet_cycles <= (len(window) // 2 if golden.halted else 0):
        return None
    return (
        f"changes nothing that the plant sees after cycle {last:,}, but faults begin until cycle "
        f"{window[-1]:,}, and few of those can show as unsafe; end the run where the work ends, with "
        "--stop-at, or keep the outputs changing, with --stimulus"
    )


def cautions(target: Target, golden: Golden) -> Iterator[str]:
    """Yield a sentence for each warning that must be read together with a campaign's coverage."""
    if quiet := quiet_outputs(target, golden):
        yield f"Caution: the firmware {quiet}."
    if target._may_miss_handlers or copy_doubts(target, golden):
        yield (
            "Caution: the compiler may have inlined a fault handler where busvote cannot count it, so "
            "detection by firmware may be understated; `busvote run` gives the details."
        )


def require_modelled(target: Target, golden: Golden) -> None:
    """Refuse firmware that puts a device in a mode that is not modelled, or sets off a detector by itself."""
    if golden.refusal is not None:
        cycle, number, reason = golden.refusal
        placed = target.board.devices[number]
        why = placed.device.refusals.get(reason, f"it refused a mode (code {reason})")
        raise InputError(f"{place(target, golden, cycle)}, device {placed.name}: {why}")
    require_quiet_detectors(target, golden)


def doubts(target: Target, golden: Golden) -> Iterator[str]:
    """Yield a warning for each sign that the target is set up wrongly, although the firmware runs."""
    if target.stop_address is not None and not golden.halted:
        yield (
            f"{target.name} does not reach its stop address, 0x{target.stop_address:06x}, and so ends at the "
            "cycle limit; check --stop-at, or raise --cycle-limit"
        )
    yield from tolerance_doubts(target, golden)
    yield from copy_doubts(target, golden)
    yield from lost_bytes(target, golden)
    if problem := lost_output(target, golden):
        yield problem
    board = target.board
    if board.open_bus is None:
        return
    for address, cycle in outside_accesses(board, golden).items():
        if not (board.region_at(address) or board.register_at(address) or board.register_at(address | 1)):
            yield (
                f"{place(target, golden, cycle)}, reaches the unmapped address "
                f"0x{address:06x}, which this board leaves as open bus; is a device missing from it?"
            )
            return
