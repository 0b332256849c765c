"""Teaches numba to see rows and tables as bare pointers, so that a call passes one word and counts no
references."""

from __future__ import annotations

import dataclasses
import functools
import operator
import typing
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    overload,
    register_model,
)

from lotwise.timing.native.marks import copy_row, same_row

_WORD = ir.IntType(64)
_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean}


class Row(types.Type):  # type: ignore[misc]
    """A pointer to the fields of a dataclass."""

    def __init__(self, kind: type) -> None:
        hints = typing.get_type_hints(kind)
        self.fields = {f.name: (i, type_of(hints[f.name])) for i, f in enumerate(dataclasses.fields(kind))}
        super().__init__(kind.__name__)


class Table(types.Type):  # type: ignore[misc]
    """A pointer to the first of some rows or numbers."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"{item}s")


@functools.cache
def type_of(hint: Any) -> Any:
    """The numba type for a field's annotation."""
    if typing.get_origin(hint) is list:
        return Table(type_of(typing.get_args(hint)[0]))
    return _NUMBERS.get(hint) or Row(hint)


def row_at(kind: type) -> Any:
    """A compiled function that takes an address for a row of this kind."""

    def typed(_: Any, address: Any) -> Any:
        return type_of(kind)(address), lambda _c, builder, _s, args: builder.inttoptr(
            args[0], _WORD.as_pointer()
        )

    return intrinsic(typed)


class _Pointer(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _WORD.as_pointer())


class _Fields(AttributeTemplate):  # type: ignore[misc]
    key = Row

    def generic_resolve(self, row: Row, name: str) -> Any:
        return row.fields[name][1] if name in row.fields else None


def _label(builder: Any, access: Any, name: str) -> None:
    """Tells LLVM that writing to one field changes no other, so that it may keep the others in registers."""
    note, zero = builder.module.add_metadata, _WORD(0)
    field = note([name, note(["lotwise"]), zero])
    access.set_metadata("tbaa", note([field, field, zero]))


def _load(context: Any, builder: Any, word: Any, kind: Any, name: str) -> Any:
    stored = _WORD if kind == types.boolean else context.get_value_type(kind)
    value = builder.load(builder.bitcast(word, stored.as_pointer()), typ=stored)
    _label(builder, value, name)
    return builder.icmp_signed("!=", value, _WORD(0)) if kind == types.boolean else value


def _store(context: Any, builder: Any, word: Any, kind: Any, name: str, value: Any, given: Any) -> None:
    if kind != types.float64 and isinstance(given, types.Float):
        raise TypeError(f"{name} cannot hold a float")
    value = context.cast(builder, value, given, kind)
    value = builder.zext(value, _WORD) if kind == types.boolean else value
    _label(builder, builder.store(value, builder.bitcast(word, value.type.as_pointer())), name)


def _word(builder: Any, pointer: Any, index: Any) -> Any:
    return builder.gep(pointer, [index], inbounds=True, source_etype=_WORD)


def _get_field(context: Any, builder: Any, row: Row, pointer: Any, name: str) -> Any:
    place, kind = row.fields[name]
    return _load(context, builder, _word(builder, pointer, _WORD(place)), kind, f"{row}.{name}")


def _set_field(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    row, given = signature.args
    place, kind = row.fields[name]
    _store(context, builder, _word(builder, args[0], _WORD(place)), kind, f"{row}.{name}", args[1], given)


def _typed_item(_: Any, table: Table, index: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        if isinstance(table.item, Row):
            return _word(builder, args[0], builder.mul(args[1], _WORD(len(table.item.fields))))
        return _load(context, builder, _word(builder, *args), table.item, str(table))

    return table.item(table, types.int64), generate


def _typed_store(_: Any, table: Table, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        _store(context, builder, _word(builder, *args[:2]), table.item, str(table), args[2], value)
        return context.get_dummy_value()

    return types.none(table, types.int64, value), generate


def _typed_copy(_: Any, target: Row, source: Row) -> Any:
    def generate(context: Any, builder: Any, _: Any, args: Any) -> Any:
        cgutils.raw_memmove(builder, *args, _WORD(len(target.fields)), 8, align=8)
        return context.get_dummy_value()

    return (types.none(target, source), generate) if target == source else None


def _typed_same(_: Any, first: Row, second: Row) -> Any:
    def generate(_c: Any, builder: Any, _s: Any, args: Any) -> Any:
        differing = _WORD(0)
        for place in range(len(first.fields)):
            words = (builder.load(_word(builder, row, _WORD(place)), typ=_WORD) for row in args)
            differing = builder.or_(differing, builder.xor(*words))
        return builder.icmp_signed("==", differing, _WORD(0))

    return (types.boolean(first, second), generate) if first == second else None


def teach_numba() -> None:
    """Registers all of the above. Call it once."""
    register_model(Row)(_Pointer)
    register_model(Table)(_Pointer)
    infer_getattr(_Fields)
    lower_getattr_generic(Row)(_get_field)
    lower_setattr_generic(Row)(_set_field)
    item, store, copy, same = map(intrinsic, (_typed_item, _typed_store, _typed_copy, _typed_same))
    loose = {"strict": False}
    overload(operator.getitem, **loose)(
        lambda a, b: (lambda a, b: item(a, b)) if isinstance(a, Table) else None
    )
    overload(operator.setitem, **loose)(
        lambda a, b, c: (lambda a, b, c: store(a, b, c)) if isinstance(a, Table) else None
    )
    overload(copy_row, **loose)(lambda a, b: lambda a, b: copy(a, b))
    overload(same_row, **loose)(lambda a, b: lambda a, b: same(a, b))
