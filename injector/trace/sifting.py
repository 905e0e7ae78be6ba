"""Picking, out of thousands of steps, the few that can add to a trace.

A trace lists only the first error in each place, and the last wrong output. A loop repeats its errors, so of
the steps that go wrong in the same way, only the first and the last need to be looked at. Steps go wrong in
the same way if they have the same *signature*, a 64-bit hash of all that decides which places they spoil.
"""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from busvote.emulator import bus
from busvote.emulator.m68000.disassembly import CRASHES
from busvote.emulator.m68000.state import PC, QUEUE, SP
from busvote.injector.golden.run import Numbers
from busvote.injector.trace.alignment import Piece
from busvote.injector.trace.steps import LENGTH, OPCODE, START, VECTOR, Steps, spans

Hashes = NDArray[np.uint64]

_ODD_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def sift_matches(
    own: Steps, others: Steps, matched: Sequence[Piece], watched_bits: Sequence[int], error_at: int
) -> list[int]:
    """Return, in order, the numbers of the lane's steps in `matched` that must be compared in full.

    `watched_bits` are those of each register whose error would be news.
    """
    if not matched:
        return []
    counts = np.array([len(each.own) for each in matched])
    ours = spans(np.array([each.own.start for each in matched]), counts)
    theirs = spans(np.array([each.fault_free.start for each in matched]), counts)

    # Find the steps that differ from their fault-free twins in anything but the registers.
    lengths = own.facts[ours, LENGTH]
    is_as_long = lengths == others.facts[theirs, LENGTH]
    pins, cycles, heads = _cycles_of(own, ours)
    usual = others.pins.take(spans(others.bounds[theirs], lengths), mode="clip")
    wrong = np.bitwise_or.reduceat((pins ^ usual | cycles ^ usual) & ~bus.NOTES, heads)
    differs = (wrong != 0) | ~is_as_long | (own.before[ours, QUEUE] != others.before[theirs, QUEUE])
    differs |= (own.facts[ours, OPCODE:] != others.facts[theirs, OPCODE:]).any(axis=1)

    # Where the two steps make the same accesses, it matters only which bytes differ, and not their values.
    in_data_alone = (is_as_long & (wrong & ~bus.DATA == 0))[differs]
    signatures = _signatures(own, ours[differs], others, theirs[differs], in_data_alone)
    # Once the plant has seen the error, other things are listed, so later steps are not sifted.
    is_late = own.facts[ours[differs], START] + lengths[differs] > error_at
    chosen = np.zeros(len(own), bool)
    chosen[ours[differs][is_late]] = True
    chosen[ours[differs][~is_late][_first_and_last(signatures[~is_late])]] = True

    # Add each step that has a wrong bit in a register that is not listed yet.
    bits = np.array(watched_bits, np.uint32)
    for states, usual_states in ((own.before, others.before), (own.after, others.after)):
        spoilt = (states.take(ours, axis=0) ^ usual_states.take(theirs, axis=0)) & bits
        chosen[ours[np.flatnonzero(spoilt) // len(bits)]] = True
    numbers: list[int] = np.flatnonzero(chosen).tolist()
    return numbers


def sift_stray_steps(own: Steps, is_device: Callable[[int], bool]) -> list[int]:
    """Return, in order, the numbers of the steps that are needed to list the crashes and device writes."""
    if not own:
        return []
    is_write = own.pins & (bus.AS | bus.READ) == bus.AS
    places, which = np.unique(own.pins[is_write] & (bus.ADDRESS | bus.UDS), return_inverse=True)
    place_is_device = np.array([is_device(bus.byte_address(each)) for each in places.tolist()], bool)
    writes_device = is_write.copy()
    writes_device[is_write] = place_is_device[which]
    writers = np.flatnonzero(np.logical_or.reduceat(writes_device, own.bounds[:-1]))
    pins, _, heads = _cycles_of(own, writers)
    signatures = _mixed([_by_step([pins & ~bus.DATA], heads), *own.facts[writers, OPCODE:].T])
    crashes = np.flatnonzero(np.isin(own.facts[:, VECTOR], list(CRASHES)))
    numbers: list[int] = np.union1d(
        writers[_first_and_last(signatures)], crashes[_first_and_last(own.facts[crashes, VECTOR])]
    ).tolist()
    return numbers


def _signatures(
    own: Steps, ours: Numbers, others: Steps, theirs: Numbers, in_data_alone: NDArray[np.bool_]
) -> Hashes:
    pins, cycles, heads = _cycles_of(own, ours)
    usual, _, usual_heads = _cycles_of(others, theirs)
    lengths = own.facts[ours, LENGTH]
    wrong = pins ^ others.pins.take(spans(others.bounds[theirs], lengths), mode="clip")
    is_plain = np.repeat(in_data_alone, lengths)
    wrong_bytes = np.where(is_plain, 2 * (wrong & 0xFF00 != 0) + (wrong & 0xFF != 0), 0)
    usual_is_plain = np.repeat(in_data_alone, others.facts[theirs, LENGTH])
    return _mixed(
        [
            _by_step([_shape(pins, is_plain), _shape(cycles, is_plain), wrong_bytes], heads),
            _by_step([_shape(usual, usual_is_plain)], usual_heads),
            *own.facts[ours, OPCODE:].T,
            *others.facts[theirs, OPCODE:].T,
            *(own.before[ours, register] for register in (PC, SP, QUEUE)),
            others.before[theirs, QUEUE],
        ]
    )


def _shape(cycles: Numbers, is_plain: NDArray[np.bool_]) -> Numbers:
    """Drop the data from the cycles that are `is_plain`, unless it is a word of the program."""
    return np.where(is_plain & (cycles & bus.FETCH == 0), cycles & ~bus.DATA, cycles)


def _cycles_of(steps: Steps, numbers: Numbers) -> tuple[Numbers, Numbers, Numbers]:
    """Return the pins and the cycles of some steps, and the place among those at which each step begins."""
    lengths = steps.facts[numbers, LENGTH]
    places = spans(steps.bounds[numbers], lengths)
    return steps.pins[places], steps.cycles[places], np.cumsum(lengths) - lengths


def _by_step(columns: Sequence[Numbers], heads: Numbers) -> Hashes:
    """Hash columns that have a row for each cycle into a number for each step."""
    order = spans(np.zeros_like(heads), np.diff(heads, append=len(columns[0])))
    return np.add.reduceat(_mixed([*columns, order]), heads)


def _mixed(columns: Iterable[NDArray[np.integer]]) -> Hashes:
    """Hash each row of the columns."""
    hashes = np.ones(1, np.uint64)
    for column in columns:
        hashes = (hashes ^ column.astype(np.uint64)) * _ODD_MULTIPLIER
        hashes = (hashes ^ hashes >> np.uint64(32)) * _ODD_MULTIPLIER
        hashes ^= hashes >> np.uint64(29)
    return hashes


def _first_and_last(values: NDArray[np.integer]) -> Numbers:
    """Return the places at which each value first and last occurs."""
    firsts, lasts = (np.unique(each, return_index=True)[1] for each in (values, values[::-1]))
    return np.concatenate((firsts, len(values) - 1 - lasts))
