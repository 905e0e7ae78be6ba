"""Looking for inlined copies of a fault handler in firmware that has no debugging data to list them.

A copy lies behind a conditional branch that the golden (fault-free) run executes, on the side that it never
takes. So each such side is tried out, with the registers that the golden run has there. It is suspect if it
does what the handler does, without entering any handler. That is no proof, so it earns only a warning.
"""

from collections.abc import Iterator
from typing import NamedTuple

from busvote.emulator.images.dry_run import DryRun, Sandbox, is_conditional_branch, sides_of_branch
from busvote.emulator.images.entries import KEEP_APART
from busvote.emulator.images.source import sources_at
from busvote.emulator.images.symbols import LAST_ADDRESS, functions_at
from busvote.emulator.m68000.state import PC, QUEUE, SP, power_on
from busvote.emulator.target import Target
from busvote.files.progress import stage
from busvote.injector.golden.executed import first_states
from busvote.injector.golden.run import Golden

_COMPARED_WRITES = 8  # of a handler's first
_OTHER_WRITES = 4  # that the code around a copy may make before those are done, such as of an error code
_MOST_LISTED = 20


class _Behaviour(NamedTuple):
    """What a handler does, whatever its arguments are."""

    writes: list[tuple[int, int | None]]
    """The place of each of its first writes, and the value unless that depends on an argument."""
    stays: bool
    visited: set[int]


def copy_doubts(target: Target, golden: Golden) -> Iterator[str]:
    """Yield a warning for each handler without debugging data that seems to have uncounted copies."""
    sources = sources_at(target, target.handlers) if target.handlers else ()
    undescribed = [address for address, source in zip(target.handlers, sources, strict=True) if not source]
    if not undescribed:
        return
    sandbox = Sandbox(target)
    behaviours = {address: _behaviour(sandbox, address) for address in undescribed}
    behaviours = {address: each for address, each in behaviours.items() if each.writes or each.stays}
    shared = {address for each in behaviours.values() for address in each.visited}
    paths = _paths_not_taken(target, golden, sandbox, shared) if behaviours else []
    listed: set[int | None] = {None}
    for address, behaviour in behaviours.items():
        copies = {_start_of_copy(behaviour, each) for each in paths}
        if new := sorted(each for each in copies - listed if each is not None):
            listed |= copies
            name = functions_at(target, [address])[0] or hex(address)
            places = ", ".join(map(hex, new[:_MOST_LISTED]))
            places += f" and {len(new) - _MOST_LISTED} more places" if len(new) > _MOST_LISTED else ""
            yield (
                f"handlers: the code at {places} does what {name} does without entering it, so the compiler "
                "may have inlined it there, and the faults that it detects there are missed; give those "
                f"addresses as handlers too, or use an ELF file that was built with -g, or {KEEP_APART}"
            )


def _behaviour(sandbox: Sandbox, handler: int) -> _Behaviour:
    """Try the handler with two sets of registers and arguments, and keep what the two runs have in common."""
    runs = []
    for word in (0x7A52, 0x7CA4):  # even, and unlike in both bytes
        registers = power_on()
        registers[: SP + 1] = [(word << 8) + word + (number << 12) for number in range(SP + 1)]
        runs.append(sandbox.run(registers, handler, _COMPARED_WRITES, argument_word=word))
    first, second = runs
    writes: list[tuple[int, int | None]] = []
    for one, other in zip(first.writes[:_COMPARED_WRITES], second.writes, strict=False):
        if one.place != other.place:
            break
        writes.append((one.place, one.value if one.value == other.value else None))
    stays = all(each.stays_at is not None and len(each.writes) == len(writes) for each in runs)
    return _Behaviour(writes, stays, first.visited)


def _paths_not_taken(target: Target, golden: Golden, sandbox: Sandbox, shared: set[int]) -> list[DryRun]:
    """Try each side of a branch that the golden run never takes, and return the runs that enter no handler.

    A run ends where it rejoins the golden run's code, unless a handler runs that code too (`shared`).
    """
    states = first_states(golden).tolist()
    executed, handlers = {each[PC] & LAST_ADDRESS for each in states}, set(target.handlers)
    ordinary, tried, entered = executed - shared, executed.copy(), set[int]()
    branches = [each for each in states if is_conditional_branch(each[QUEUE] >> 16)]

    def ends_at(address: int, is_in_call: bool) -> bool:
        entered.update({address} & handlers)
        return bool(entered) or (address in ordinary and not is_in_call)

    paths = []
    with stage("Looking for inlined copies of the handlers") as work:
        for done, state in enumerate(branches):  # the list grows
            work.update(done, len(branches))
            for side in set(sides_of_branch(state)) - tried:
                tried.add(side)
                entered.clear()
                path = sandbox.run(state, side, _COMPARED_WRITES + _OTHER_WRITES, ends_at)
                branches += [each for each in path.branches if not tried.issuperset(sides_of_branch(each))]
                paths += [] if entered else [path]
    return paths


def _start_of_copy(handler: _Behaviour, path: DryRun) -> int | None:
    """If the path does what the handler does, return the address of the first instruction that shows it."""
    writes, matched = path.writes[: len(handler.writes) + _OTHER_WRITES], list[int]()
    for place, value in handler.writes:  # in any order, since a compiler may change that
        alike = (at for at, each in enumerate(writes) if each.place == place and value in (None, each.value))
        if (at := next(alike, None)) is None:
            return None
        matched.append(at)
    if handler.stays and (path.stays_at is None or len(path.writes) > len(writes)):
        return None
    return writes[min(matched)].made_at if matched else path.stays_at
