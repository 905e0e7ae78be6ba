"""Finding the addresses at which the firmware enters its fault handlers. Every copy of a handler counts."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from busvote.emulator.images.entries import KEEP_APART, Entries, debugging_problems, described, entries_of
from busvote.emulator.images.inlined_code import endless_loops, first_effects
from busvote.emulator.images.references import is_unreferenced
from busvote.emulator.images.source import sources_at
from busvote.emulator.images.symbols import LAST_ADDRESS, functions_at
from busvote.emulator.target import Target
from busvote.files.errors import blaming, warn

_ASSEMBLY_LINE = re.compile(r".*\.(?:sx?|asm|[ax]68|68k|src|inc):[0-9]+", re.IGNORECASE)


def with_handlers(target: Target, handlers: Iterable[str | int], key: str) -> Target:
    """Give the target each address that enters `handlers`. Messages begin with `key`, their setting."""
    addresses, may_miss = set[int](), False
    for each in handlers:
        text = str(each).strip()
        with blaming(key):
            found = entries_of(target, text)
        addresses |= {address & LAST_ADDRESS for address in found.called | found.inlined | found.loops}
        functions = found.functions
        if len(functions) > 1 and all(text in each.names for each in functions):
            places = " and ".join(each.declared_at for each in functions)
            warn(
                f"{key}: {len(functions)} functions are named {found.name} ({places}), and each counts as a "
                "handler"
            )
        for doubt in _doubts(target, found):
            warn(f"{key}: {doubt}")
            may_miss = True
    return replace(target, handlers=tuple(sorted(addresses)), _may_miss_handlers=may_miss)


def inlined_handler_at(target: Target, address: int) -> tuple[str, str] | None:
    """If `address` enters an inlined copy of a handler, return its name and the "file:line" of the call."""
    for image, function in described(target):
        if all(entry & LAST_ADDRESS in target.handlers for entry in function.entries):
            for copy in function.inlined:
                if any(address in each for each in copy.ranges):
                    effects = first_effects(image.code, copy, function.inlined)
                    effects |= endless_loops(image.code, copy)
                    if address in effects and effects <= set(target.handlers):
                        return function.name, copy.called_at
    return None


def _doubts(target: Target, found: Entries) -> list[str]:
    """Return the reasons why a handler might be entered unseen, or never."""
    functions, name = found.functions, hex(int(found.name)) if found.name.isdecimal() else found.name
    doubts = list(_unknown_copies(target, min(found.called), bool(functions))) if found.called else []
    if found.unseen:
        doubts.append(found.unseen_problem)
    elif not (found.inlined or found.loops or doubts) and all(
        is_unreferenced(target, each, bool(functions)) for each in found.called
    ):
        doubts.append(
            f"nothing in {target.name} calls {name} or points to it, so it will detect no fault; if the "
            f"compiler has inlined or dropped its calls, {KEEP_APART}"
        )
    return doubts


def _unknown_copies(target: Target, address: int, is_described: bool) -> Iterator[str]:
    """Yield a warning if a function starts at `address`, and the debugging data may not list its copies."""
    if not any(each.is_function and each.address == address for each in target.symbols):
        return
    problems = list(debugging_problems(target))
    if (problems or not is_described) and not _ASSEMBLY_LINE.fullmatch(sources_at(target, [address])[0]):
        name = functions_at(target, [address])[0] or hex(address)
        cause = problems[0] if problems else f"{target.name} has no debugging data on it; build it with -g"
        yield f"if the compiler has inlined {name}, the faults that those copies detect are missed: {cause}"
