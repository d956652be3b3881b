"""A vector of 16 numbers for compiled code, with NumPy's operators.

numba vectorises only long loops. LLVM turns these vectors into whatever instructions the processor
has: one register with AVX-512, two with AVX2 and four with NEON.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from pipeline.compiled import instruction

LANES = 16
CACHE_LINE = 64  # bytes


class Lanes(types.Type):
    def __init__(self, dtype: types.Type) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: Lanes) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, LANES))


def _broadcast(context: Any, builder: Any, value: Any, kind: types.Type, lanes: Lanes) -> Any:
    """Returns a number repeated in every lane, or a vector as it is."""
    if isinstance(kind, Lanes):
        return value
    empty = context.get_value_type(lanes)(None)
    number = context.cast(builder, value, kind, lanes.dtype)
    in_first_lane = builder.insert_element(empty, number, cgutils.int32_t(0))
    all_from_first = ir.VectorType(cgutils.int32_t, LANES)(None)
    return builder.shuffle_vector(in_first_lane, empty, all_from_first)


def _row_address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    table, row = signature.args[:2]
    vectors = context.get_value_type(Lanes(table.dtype)).as_pointer()
    start = builder.bitcast(context.make_array(table)(context, builder, arguments[0]).data, vectors)
    return builder.gep(start, [context.cast(builder, arguments[1], row, types.intp)])


@instruction
def load(typing_context: Any, table: Any, row: Any) -> Any:
    """Returns a row of a flat, contiguous array that has `LANES` numbers to a row."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_row_address(context, builder, signature, arguments), align=1)

    return Lanes(table.dtype)(table, row), generate


@instruction
def store(typing_context: Any, table: Any, row: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _row_address(context, builder, signature, arguments), align=1)

    return types.void(table, row, Lanes(table.dtype)), generate


@instruction
def repeat(typing_context: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _broadcast(context, builder, arguments[0], number, signature.return_type)

    return Lanes(number)(number), generate


@instruction
def where(typing_context: Any, condition: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(*arguments)

    return chosen(condition, chosen, chosen), generate


@instruction
def as_floats(typing_context: Any, integers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.sitofp(arguments[0], context.get_value_type(signature.return_type))

    return Lanes(types.float32)(integers), generate


@instruction
def prefetch(typing_context: Any, address: Any) -> Any:
    """Asks the processor to start loading an address. It is a hint, and changes no result."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.inttoptr(arguments[0], cgutils.voidptr_t)
        read_keep_data = [cgutils.int32_t(flag) for flag in (0, 3, 1)]
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(function, [pointer, *read_keep_data])

    return types.void(address), generate


def _define(function: Callable[..., Any], on_integers: str, on_floats: str, sign: str = "") -> None:
    """Lets a binary operator take a vector, and then a vector or a number.

    `on_integers` and `on_floats` name methods of LLVM's builder. A comparison also has a `sign`.
    """

    def result_type(left: Any, right: Any) -> Lanes | None:
        if not isinstance(left, Lanes):
            return None
        return Lanes(types.boolean) if sign else left

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        lanes, right_kind = signature.args
        right = _broadcast(context, builder, arguments[1], right_kind, lanes)
        emit = getattr(builder, on_floats if isinstance(lanes.dtype, types.Float) else on_integers)
        return emit(sign, arguments[0], right) if sign else emit(arguments[0], right)

    type_callable(function)(lambda context: result_type)
    lower_builtin(function, Lanes, types.Any)(generate)


_define(operator.add, "add", "fadd")
_define(operator.sub, "sub", "fsub")
_define(operator.mul, "mul", "fmul")
_define(operator.truediv, "", "fdiv")
_define(operator.and_, "and_", "")
_define(operator.or_, "or_", "")
_define(operator.rshift, "ashr", "")
_define(operator.lshift, "shl", "")
_define(operator.eq, "icmp_signed", "fcmp_ordered", "==")
_define(operator.lt, "icmp_signed", "fcmp_ordered", "<")
_define(operator.gt, "icmp_signed", "fcmp_ordered", ">")
