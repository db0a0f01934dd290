"""Eight floats that a kernel works on at once, in whatever vector instructions the processor has.

    for first in range(0, count, WIDTH):
        cars = eight_from(first)
        speed[cars] = at_least(speed[cars] + acceleration[cars] * duration, 0.0)

Arithmetic, comparisons, `&`, `|`, `abs` and some of `math` go place by place, and a plain number
stands for eight of itself. In place of `if` there is `where`. So a kernel that is written for one
number, such as `rotate`, serves eight too, and gives each the same bits.

An array must have room for all eight. Reading gives floats, and an array of integers drops the
fractions of what is written. Eight indices in any order, such as `int` gives, can only be read.

LLVM can make vectors of a plain loop by itself. But with 8 rays or 20 cars it often declines, or
leaves most of them to scalar code.
"""

import functools
import math
import operator
from collections.abc import Callable
from pathlib import Path
from typing import Any, SupportsIndex, TypeAlias, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, lower_cast, models, register_model

from wheelbase.compiled.fingerprint import digest

WIDTH = 8
# To the type checker they are single values, as that is how they are written.
Eight: TypeAlias = float
EightFlags: TypeAlias = bool
Number = TypeVar("Number", int, float)


class _Vector(types.Type):  # type: ignore[misc]
    def __init__(self, element: Any) -> None:
        self.element = element
        # Cached code is found by the names of its arguments' types, and depends on this file.
        super().__init__(f"eight_{element}_{digest(Path(__file__).read_bytes())[:8]}")


_FLOATS, _INDICES, _FLAGS = map(_Vector, (types.float64, types.int64, types.boolean))
_SINGLES = _Vector(types.float32)  # as in NumPy, they stay so until they meet a float
_SPAN = _Vector("in_a_row")  # eight indices, held as the first
_IN_LLVM = {
    _FLOATS: ir.VectorType(ir.DoubleType(), WIDTH),
    _SINGLES: ir.VectorType(ir.FloatType(), WIDTH),
    _INDICES: ir.VectorType(ir.IntType(64), WIDTH),
    _FLAGS: ir.VectorType(ir.IntType(1), WIDTH),
    _SPAN: ir.IntType(64),
}


@register_model(_Vector)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Vector) -> None:
        super().__init__(manager, kind, _IN_LLVM[kind])


@lower_cast(types.Number, _Vector)  # type: ignore[untyped-decorator]
@lower_cast(types.Boolean, _Vector)  # type: ignore[untyped-decorator]
def _broadcast(context: Any, builder: Any, source: Any, target: _Vector, value: Any) -> Any:
    value = context.cast(builder, value, source, target.element)
    first = builder.insert_element(_IN_LLVM[target](None), value, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, WIDTH)(None))


@lower_cast(_SINGLES, _FLOATS)  # type: ignore[untyped-decorator]
def _widen(context: Any, builder: Any, source: _Vector, target: _Vector, value: Any) -> Any:
    return builder.fpext(value, _IN_LLVM[target])


def _define(function: Any, given: _Vector, result: _Vector, build: Callable[..., Any]) -> None:
    """Let kernels call a function or an operator on vectors. `build` writes its instruction."""

    class Typing(AbstractTemplate):  # type: ignore[misc]
        def generic(self, arguments: Any, keywords: Any) -> Any:
            if result == _FLOATS and set(arguments) == {_SINGLES}:
                return _SINGLES(*arguments)
            fits = given in arguments or (given == _FLOATS and _SINGLES in arguments)
            return result(*[given] * len(arguments)) if fits else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return build(builder, *arguments)

    infer_global(function)(Typing)
    lower_builtin(function, types.VarArg(_Vector))(generate)


def _call(name: str, builder: Any, *arguments: Any) -> Any:
    element = arguments[0].type.element.intrinsic_name
    kind = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(
        builder.module, kind, f"llvm.{name}.v{WIDTH}{element}"
    )
    return builder.call(function, arguments)


def _compare(sign: str, builder: Any, left: Any, right: Any) -> Any:
    return builder.fcmp_ordered(sign, left, right)


def _truncate(builder: Any, values: Any) -> Any:
    """By way of 32 bits, as AVX2 has no instruction for 64."""
    narrow = builder.fptosi(values, ir.VectorType(cgutils.int32_t, WIDTH))
    return builder.sext(narrow, _IN_LLVM[_INDICES])


def _remainder(builder: Any, values: Any, period: Any) -> Any:
    whole = _call("floor", builder, builder.fdiv(values, period))
    return builder.fsub(values, builder.fmul(whole, period))


def _define_operators() -> None:
    arithmetic = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
    for kind, names in ((_FLOATS, arithmetic), (_FLAGS, {"and": "and_", "or": "or_"})):
        for name, instruction in names.items():
            for method in (f"__{name}__", f"__i{name}__"):
                _define(getattr(operator, method), kind, kind, getattr(ir.IRBuilder, instruction))
    for name, sign in {"lt": "<", "le": "<=", "eq": "==", "ge": ">=", "gt": ">"}.items():
        _define(getattr(operator, name), _FLOATS, _FLAGS, functools.partial(_compare, sign))
    functions = {abs: "fabs", math.sqrt: "sqrt", math.floor: "floor", math.copysign: "copysign"}
    for function, name in functions.items():
        _define(function, _FLOATS, _FLOATS, functools.partial(_call, name))
    _define(float, _FLOATS, _FLOATS, lambda builder, value: value)
    _define(int, _FLOATS, _INDICES, _truncate)
    _define(operator.mod, _FLOATS, _FLOATS, _remainder)
    _define(operator.neg, _FLOATS, _FLOATS, ir.IRBuilder.fneg)


