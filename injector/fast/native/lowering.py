"""Teaches numba the engine's structures and arrays, and what machine code to generate for them.

A `Struct` or an array is compiled as a bare 64-bit address. Numba's own arrays carry a shape and a reference
count, which would cost time at every call and would tie the object file to numba's run-time library.
"""

import operator
from collections.abc import Callable
from functools import cache
from typing import Any, get_args

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate, infer_global
from numba.extending import (
    infer_getattr,
    lower_builtin,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
)

from busvote.emulator.struct import ITEM_BITS, Struct, bounds_slots, publish, tail
from busvote.injector.fast.native.bounds import REPORT_SYMBOL, checks_bounds
from busvote.injector.fast.native.callbacks import call

_INT64 = ir.IntType(64)
_ANY_ARRAY = "[]"

CHECK_FUNCTION = f"""
declare i64 @{REPORT_SYMBOL}(i64, i64, i64, i64)

define i64 @checked_address(i64 %address, i64 %size, i64 %low, i64 %high, i64 %array, i64 %function)
noinline {{
    %offset = sub i64 %address, %low
    %bytes = sub i64 %high, %low
    %is_inside = icmp ult i64 %offset, %bytes
    br i1 %is_inside, label %inside, label %outside
inside:
    ret i64 %address
outside:
    %item = sdiv i64 %offset, %size
    %length = sdiv i64 %bytes, %size
    %spare = call i64 @{REPORT_SYMBOL}(i64 %function, i64 %array, i64 %item, i64 %length)
    ret i64 %spare
}}
"""
"""LLVM source of the bounds check. It returns the address if that is in range, or else what `report` does."""


class _Value(types.Type):
    """A type that can be a field of a `Struct`, where it is held as an address."""

    llvm_type: Any = _INT64


class StructType(_Value):
    def __init__(self, struct: type[Struct]) -> None:
        self.fields = struct.fields
        super().__init__(struct.__name__)


