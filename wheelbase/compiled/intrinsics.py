"""What kernels need and Numba does not offer."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

T = TypeVar("T")


@intrinsic  # type: ignore[untyped-decorator]
def fetch_add(typing_context: Any, counters: Any, index: Any, amount: Any) -> Any:
    """In a kernel, add to `counters[index]` as one indivisible act, and give its old value."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, arguments[0])
        address = builder.gep(array.data, [arguments[1]])
        return builder.atomic_rmw("add", address, arguments[2], "seq_cst")

    return types.int64(counters, types.int64, types.int64), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, array: Any, byte: Any) -> Any:
    """In a kernel, ask for a byte of an array to be brought into the cache. It cannot fault."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.gep(builder.bitcast(data, cgutils.voidptr_t), [arguments[1]])
        to_write, cache_level, is_data = (cgutils.int32_t(flag) for flag in (0, 2, 1))
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, to_write, cache_level, is_data])
        return context.get_dummy_value()

    return types.void(array, types.int64), generate


def _array_at(context: Any, builder: Any, kind: Any, data: Any, length: Any, example: Any) -> Any:
    """An array over memory that it does not own. Its rows are like those of `example`."""
    array = context.make_array(kind)(context, builder)
    populate_array(
        array,
        data=builder.bitcast(data, array.data.type),
        shape=[length, *map(cgutils.intp_t, example.shape[1:])],
        strides=list(map(cgutils.intp_t, example.strides)),
        itemsize=cgutils.intp_t(example.strides[-1]),
        meminfo=None,
    )
    return array._getvalue()


@intrinsic(prefer_literal=True)  # type: ignore[untyped-decorator]
def spare_ints(typing_context: Any, count: Any) -> Any:
    """In a kernel, room for a constant number of integers, until it returns. They are rubbish."""
    kind = types.Array(types.int64, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        with builder.goto_entry_block():
            memory = builder.alloca(cgutils.intp_t, count.literal_value)
        length = cgutils.intp_t(count.literal_value)
        return _array_at(context, builder, kind, memory, length, np.empty(1, np.int64))

    return kind(count), generate


@intrinsic  # type: ignore[untyped-decorator]
def _rows(typing_context: Any, table: Any) -> Any:
    example = table.typeof("example")
    kind = types.Array(example.dtype, example.ndim, "C", readonly=True)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, length = (
            builder.load(
                cgutils.get_record_member(builder, arguments[0], table.offset(name), cgutils.intp_t)
            )
            for name in ("address", "length")
        )
        data = builder.inttoptr(address, cgutils.voidptr_t)
        return _array_at(context, builder, kind, data, length, example)

    return kind(table), generate


rows: Callable[[T], T] = _rows
"""In a kernel, the array that a tuple of a setup or a scenario stands for: `rows(setup.gates)`."""
