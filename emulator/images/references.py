"""Telling from the machine code alone that nothing in the firmware leads to an address."""

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.images.symbols import LAST_ADDRESS, unmirrored
from busvote.emulator.m68000.disassembly import decode_instruction
from busvote.emulator.target import Target

_RETURNS = (0x4E73, 0x4E75, 0x4E77)  # RTE, RTS and RTR
_STOP, _BRA = 0x4E72, 0x6000
_JMP_INDIRECT, _JMP_SHORT, _JMP_LONG, _JMP_RELATIVE = 0x4ED0, 0x4EF8, 0x4EF9, 0x4EFA
_VECTOR_TABLE_BYTES, _LOOP_BYTES = 1024, 256
_ABSOLUTE_SHORT, _PC_RELATIVE, _IMMEDIATE = 0x38, 0x3A, 0x3C  # an opcode's low six bits


def is_unreferenced(target: Target, address: int, starts_function: bool) -> bool:
    """Return True if no word of the firmware could be a branch, a call or a pointer to `address` in ROM.

    Unless it `starts_function`, what comes before it must also be unable to run on into it.
    Data that only looks like a reference counts as one.
    """
    board = target.board
    region, offset = board.region_at(address), board.offset_of(address)
    if region is None or offset is None or region.kind != "rom" or offset < 6:
        return False
    memory = np.frombuffer(target.memory, ">u2")
    if not (starts_function or _follows_jump(memory, offset) or _follows_vectors(target, address)):
        return False
    # If the code loops back to its start, what counts is whether anything else leads into that loop.
    own = range(address, address + _loop_bytes(target.memory[offset : offset + _LOOP_BYTES], address))
    wanted = unmirrored(board, own[::2] or [address])
    for each in board.regions:
        stored = memory[each.offset // 2 : (each.offset + each.size) // 2]
        at = np.flatnonzero((stored[:-1] != stored[1:]) | ((stored[1:] != 0) & (stored[1:] != 0xFFFF)))
        words, following = stored[at].astype(np.int64), stored[at + 1].astype(np.int64)
        after, signed = each.start + 2 * at + 2, following.astype(np.int16)
        is_branch = (words >> 12 == _BRA >> 12) & ((after <= own.start) | (after > own.stop))
        leads_to = (
            words << 16 | following,
            signed[np.isin(words & 0x3F, (_ABSOLUTE_SHORT, _IMMEDIATE))],
            (after + signed)[(words & 0x3F == _PC_RELATIVE) | (is_branch & (words & 0xFF == 0))],
            (after + words.astype(np.int8))[is_branch],
        )
        if np.isin(unmirrored(board, np.concatenate(leads_to) & LAST_ADDRESS), wanted).any():
            return False
    return True


def _follows_jump(memory: NDArray[np.uint16], offset: int) -> bool:
    third, second, first = memory[offset // 2 - 3 : offset // 2].tolist()
    if first in _RETURNS or first >> 8 == _BRA >> 8 or first & ~7 == _JMP_INDIRECT:
        return True
    return second in (_BRA, _STOP, _JMP_SHORT, _JMP_RELATIVE) or third == _JMP_LONG


def _follows_vectors(target: Target, address: int) -> bool:
    """Return whether all that lies before `address` is a vector table, whole or in part."""
    offset, board = target.board.offset_of(address) or 0, target.board
    if offset % 4 or offset > _VECTOR_TABLE_BYTES:
        return False
    vectors = np.frombuffer(target.memory[4:offset], ">u4").tolist()
    return all(each in (0, 0xFFFFFFFF) or (each % 2 == 0 and board.region_at(each)) for each in vectors)


def _loop_bytes(code: bytes, address: int) -> int:
    """Return the length of the code if its first jump or return is a BRA back to its start, or else 0."""
    length = 0
    while length < len(code):
        size, mnemonic, operand = decode_instruction(code[length : length + 10], address + length)
        length, name = length + size, mnemonic.partition(".")[0]
        if not size or name in ("bra", "jmp", "rts", "rte", "rtr"):
            return length if name == "bra" and int(operand.lstrip("$"), 16) == address else 0
    return 0
