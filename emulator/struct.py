"""Records that plain Python and compiled code both see.

The fast engine's compiler teaches numba what they are. This module does not import numba, so a start that
finds the compiled code in the cache does not pay for it.
"""

import ctypes
from collections.abc import Container, Iterator
from typing import Any, ClassVar, get_type_hints

import numpy as np
from numpy.typing import NDArray

from busvote.emulator.compilable import Words

Int64s = NDArray[np.int64]
Uint32s = NDArray[np.uint32]
Uint16s = NDArray[np.uint16]
Uint8s = NDArray[np.uint8]
ITEM_BITS: dict[Any, int] = {Int64s: 64, Uint32s: 32, Uint16s: 16, Uint8s: 8}


class Struct:
    """A row of 64-bit fields that Python and compiled code both see.

    A subclass annotates each field as `int`, an array, another `Struct` or a list of them. All but
    `int` are held as addresses. Compiled code reads any array's items as signed 64-bit numbers, and
    normally checks no index. It may call the methods that are marked `compilable`.

    The bounds of each array are kept just before the row, for an engine that is compiled with bounds checks.
    """

    fields: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        cls.fields = {name: kind for name, kind in get_type_hints(cls).items() if name != "fields"}
        for number, (name, kind) in enumerate(cls.fields.items()):
            setattr(cls, name, _Number(number) if kind is int else _Reference(number, kind))

    def __init__(self, **values: Any) -> None:
        count = len(self.fields)
        self._bounds = (ctypes.c_int64 * (2 * count)).from_buffer(words := bytearray(24 * count))
        self._row = (ctypes.c_int64 * count).from_buffer(words, 16 * count)
        self._kept: dict[int, Any] = {}
        self.address = ctypes.addressof(self._row)
        self.update(**values)

    def update(self, **values: Any) -> None:
        for name, value in values.items():
            if name not in self.fields:
                raise AttributeError(name)
            setattr(self, name, value)

    def memory(self, but: Container[str]) -> Iterator[Uint8s]:
        """Yield byte views of this row and of all that it refers to, except by the fields named in `but`."""
        yield np.ctypeslib.as_array(self._row).view(np.uint8)
        for name, kind in self.fields.items():
            if kind in ITEM_BITS and name not in but:
                yield getattr(self, name).reshape(-1).view(np.uint8)
            elif kind is not int and name not in but:
                value = getattr(self, name)
                for struct in value if isinstance(value, list) else [value]:
                    yield from struct.memory(but)


class _Number:
    def __init__(self, number: int) -> None:
        self._number = number

    def __get__(self, struct: Struct, _owner: type) -> int:
        return struct._row[self._number]

    def __set__(self, struct: Struct, value: int) -> None:
        struct._row[self._number] = value


class _Reference:
    def __init__(self, number: int, kind: Any) -> None:
        self._number, self._bits = number, ITEM_BITS.get(kind)

    def __get__(self, struct: Struct, _owner: type) -> Any:
        return struct._kept[self._number][0]

    def __set__(self, struct: Struct, value: Any) -> None:
        held = np.array([each.address for each in value], np.int64) if isinstance(value, list) else value
        if self._bits and (held.itemsize * 8 != self._bits or not held.flags.c_contiguous):
            raise TypeError(f"a contiguous array of {self._bits}-bit items is needed, not {held.dtype}")
        struct._kept[self._number] = value, held
        if isinstance(held, Struct):
            struct._row[self._number] = held.address
            return
        low, high = bounds_slots(self._number)
        struct._row[self._number] = struct._bounds[low] = address = held.ctypes.data
        struct._bounds[high] = address + held.nbytes


def bounds_slots(number: int) -> tuple[int, int]:
    """Return the places, counted back from a `Struct`'s row, of where its field `number` starts and ends."""
    return -2 * number - 2, -2 * number - 1


def tail(array: Words, start: int) -> Words:
    """Return the array from `start` on. Compiled code, which cannot slice, moves the pointer instead."""
    return array[start:]


def publish(array: Words, index: int, value: int) -> None:
    """Store a value, so that another thread that sees it also sees all that was stored before it.

    Compiled code runs outside Python's interpreter lock, and a processor such as an ARM may reorder stores.
    """
    array[index] = value
