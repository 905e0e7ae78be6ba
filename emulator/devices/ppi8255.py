"""The 8255 programmable peripheral interface, in mode 0.

Modes 1 and 2 are refused; a faulty run that chooses one carries on in mode 0 with the same direction bits.
"""

from collections.abc import Mapping
from typing import ClassVar

from busvote.emulator.compilable import Words, compilable
from busvote.emulator.devices.device import INPUTS, LINES, OWN, REFUSED, Device

CONTROL = 3  # registers 0 to 2 are ports A, B and C

MODE_WORD = OWN

MODE_SET = 0x80
GROUP_A_MODE_2 = 0x40
GROUP_A_MODE_1 = 0x20
A_IN = 0x10
C_UPPER_IN = 0x08
GROUP_B_MODE_1 = 0x04
B_IN = 0x02
C_LOWER_IN = 0x01
ALL_INPUTS = MODE_SET | A_IN | B_IN | C_UPPER_IN | C_LOWER_IN


@compilable
def _input_lines(mode_word: int) -> int:
    return (
        (0xFF0000 if mode_word & A_IN else 0)
        | (0x00FF00 if mode_word & B_IN else 0)
        | (0x0000F0 if mode_word & C_UPPER_IN else 0)
        | (0x00000F if mode_word & C_LOWER_IN else 0)
    )


@compilable
def _drive(state: Words, lines: int, levels: int) -> None:
    # An input's latch need not be kept: only a mode word makes it an output, and that clears it.
    driven = lines & ~_input_lines(state[MODE_WORD])
    state[LINES] = state[LINES] & ~driven | levels & driven


@compilable
def _reset(state: Words, settings: Words, cycle: int) -> None:
    state[MODE_WORD] = ALL_INPUTS
    state[LINES] = 0


@compilable
def _read(state: Words, settings: Words, register: int, cycle: int) -> int:
    if register == CONTROL:
        return state[MODE_WORD]  # as the 82C55A; the NMOS part leaves this read undefined
    pins = state[LINES] | state[INPUTS] & _input_lines(state[MODE_WORD])
    return pins >> 8 * (2 - register) & 0xFF


@compilable
def _write(state: Words, settings: Words, register: int, value: int, cycle: int) -> None:
    if register != CONTROL:
        shift = 8 * (2 - register)
        _drive(state, 0xFF << shift, value << shift)
    elif value & MODE_SET:
        state[MODE_WORD] = value
        state[LINES] = 0
        if value & (GROUP_A_MODE_2 | GROUP_A_MODE_1 | GROUP_B_MODE_1):
            state[REFUSED] = 2 if value & GROUP_A_MODE_2 else 1
    else:
        line_of_c = 1 << (value >> 1 & 7)
        _drive(state, line_of_c, line_of_c if value & 1 else 0)


class Ppi8255(Device):
    """Ports A, B and C, then the control register. Its lines are 0 where a port is an input."""

    registers = 4
    state_size = 1
    refusals: ClassVar[Mapping[int, str]] = {
        1: "the 8255's mode 1 (strobed) is not modelled; use mode 0 (bits 6, 5 and 2 of the mode word clear)",
        2: "the 8255's mode 2 (two-way) is not modelled; use mode 0 (bits 6, 5 and 2 of the mode word clear)",
    }

    reset = staticmethod(_reset)
    read = staticmethod(_read)
    write = staticmethod(_write)
