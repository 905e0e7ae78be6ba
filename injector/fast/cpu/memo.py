"""Remembers speculated batches, so that a CPU that comes back to a state need not be emulated again.

A batch is a function of the CPU's state, of the faults inside the CPU, of the length that it may have, and of
the answers to its cycles. All but the answers are its key. The answers are checked as it is replayed, like
any prediction. So one memo serves every lane and every experiment, and several batches may have one key.

A batch is found again only if a later one starts from the same instruction. Remembered batches therefore end
where the program jumps backwards, and not after a fixed number of cycles. They are also short, which makes
them slower to emulate, so the memo *rests* (is not used) whenever too few of them are being found.
"""

import numpy as np

from busvote.emulator.compilable import Words, compilable
from busvote.emulator.m68000.state import LONG, STATE_SIZE
from busvote.emulator.struct import tail
from busvote.injector.fast.cpu.speculation import speculate
from busvote.injector.fast.cpu.tapes import new_tapes
from busvote.injector.fast.state import LONGEST_STEP_CYCLES, RECENT_WORDS, BatchMemo, CpuState, MachineState

_ENOUGH_CYCLES, _MOST_CYCLES = 24, 64
_RING_WORDS = 1 << 20
_SETS, _WAYS, _TAG_BITS = 2048, 16, 14

# A batch that is found earns credit, and one that is not costs 1. With none left, the memo rests.
_CREDIT_A_HIT, _CREDIT_AFTER_REST, _MOST_CREDIT, _REST_CYCLES = 2, 64, 1024, 32768

# The columns of an entry. It starts with its key, which starts with the CPU's state.
_FIRST_STEP, _OPCODE_FAULT, _HELD, _HELD_KEEP, _HELD_FLIP, _KEY_SIZE = range(STATE_SIZE, STATE_SIZE + 6)
_AFTER = _KEY_SIZE
_LENGTH, _VECTOR, _CYCLES = range(_AFTER + STATE_SIZE, _AFTER + STATE_SIZE + 3)
_LONGEST_ENTRY = _CYCLES + _MOST_CYCLES + LONGEST_STEP_CYCLES


def new_memo() -> BatchMemo:
    """Return an empty memo, which takes up to 13 MB as it fills."""
    return BatchMemo(
        ring=np.zeros(_RING_WORDS + _LONGEST_ENTRY, np.int64),
        written=2 * _RING_WORDS,  # so that an index of zeros points to entries that are long gone
        index=np.zeros(_SETS * _WAYS, np.int64),
        key=np.zeros(_KEY_SIZE, np.int64),
        credit=_MOST_CREDIT,
        tapes=new_tapes(),
        stale_code=np.zeros(RECENT_WORDS, np.int64),
    )


@compilable
def applies(m: MachineState, cpu: CpuState) -> bool:
    """Return whether the CPU's next batch may come from the memo."""
    if not m.may_remember or m.memo.rest > 0 or cpu.held & cpu.held - 1:  # a key has room for one register
        return False
    return m.golden.end != 0 or cpu.until > 1  # the recorder's single steps need their clocks


@compilable
def _make_key(key: Words, cpu: CpuState) -> int:
    """Fill in the key of the CPU's next batch, and return its hash."""
    state = cpu.state
    for register in range(STATE_SIZE):
        key[register] = state[register]
    key[_FIRST_STEP] = cpu.until << 20 | cpu.level << 16 | cpu.opcode
    key[_OPCODE_FAULT] = (cpu.opcode_keep & 0xFFFF) << 16 | cpu.opcode_flip
    key[_HELD], key[_HELD_KEEP], key[_HELD_FLIP] = cpu.held, 0, 0
    if cpu.held:
        register = 0
        while cpu.held >> register != 1:
            register += 1
        key[_HELD_KEEP], key[_HELD_FLIP] = cpu.keep[register] & LONG, cpu.flip[register]
    mixed = 0
    for column in range(_KEY_SIZE):
        mixed += key[column] * (0x2F0B4C47 * (2 * column + 1) & 0x3FFFFFF)
    return ((mixed ^ mixed >> 29) & LONG) * 0x5BD1E995 >> 24


