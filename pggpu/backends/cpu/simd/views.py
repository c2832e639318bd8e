"""Slices of arrays at no cost: no clamping, no negative indices, no reference counts.

A view of int32 vertices reads them as uint32, so indexing with one needs no sign test.
"""

from typing import Any

from numba import types
from numba.extending import intrinsic
from numba.np.arrayobj import populate_array

from pggpu.backends.cpu.simd.intrinsics import I64, Typed, address


def _view_type(array: Any) -> Any:
    return types.Array(types.uint32 if array.dtype == types.int32 else array.dtype, 1, "C")


def _view(context: Any, builder: Any, array_type: Any, array: Any, start: Any, length: Any) -> Any:
    builder.assume(builder.icmp_signed(">=", length, I64(0)))
    itemsize = I64(array_type.dtype.bitwidth // 8)
    view = context.make_array(_view_type(array_type))(context, builder)
    data = address(context, builder, array_type, array, start)
    populate_array(view, data, [length], [itemsize], itemsize, meminfo=None)
    return view._getvalue()


@intrinsic
def window(typer: Any, array: Any, start: Any, stop: Any) -> Typed:
    """array[start:stop]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        length = builder.sub(values[2], values[1])
        return _view(context, builder, array, values[0], values[1], length)

    return _view_type(array)(array, types.int64, types.int64), emit


def _row(context: Any, builder: Any, kinds: Any, indptr: Any, indices: Any, u: Any) -> Any:
    bounds = address(context, builder, kinds[0], indptr, u)
    start, stop = builder.load(bounds), builder.load(builder.gep(bounds, [I64(1)]))
    return _view(context, builder, kinds[1], indices, start, builder.sub(stop, start))


@intrinsic
def row(typer: Any, indptr: Any, indices: Any, u: Any) -> Typed:
    """indices[indptr[u]:indptr[u + 1]]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _row(context, builder, signature.args, *values)

    return _view_type(indices)(indptr, indices, types.int64), emit


@intrinsic
def neighbors(typer: Any, graph: Any, u: Any) -> Typed:
    """Row u of a `Csr`."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        indptr, indices = (builder.extract_value(values[0], field) for field in (0, 1))
        return _row(context, builder, graph, indptr, indices, values[1])

    return _view_type(graph[1])(graph, types.int64), emit


@intrinsic
def table_row(typer: Any, table: Any, u: Any) -> Typed:
    """table[u]"""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        shape = context.make_array(table)(context, builder, values[0]).shape
        width = builder.extract_value(shape, 1)
        return _view(context, builder, table, values[0], builder.mul(values[1], width), width)

    return _view_type(table)(table, types.int64), emit