_define_operators()


def _where(typing_context: Any, condition: Any, chosen: Any, other: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    if any(isinstance(kind, _Vector) for kind in (condition, chosen, other)):
        return _FLOATS(_FLAGS, _FLOATS, _FLOATS), generate
    result = typing_context.unify_types(chosen, other)
    return result(types.boolean, result, result), generate


def _eight(typing_context: Any, value: Any) -> Any:
    kind = _INDICES if isinstance(value, types.Integer) else _FLOATS
    return kind(kind), lambda context, builder, signature, arguments: arguments[0]


def _eight_from(typing_context: Any, first: Any) -> Any:
    return _SPAN(types.int64), lambda context, builder, signature, arguments: arguments[0]


def _replaced(typing_context: Any, vector: Any, place: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.insert_element(arguments[0], arguments[2], arguments[1])

    return vector(vector, types.int64, vector.element), generate


def _picked(typing_context: Any, vector: Any, place: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.extract_element(*arguments)

    return types.float64(_FLOATS, types.int64), generate


def _least(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [_IN_LLVM[_FLOATS]])
        name = f"llvm.vector.reduce.fmin.v{WIDTH}f64"
        function = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(function, arguments, fastmath=("nnan",))

    return types.float64(_FLOATS), generate


def _as_bits(typing_context: Any, flags: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(WIDTH)), ir.IntType(64))

    return types.int64(_FLAGS), generate


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"


@infer_global(operator.getitem)
class _Reading(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        row, index = arguments
        if index in (_SPAN, _INDICES) and _is_row(row):
            return (_SINGLES if row.dtype == types.float32 else _FLOATS)(row, index)
        return None


@infer_global(operator.setitem)
class _Writing(AbstractTemplate):  # type: ignore[misc]
    def generic(self, arguments: Any, keywords: Any) -> Any:
        row, index, _ = arguments
        return types.void(row, index, _FLOATS) if index == _SPAN and _is_row(row) else None


def _address(context: Any, builder: Any, kind: Any, row: Any, first: Any, count: int) -> Any:
    array = context.make_array(kind)(context, builder, row)
    if context.enable_boundscheck:
        for index in (first, builder.add(first, first.type(count - 1))):
            cgutils.do_boundscheck(context, builder, index, array.nitems)
    return builder.gep(array.data, [first])


@lower_builtin(operator.getitem, types.Array, _Vector)  # type: ignore[untyped-decorator]
def _read(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (row, indices) = signature.args[0], arguments
    stored = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    if signature.args[1] == _SPAN:
        address = _address(context, builder, kind, row, indices, WIDTH)
        values = builder.load(builder.bitcast(address, stored.as_pointer()), align=1)
    else:
        values = stored(None)
        for place in map(cgutils.int32_t, range(WIDTH)):
            index = builder.extract_element(indices, place)
            value = builder.load(_address(context, builder, kind, row, index, 1), align=1)
            values = builder.insert_element(values, value, place)
    if isinstance(kind.dtype, types.Float):
        return values
    is_signed = getattr(kind.dtype, "signed", False)
    return (builder.sitofp if is_signed else builder.uitofp)(values, _IN_LLVM[_FLOATS])


@lower_builtin(operator.setitem, types.Array, _Vector, _Vector)  # type: ignore[untyped-decorator]
def _write(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind, (row, first, values) = signature.args[0], arguments
    stored = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    if isinstance(kind.dtype, types.Float):
        values = builder.fptrunc(values, stored)
    else:
        values = builder.trunc(_truncate(builder, values), stored)
    address = _address(context, builder, kind, row, first, WIDTH)
    builder.store(values, builder.bitcast(address, stored.as_pointer()), align=1)
    return context.get_dummy_value()


where: Callable[[EightFlags, Eight, Eight], Eight] = intrinsic(_where)
"""`where(condition, chosen, other)`, with no branch. It takes single values too."""
eight: Callable[[Number], Number] = intrinsic(_eight)
"""Eight of a float, or of an index."""
eight_from: Callable[[SupportsIndex], int] = intrinsic(_eight_from)
"""This index and the next seven."""
replaced: Callable[[Number, int, Number], Number] = intrinsic(_replaced)
"""`replaced(vector, place, value)` has that value in that place."""
picked: Callable[[Eight, int], float] = intrinsic(_picked)
"""`picked(vector, place)` is the value in that place."""
least: Callable[[Eight], float] = intrinsic(_least)
"""The least of the eight. None may be NaN."""
as_bits: Callable[[EightFlags], int] = intrinsic(_as_bits)
"""The first place is the lowest bit."""