@compilable
def _fits(entry: Words, key: Words, cpu: CpuState) -> bool:
    """Return whether an entry has the key, and agrees with the cycles that have been replayed."""
    replayed, cycles, differences = cpu.replayed, cpu.cycles, 0
    if entry[_LENGTH] < replayed or (replayed and entry[_CYCLES + replayed - 1] != cycles[replayed - 1]):
        return False
    for column in range(_KEY_SIZE):
        differences |= entry[column] ^ key[column]
    for place in range(replayed):
        differences |= entry[_CYCLES + place] ^ cycles[place]
    return differences == 0


@compilable
def _put_first(ways: Words, way: int, pointer: int) -> None:
    """Keep a set of the index in order of use: `pointer` takes the place of `way`, and moves to the front."""
    while way:
        ways[way] = ways[way - 1]
        way -= 1
    ways[0] = pointer


@compilable
def _load(memo: BatchMemo, cpu: CpuState, ways: Words, tag: int) -> bool:
    """Fill the batch from the most recently used entry that fits, if there is one."""
    for way in range(_WAYS):
        position = ways[way] >> _TAG_BITS
        is_intact = memo.written - position <= _RING_WORDS
        entry = tail(memo.ring, position & _RING_WORDS - 1)
        if ways[way] & (1 << _TAG_BITS) - 1 == tag and is_intact and _fits(entry, memo.key, cpu):
            after, cycles = cpu.after, cpu.cycles
            for register in range(STATE_SIZE):
                after[register] = entry[_AFTER + register]
            for place in range(entry[_LENGTH]):
                cycles[place] = entry[_CYCLES + place]
            cpu.count, cpu.vector, cpu.recalled, cpu.provisional = entry[_LENGTH], entry[_VECTOR], 0, 0
            _put_first(ways, way, ways[way])
            return True
    return False


@compilable
def _store(memo: BatchMemo, cpu: CpuState, ways: Words, tag: int) -> None:
    """Add the CPU's batch to the ring, over the oldest entries."""
    entry, key, after, cycles = (
        tail(memo.ring, memo.written & _RING_WORDS - 1),
        memo.key,
        cpu.after,
        cpu.cycles,
    )
    for column in range(_KEY_SIZE):
        entry[column] = key[column]
    for register in range(STATE_SIZE):
        entry[_AFTER + register] = after[register]
    entry[_LENGTH], entry[_VECTOR] = cpu.count, cpu.vector
    for place in range(cpu.count):
        entry[_CYCLES + place] = cycles[place]
    _put_first(ways, _WAYS - 1, memo.written << _TAG_BITS | tag)
    memo.written += _CYCLES + cpu.count


@compilable
def look_up_or_speculate(m: MachineState, cpu: CpuState) -> bool:
    """Do what `speculate` does, where the memo `applies`. Return whether the batch came from the memo."""
    memo, cpu.until = m.memo, max(min(cpu.until, _MOST_CYCLES), 1)
    hashed = _make_key(memo.key, cpu)
    ways, tag = tail(memo.index, (hashed >> _TAG_BITS & _SETS - 1) * _WAYS), hashed & (1 << _TAG_BITS) - 1
    if _load(memo, cpu, ways, tag):
        memo.credit = min(memo.credit + _CREDIT_A_HIT, _MOST_CREDIT)
        return True
    cpu.enough = _ENOUGH_CYCLES
    speculate(m, cpu)
    cpu.enough = 0
    if not m.failed:
        _store(memo, cpu, ways, tag)
    memo.credit -= 1
    if memo.credit <= 0:
        memo.credit, memo.rest = _CREDIT_AFTER_REST, _REST_CYCLES
    return False


@compilable
def fill_batch(m: MachineState, cpu: CpuState) -> None:
    """Fill a new batch, from the memo if that can be done."""
    if applies(m, cpu):
        look_up_or_speculate(m, cpu)
    else:
        speculate(m, cpu)
        m.memo.rest = max(m.memo.rest - cpu.count, 0)
