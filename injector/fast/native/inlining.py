"""The functions that are always compiled into their callers.

Each is called in nearly every bus cycle, and usually returns after a few tests. LLVM takes them for large,
because of their rare branches, and would leave them as calls. That costs about 6% of the engine's time.
"""

from collections.abc import Callable
from typing import Any

from busvote.emulator.architectures import lane_wiring, step, system
from busvote.injector.fast.cpu import bus_prediction
from busvote.injector.fast.machine import backplane, lane
from busvote.injector.fast.machine.machine import Machine
from busvote.injector.fast.recording import def_use
from busvote.injector.judge import standstill

ALWAYS_INLINED: tuple[Callable[..., Any], ...] = (
    *(lane_wiring.supply, lane_wiring.level, lane_wiring.drive, lane_wiring.answer, lane_wiring.receive),
    *(lane_wiring.output_stage, step.run_lane, system.is_halted, standstill.stopped_since),
    *(Machine.level, Machine.drive, Machine.answer, Machine.receive, Machine.detach),
    *(lane.drive, lane.receive, backplane.answer, backplane.read),
    *(bus_prediction.likely_answer, def_use.step_at),
)


def symbol_prefix(function: Callable[..., Any]) -> str:
    """Return how numba's symbol for a function begins. It follows the C++ rules for nested names."""
    names = f"{function.__module__}.{function.__qualname__}".split(".")
    return "_ZN" + "".join(f"{len(name)}{name}" for name in names) + "B"


def mark_for_inlining(program: Any) -> None:
    prefixes = tuple(map(symbol_prefix, ALWAYS_INLINED))
    for function in program.functions:
        if function.name.startswith(prefixes):
            function.add_function_attribute("alwaysinline")