class _Array(_Value):
    def __init__(self, item: Any, bits: int) -> None:
        self.item, self.bits = item, bits
        super().__init__(f"{type(self).__name__}{bits}[{item}]")

    def pointer(self, context: Any, builder: Any, array: Any, index: Any) -> Any:
        """Return a pointer to the item at `index`."""
        return _item(builder, array, index, self.bits)

    def tail(self, builder: Any, array: Any, index: Any) -> Any:
        """Return the array that starts at the item at `index`."""
        return builder.add(array, builder.mul(index, _INT64(self.bits // 8)))


class _CheckedArray(_Array):
    """An array whose indexes are checked. It is compiled as four words: its address, the lowest and highest
    addresses of the field that it came from, and that field's name.

    A `tail` keeps the bounds of the whole field, so running from one row of a table into the next is allowed.
    """

    llvm_type = ir.LiteralStructType([_INT64] * 4)

    def pointer(self, context: Any, builder: Any, array: Any, index: Any) -> Any:
        start, *limits = (builder.extract_value(array, place) for place in range(4))
        kind = ir.FunctionType(_INT64, [_INT64] * 6)
        check = cgutils.get_or_insert_function(builder.module, kind, "checked_address")
        function = _text(context, builder, f"{context.fndesc.modname}.{context.fndesc.qualname}")
        wanted = super().tail(builder, start, index)
        address = builder.call(check, [wanted, _INT64(self.bits // 8), *limits, function])
        return _item(builder, address, _INT64(0), self.bits)

    def tail(self, builder: Any, array: Any, index: Any) -> Any:
        return builder.insert_value(array, super().tail(builder, builder.extract_value(array, 0), index), 0)


@cache
def type_of(kind: Any, array: type[_Array] = _Array) -> Any:
    """Return the numba type for an annotation: `int`, an array, a `Struct` or a list of structures."""
    if kind is int:
        return types.int64
    if kind in ITEM_BITS:
        return array(types.int64, ITEM_BITS[kind])
    return array(type_of(get_args(kind)[0]), 64) if get_args(kind) else StructType(kind)


def _field_type(struct: StructType, name: str) -> Any:
    return type_of(struct.fields[name], _CheckedArray if checks_bounds() else _Array)


@register_model(_CheckedArray)
@register_model(_Array)
@register_model(StructType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Value) -> None:
        super().__init__(manager, kind, kind.llvm_type)


def _item(builder: Any, address: Any, index: Any, bits: int = 64) -> Any:
    return builder.gep(builder.inttoptr(address, ir.IntType(bits).as_pointer()), [index])


def _text(context: Any, builder: Any, text: str) -> Any:
    return builder.ptrtoint(context.insert_const_string(builder.module, text), _INT64)


def _slots(builder: Any, struct: StructType, address: Any, name: str) -> list[Any]:
    """Return pointers to the words that hold a field: its value, and then its bounds if they are checked."""
    number = list(struct.fields).index(name)
    bounds = bounds_slots(number) if isinstance(_field_type(struct, name), _CheckedArray) else ()
    return [_item(builder, address, _INT64(slot)) for slot in (number, *bounds)]


def _touching(place: str, instruction: Any) -> Any:
    """Mark a load or store with the name of its field, or with `_ANY_ARRAY`, and return it.

    LLVM may then assume that accesses with different marks reach different memory, and so keep a field in a
    register while other fields and arrays are written.
    """
    module, offset = instruction.module, _INT64(0)
    kind = module.add_metadata([place, module.add_metadata(["busvote"]), offset])
    instruction.set_metadata("tbaa", module.add_metadata([kind, kind, offset]))
    return instruction


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, struct: StructType, name: str) -> Any:  # type: ignore[override]
        return _field_type(struct, name) if name in struct.fields else None


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, struct: StructType, address: Any, name: str) -> Any:
    words = [_touching(name, builder.load(slot)) for slot in _slots(builder, struct, address, name)]
    if len(words) == 1:
        return words[0]
    return cgutils.make_anonymous_struct(builder, [*words, _text(context, builder, f"{struct}.{name}")])


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    struct, given = signature.args
    value = context.cast(builder, arguments[1], given, _field_type(struct, name))
    slots = _slots(builder, struct, arguments[0], name)
    for place, slot in enumerate(slots):
        _touching(
            name, builder.store(value if len(slots) == 1 else builder.extract_value(value, place), slot)
        )


def _operation(function: Any, arity: int, first: Any, result: Callable[[Any], Any]) -> Callable[[Any], Any]:
    """Declare `function` for a first argument of the type `first`, followed by integers.

    `result` maps the first argument's type to the result's. The decorated function generates the code.
    """

    @infer_global(function)
    class Typing(AbstractTemplate):
        def generic(self, arguments: Any, _keywords: Any) -> Any:
            if not isinstance(arguments[0], first):
                return None
            return result(arguments[0])(types.unliteral(arguments[0]), *[types.int64] * (arity - 1))

    return lower_builtin(function, first, *[types.Integer] * (arity - 1))


@_operation(operator.getitem, 2, _Array, lambda array: array.item)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    pointer = signature.args[0].pointer(context, builder, *arguments)
    return builder.zext(_touching(_ANY_ARRAY, builder.load(pointer)), _INT64)


@_operation(operator.setitem, 3, _Array, lambda _array: types.none)
def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, index, value), kind = arguments, signature.args[0]
    pointer = kind.pointer(context, builder, array, index)
    _touching(_ANY_ARRAY, builder.store(builder.trunc(value, ir.IntType(kind.bits)), pointer))
    return context.get_dummy_value()


@_operation(publish, 3, _Array, lambda _array: types.none)
def _publish(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (array, index, value), kind = arguments, signature.args[0]
    pointer = kind.pointer(context, builder, array, index)
    builder.store_atomic(builder.trunc(value, ir.IntType(kind.bits)), pointer, "release", kind.bits // 8)
    return context.get_dummy_value()


@_operation(tail, 2, _Array, lambda array: array)
def _tail(_context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return signature.args[0].tail(builder, *arguments)


@_operation(call, 6, types.Integer, lambda _function: types.int64)
def _call(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    function = builder.inttoptr(arguments[0], ir.FunctionType(_INT64, [_INT64] * 5).as_pointer())
    return builder.call(function, arguments[1:])
