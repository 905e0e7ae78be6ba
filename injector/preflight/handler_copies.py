"""Looking for inlined copies of a fault handler in firmware that has no debugging data to list them.

A copy lies behind a conditional branch that the golden (fault-free) run executes, on the side that it never
takes. So each such side is tried out, with the registers that the golden run has there. It is suspect if it
does what the handler does, without entering any handler. That is no proof, so it earns only a warning.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from busvote.emulator.images.dry_run import DryRun, Sandbox, is_conditional_branch, sides_of_branch
from busvote.emulator.images.entries import KEEP_APART
from busvote.emulator.images.source import sources_at
from busvote.emulator.images.symbols import LAST_ADDRESS, functions_at
from busvote.emulator.m68000.state import PC, QUEUE, SP, power_on
from busvote.emulator.target import Target
from busvote.files.progress import stage
from busvote.injector.golden.executed import first_states
from busvote.injector.golden.run import Golden, once_a_run

_COMPARED_WRITES = 8  # of a handler's first
_OTHER_WRITES = 4  # that the code around a copy may make before those are done, such as of an error code
_MOST_LISTED = 20


class _Behaviour(NamedTuple):
    """What a handler does, whatever its arguments are."""

    writes: list[tuple[int, int | None]]
    """The place of each of its first writes, and the value unless that depends on an argument."""
    varying_writes: int
    """How many of its first writes are left out of `writes`, because their place depends on an argument."""
    stays: bool
    """Whether it stops, or loops for good, after those writes."""
    visited: set[int]


@once_a_run
def copy_doubts(target: Target, golden: Golden) -> tuple[str, ...]:
    """Return a warning for each handler without debugging data that seems to have uncounted copies."""
    sources = sources_at(target, target.handlers) if target.handlers else ()
    undescribed = [address for address, source in zip(target.handlers, sources, strict=True) if not source]
    if not undescribed:
        return ()
    sandbox = Sandbox(target)
    behaviours = {address: _behaviour(sandbox, address) for address in undescribed}
    behaviours = {address: each for address, each in behaviours.items() if each.writes or each.stays}
    shared = {address for each in behaviours.values() for address in each.visited}
    copied: dict[int, int] = {}  # the handler of which the code at each address seems to be a copy
    for path in _paths_not_taken(target, golden, sandbox, shared) if behaviours else ():
        for handler, behaviour in behaviours.items():
            if (start := _start_of_copy(behaviour, path)) is not None:
                copied.setdefault(start, handler)
    return tuple(
        _warning(target, handler, sorted(start for start in copied if copied[start] == handler))
        for handler in sorted(set(copied.values()))
    )


def _warning(target: Target, handler: int, copies: list[int]) -> str:
    name = functions_at(target, [handler])[0] or hex(handler)
    places = ", ".join(map(hex, copies[:_MOST_LISTED]))
    places += f" and {len(copies) - _MOST_LISTED} more places" if len(copies) > _MOST_LISTED else ""
    return (
        f"handlers: the code at {places} does what {name} does without entering it. If the compiler has "
        "inlined the handler there, the faults that it detects there are missed. Ordinary code may do the "
        "same things, so check each address in a disassembly before you give it as a handler too. Or use an "
        f"ELF file that was built with -g, or {KEEP_APART}"
    )


def _behaviour(sandbox: Sandbox, handler: int) -> _Behaviour:
    """Try the handler with two sets of registers and arguments, and keep what the two runs have in common."""
    runs = []
    for word in (0x7A52, 0x7CA4):  # even, and unlike in both bytes
        registers = power_on()
        registers[: SP + 1] = [(word << 8) + word + (number << 12) for number in range(SP + 1)]
        runs.append(sandbox.run(registers, handler, _COMPARED_WRITES, argument_word=word))
    first, second = runs
    pairs = zip(first.writes[:_COMPARED_WRITES], second.writes, strict=False)
    common = list(takewhile(lambda pair: pair[0].made_at == pair[1].made_at, pairs))
    writes = [
        (one.place, one.value if one.value == other.value else None)
        for one, other in common
        if one.place == other.place
    ]
    stays = all(each.stays_at is not None and len(each.writes) == len(common) for each in runs)
    return _Behaviour(writes, len(common) - len(writes), stays, first.visited)


def _paths_not_taken(target: Target, golden: Golden, sandbox: Sandbox, shared: set[int]) -> Iterator[DryRun]:
    """Try each side of a branch that the golden run never takes, and yield the runs that enter no handler.

    A run ends where it rejoins the golden run's code, unless a handler runs that code too (`shared`).
    """
    states = first_states(golden).tolist()
    executed, handlers = {each[PC] & LAST_ADDRESS for each in states}, set(target.handlers)
    ordinary, tried, entered = executed - shared, executed.copy(), set[int]()
    branches = [each for each in states if is_conditional_branch(each[QUEUE] >> 16)]

    def ends_at(address: int, is_in_call: bool) -> bool:
        entered.update({address} & handlers)
        return bool(entered) or (address in ordinary and not is_in_call)

    with stage("Looking for inlined copies of the handlers") as work:
        for done, state in enumerate(branches):  # the list grows
            work.update(done, len(branches))
            for side in set(sides_of_branch(state)) - tried:
                tried.add(side)
                entered.clear()
                path = sandbox.run(state, side, _COMPARED_WRITES + _OTHER_WRITES, ends_at)
                branches += [each for each in path.branches if not tried.issuperset(sides_of_branch(each))]
                if not entered:
                    yield path


def _start_of_copy(handler: _Behaviour, path: DryRun) -> int | None:
    """If the path does what the handler does, return the address of the first instruction that shows it."""
    writes = path.writes[: len(handler.writes) + handler.varying_writes + _OTHER_WRITES]
    matched: list[int] = []
    # The order is free, since a compiler may change it. A write that the handler repeats is needed only once,
    # since a handler that restarts the program goes round its main loop in a way that depends on its data.
    for place, value in handler.writes:
        alike = (at for at, each in enumerate(writes) if each.place == place and value in (None, each.value))
        if (at := next(alike, None)) is None:
            return None
        matched.append(at)
    if handler.stays and (path.stays_at is None or len(path.writes) > len(writes)):
        return None
    return writes[min(matched)].made_at if matched else path.stays_at
