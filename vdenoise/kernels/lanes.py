"""`Lanes`: eight float32 values that kernels add, multiply and shuffle as one.

LLVM maps the type onto the machine's own vectors (one AVX register, two of NEON or SSE), so a
kernel written with it is vectorised whatever the auto-vectoriser makes of its loops. A plain number
in an expression stands for eight copies of itself.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

Lanes: TypeAlias = Any
LANES = 8

_INT = ir.IntType(32)
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_BITS = ir.VectorType(_INT, LANES)
_lanes = type("LanesType", (types.Type,), {})("Lanes")
register_model(type(_lanes))(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _pick(builder: Any, first: Any, second: Any, order: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(_INT, len(order)), list(order))
    return builder.shuffle_vector(first, second, mask)


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _lanes:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(ir.Constant(_VECTOR, None), number, _INT(0))
    return _pick(builder, first, first, [0] * LANES)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Code generation for `emit(builder, *vectors)`, with numbers widened to vectors."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))

    return lower


def _define_operator(symbol: Any, instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: _lanes if _lanes in (a, b) else None)
    lower = _lowering(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for kinds in ((_lanes, _lanes), (_lanes, types.Number), (types.Number, _lanes)):
        lower_builtin(symbol, *kinds)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(getattr(operator, _name), _instruction)
    _define_operator(getattr(operator, "i" + _name), _instruction)


def _unary(emit: Callable[..., Any], result: Any = _lanes) -> Any:
    return intrinsic(lambda _, a: (result(a), _lowering(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_lanes(a, b), _lowering(emit)))


def _shuffle(order: Sequence[int]) -> Any:
    return _binary(lambda builder, a, b: _pick(builder, a, b, order))


def _total(builder: Any, value: Any) -> Any:
    for step in (4, 2, 1):
        value = builder.fadd(value, _pick(builder, value, value, [i ^ step for i in range(LANES)]))
    return builder.extract_element(value, _INT(0))


def _sqrt(builder: Any, value: Any) -> Any:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f32")
    return builder.call(root, [value])


sqrt = _unary(_sqrt)
splat = _unary(lambda _, a: a)  # a number in every lane
total = _unary(_total, types.float32)  # the sum of the lanes
# A positive float's bits, read as a number, are 2**23 * (127 + log2(x)) at powers of two, and
# straight in between. So these are a rough logarithm and its inverse, in one instruction each.
to_bits = _unary(lambda builder, a: builder.sitofp(builder.bitcast(a, _BITS), _VECTOR))
from_bits = _unary(lambda builder, a: builder.bitcast(builder.fptosi(a, _BITS), _VECTOR))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
# The first four of these take sixteen values in two vectors, and return eight.
evens = _shuffle(range(0, 16, 2))
odds = _shuffle(range(1, 16, 2))
zip_low = _shuffle([0, 8, 1, 9, 2, 10, 3, 11])
zip_high = _shuffle([4, 12, 5, 13, 6, 14, 7, 15])
backward = _unary(lambda builder, a: _pick(builder, a, a, range(LANES - 1, -1, -1)))

# The three rounds of an 8 x 8 transpose, in shuffles that AVX has single instructions for.
_TRANSPOSE_ORDERS = {
    1: ([0, 8, 1, 9, 4, 12, 5, 13], [2, 10, 3, 11, 6, 14, 7, 15]),
    2: ([0, 1, 8, 9, 4, 5, 12, 13], [2, 3, 10, 11, 6, 7, 14, 15]),
    4: ([0, 1, 2, 3, 8, 9, 10, 11], [4, 5, 6, 7, 12, 13, 14, 15]),
}


def _transpose_step(_: Any, a: Any, b: Any, run: Any) -> Any:
    """Interleave two vectors in runs of 1, 2 or 4 lanes, which is a constant, into two."""
    pair = types.UniTuple(_lanes, 2)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        orders = _TRANSPOSE_ORDERS[run.literal_value]
        halves = [_pick(builder, values[0], values[1], order) for order in orders]
        return context.make_tuple(builder, pair, halves)

    return (pair(a, b, run), lower) if isinstance(run, types.IntegerLiteral) else None


def _address(context: Any, builder: Any, signature: Any, values: Any, count: int) -> Any:
    """The address of `array[at]`, where `count` values must fit. Indices never wrap around."""
    array_kind, at_kind = signature.args[:2]
    array = context.make_array(array_kind)(context, builder, values[0])
    many = isinstance(at_kind, types.BaseTuple)
    indices = cgutils.unpack_tuple(builder, values[1]) if many else [values[1]]
    kinds = list(at_kind) if many else [at_kind]
    sizes = cgutils.unpack_tuple(builder, array.shape)
    offset = context.get_constant(types.intp, 0)
    for axis, (index, kind, size) in enumerate(zip(indices, kinds, sizes, strict=True)):
        index = context.cast(builder, index, kind, types.intp)
        if context.enable_boundscheck and count:
            reach = index.type(count - 1 if axis == len(sizes) - 1 else 0)
            for end in (index, builder.add(index, reach)):
                cgutils.do_boundscheck(context, builder, end, size, axis)
        offset = builder.add(builder.mul(offset, size), index)
    return builder.gep(array.data, [offset])


def _is_floats(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


def _load(_: Any, array: Any, at: Any) -> Any:
    """Eight values from `array[at]` on; `at` is an index or a tuple of them."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values, LANES)
        return builder.load(builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (_lanes(array, at), lower) if _is_floats(array) else None


def _spread(_: Any, array: Any, at: Any) -> Any:
    """`array[at]` in every lane."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, signature, values, 1))
        return _widen(context, builder, value, types.float32)

    return (_lanes(array, at), lower) if _is_floats(array) else None


def _store(_: Any, array: Any, at: Any, value: Any) -> Any:
    """Write eight values from `array[at]` on."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values, LANES)
        builder.store(values[2], builder.bitcast(address, _VECTOR.as_pointer()), align=4)

    return (types.none(array, at, _lanes), lower) if _is_floats(array) else None


def _prefetch(_: Any, array: Any, at: Any) -> Any:
    """Start to bring `array[at]` into the cache. It may lie outside the array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> None:
        pointer = ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, _INT, _INT, _INT])
        hint = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        address = builder.bitcast(_address(context, builder, signature, values, 0), pointer)
        builder.call(hint, [address, _INT(0), _INT(2), _INT(1)])  # to read, before long, as data

    return (types.none(array, at), lower) if _is_floats(array) else None


def _scratch(_: Any, rows: Any) -> Any:
    """An array of `rows` x 8 on the stack, not cleared. `rows` is a constant."""
    kind = types.Array(types.float32, 2, "C")

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        memory = cgutils.alloca_once(builder, _VECTOR, size=rows.literal_value)
        array = context.make_array(kind)(context, builder)
        numbers = [context.get_constant(types.intp, n) for n in (rows.literal_value, LANES, 32, 4)]
        data = builder.bitcast(memory, ir.FloatType().as_pointer())
        layout = {"shape": numbers[:2], "strides": numbers[2:], "itemsize": numbers[3]}
        context.populate_array(array, data=data, meminfo=None, **layout)
        return array._getvalue()

    return (kind(rows), lower) if isinstance(rows, types.IntegerLiteral) else None


load: Any = intrinsic(_load)
spread: Any = intrinsic(_spread)
store: Any = intrinsic(_store)
prefetch: Any = intrinsic(_prefetch)
scratch: Any = intrinsic(prefer_literal=True)(_scratch)
transpose_step: Any = intrinsic(prefer_literal=True)(_transpose_step)
