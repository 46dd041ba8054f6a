"""`Lanes`: float32 values that kernels add, multiply and shuffle as one.

LLVM maps them onto the machine's own vectors, so a kernel written with them is vectorised whatever
the auto-vectoriser makes of its loops. A plain number in an expression fills every lane.

A vector has `LANES` of them, which is one row of a block, unless another count is asked for. Work
that is the same for any count asks for `WIDE`, which fills one of this machine's registers.

`load`, `store` and `item` also convert from and to arrays of `FLOAT16`, and read arrays of bytes.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np
from llvmlite import ir
from numba.core import cgutils

from vdenoise.kernels.tracing import (
    FLOAT,
    INDEX,
    INT,
    Array,
    Integer,
    Value,
    alike,
    builder,
    call,
    call_as,
    convert,
    unrolled,
)
from vdenoise.kernels.width import vector_width

Lanes: TypeAlias = Any
Number = TypeVar("Number")  # lanes, a float32 or an integer
LANES = 8
WIDE = vector_width()
FLOAT16 = np.dtype(np.int16)  # Numba has no arrays of float16, so these hold their bits

_BYTE, _HALF = ir.IntType(8), ir.HalfType()


def _floats(count: int) -> Any:
    return ir.VectorType(FLOAT, count)


def _integers(like: Lanes) -> Any:
    return ir.VectorType(INT, len(like))


def _stored_type(array: Any) -> Any:
    return _HALF if array.item_type == ir.IntType(16) else array.item_type


def _vector_at(array: Any, at: Any, count: int, checked: int) -> Any:
    address = array.address(at, checked)
    return builder().bitcast(address, ir.VectorType(_stored_type(array), count).as_pointer())


@unrolled
def scratch(rows: int, count: int = LANES) -> Any:
    """An array of `rows` vectors on the stack, not cleared. Both numbers are constants."""
    return Array.on_stack(rows, count)


@unrolled
def load(array: Any, at: Any, count: int = LANES) -> Lanes:
    """The values from `array[at]` on; `at` is an index or a tuple of them."""
    code = builder().load(_vector_at(array, at, count, count), align=array.item_size)
    widen = builder().uitofp if array.item_type == _BYTE else builder().fpext
    return Value(widen(code, _floats(count)))


@unrolled
def store(array: Any, at: Any, value: Lanes) -> None:
    """Write the values from `array[at]` on."""
    code = builder().fptrunc(value.code, ir.VectorType(_stored_type(array), len(value)))
    builder().store(code, _vector_at(array, at, len(value), len(value)), align=array.item_size)


@unrolled
def store_as(array: Any, at: Any, value: Lanes) -> None:
    """`store`, into floats or into narrow integers, which must have room. Fractions are cut off."""
    address, code = array.address(at, len(value)), value.code
    if isinstance(kind := array.item_type, ir.IntType):
        whole = builder().fptosi(code, _integers(value))
        code = builder().trunc(whole, ir.VectorType(kind, len(value)))
    builder().store(code, builder().bitcast(address, code.type.as_pointer()), align=1)


@unrolled
def item(array: Any, at: Any) -> float:
    """`array[at]`, as a float32."""
    if array.item_type == FLOAT:
        return cast(float, Value(builder().load(array.address(at, 1))))
    return cast(float, Value(builder().extract_element(load(array, at, 1).code, INT(0))))


@unrolled
def splat(number: Any, count: int = LANES) -> Lanes:
    """A number in every lane."""
    return Value(convert(number, _floats(count)))


@unrolled
def spread(array: Any, at: Any, count: int = LANES) -> Lanes:
    """`array[at]` in every lane."""
    return splat(item(array, at), count)


def vector(numbers: Iterable[float]) -> Lanes:
    """A constant."""
    values = list(map(float, numbers))
    return Value(ir.Constant(_floats(len(values)), values))


@unrolled
def prefetch(array: Any, at: Any, level: int = 2) -> None:
    """Start to bring `array[at]` into this level of the cache. It may lie outside the array."""
    address = builder().bitcast(array.address(at, 0), _BYTE.as_pointer())
    call_as("llvm.prefetch.p0", ir.VoidType(), address, INT(0), INT(4 - level), INT(1))


def _within(array: Any, at: Any, count: int) -> tuple[Any, Any, Any, Any]:
    """For the values from `array[at]` on, which may reach past the ends of their row.

    Returns their address, whether all lie in the row, which do, and which lie before it.
    """
    array.address((*at[:-1], 0), 1)  # so that the row is checked
    start, size, places = at[-1].code, array.shape[-1], splat(at[-1], count) + vector(range(count))
    is_before, is_after = (
        builder().fcmp_ordered(sign, *alike(places, end)) for sign, end in (("<", 0), (">=", size))
    )
    is_whole = builder().and_(
        builder().icmp_signed(">=", start, INDEX(0)),
        builder().icmp_signed("<=", start, (size - count).code),
    )
    mask = builder().not_(builder().or_(is_before, is_after))
    return _vector_at(array, at, count, 0), is_whole, mask, is_before


def _load_masked(address: Any, mask: Any, others: Any) -> Any:
    name = f"llvm.masked.load.v{others.type.count}f32.p0"
    return call_as(name, others.type, address, INT(4), mask, others)


@unrolled
def load_within(array: Any, at: Any, count: int) -> Lanes:
    """`load`, where a row's first and last values repeat beyond its ends."""
    address, is_whole, mask, is_before = _within(array, at, count)
    result = cgutils.alloca_once(builder(), _floats(count))
    ends = [array.address((*at[:-1], x), 0) for x in (0, array.shape[-1] - 1)]
    with builder().if_else(is_whole, likely=True) as (inside, across_an_end):
        with inside:
            builder().store(builder().load(address, align=4), result)
        with across_an_end:
            first, last = (splat(Value(builder().load(each)), count).code for each in ends)
            others = builder().select(is_before, first, last)
            builder().store(_load_masked(address, mask, others), result)
    return Value(builder().load(result))


@unrolled
def add_within(array: Any, at: Any, value: Lanes) -> None:
    """Add to the values from `array[at]` on, as far as they lie in their row."""
    address, is_whole, mask, _ = _within(array, at, len(value))
    with builder().if_else(is_whole, likely=True) as (inside, across_an_end):
        with inside:
            builder().store(
                (Value(builder().load(address, align=4)) + value).code, address, align=4
            )
        with across_an_end:
            sums = Value(_load_masked(address, mask, value.code)) + value
            name = f"llvm.masked.store.v{len(value)}f32.p0"
            call_as(name, ir.VoidType(), sums.code, address, INT(4), mask)


def pick(order: Iterable[int], first: Lanes, second: Lanes = None) -> Lanes:
    """The lanes at these places in two vectors, laid end to end."""
    places = list(order)
    mask = ir.Constant(ir.VectorType(INT, len(places)), places)
    other = first if second is None else second
    return Value(builder().shuffle_vector(first.code, other.code, mask))


@unrolled
def evens(first: Lanes, second: Lanes) -> Lanes:
    """Every other lane of two vectors."""
    return pick(range(0, 2 * len(first), 2), first, second)


@unrolled
def odds(first: Lanes, second: Lanes) -> Lanes:
    """The lanes that `evens` leaves out."""
    return pick(range(1, 2 * len(first), 2), first, second)


@unrolled
def interleave(even: Lanes, odd: Lanes) -> tuple[Lanes, Lanes]:
    """The inverse of `evens` and `odds`."""
    count = len(even)
    order = [lane // 2 + lane % 2 * count for lane in range(2 * count)]
    return pick(order[:count], even, odd), pick(order[count:], even, odd)


@unrolled
def backward(value: Lanes) -> Lanes:
    return pick(reversed(range(len(value))), value)


def weigh(taps: Sequence[Any], values: Sequence[Lanes]) -> Lanes:
    """The sum of the first values, each times its tap."""
    return reduce(add, map(mul, taps, values))


@unrolled
def total(value: Lanes) -> Any:
    """The sum of the lanes."""
    while (half := len(value) // 2) > 1:
        value = pick(range(half), value) + pick(range(half, 2 * half), value)
    first, second = (Value(builder().extract_element(value.code, INT(lane))) for lane in (0, 1))
    return first + second


@unrolled
def sqrt(value: Lanes) -> Lanes:
    return Value(call("llvm.sqrt", value.code))


@unrolled
def nearest(number: Any) -> Any:
    """The nearest integer to a float32, and of two the even one."""
    return Integer(builder().fptosi(rounded(number).code, INDEX))


def rounded(value: Lanes) -> Lanes:
    """To the nearest whole number, and of two to the even one."""
    return Value(call("llvm.rint", value.code))


def round_down(value: Lanes) -> Lanes:
    return Value(call("llvm.floor", value.code))


@unrolled
def floor(number: Any) -> int:
    """The greatest integer that is not above a float32."""
    return cast(int, Integer(builder().fptosi(round_down(number).code, INDEX)))


def exp2(value: Lanes) -> Lanes:
    """Exact, and slow: it calls the C library for each lane."""
    return Value(call("llvm.exp2", value.code))


def log2(value: Lanes) -> Lanes:
    """Exact, and as slow."""
    return Value(call("llvm.log2", value.code))


def _choose(comparison: str, first: Lanes, second: Lanes) -> Lanes:
    if all(isinstance(each, Integer | int) for each in (first, second)):
        a, b = Integer.of(first).code, Integer.of(second).code
        return Integer(builder().select(builder().icmp_signed(comparison, a, b), a, b))
    a, b = alike(first, second)
    return Value(builder().select(builder().fcmp_ordered(comparison, a, b), a, b))


@unrolled
def maximum(first: Number, second: Any) -> Number:
    return cast(Number, _choose(">", first, second))


@unrolled
def minimum(first: Number, second: Any) -> Number:
    return cast(Number, _choose("<", first, second))


@unrolled
def clip(value: Number, least: Any, most: Any) -> Number:
    return minimum(maximum(value, least), most)


def lanes_below(value: Lanes, limit: Any) -> int:
    """An integer with one bit for each lane, which is set if the lane is less than `limit`."""
    flags = builder().fcmp_ordered("<", *alike(value, limit))
    bits = builder().bitcast(flags, ir.IntType(len(value)))
    return cast(int, Integer(builder().zext(bits, INDEX)))


def is_below(first: Lanes, second: Lanes) -> Lanes:
    """1 in each lane where the first is less, and 0 in the others."""
    a, b = alike(first, second)
    flags = builder().fcmp_ordered("<", a, b)
    return Value(builder().select(flags, convert(1, a.type), convert(0, a.type)))


@unrolled
def take_bit(bits: Any) -> tuple[Any, Any]:
    """The place of the lowest bit that is set, and the other bits."""
    return Integer(builder().cttz(bits.code, cgutils.true_bit)), bits & (bits - 1)


def to_bits(value: Lanes) -> Lanes:
    """A rough logarithm, in one instruction: a positive float's bits, read as a number.

    They are 2**23 * (127 + log2(x)) at powers of two, and straight in between.
    """
    return Value(builder().sitofp(builder().bitcast(value.code, _integers(value)), value.code.type))


def from_bits(bits: Lanes) -> Lanes:
    """The inverse of `to_bits`."""
    return Value(builder().bitcast(builder().fptosi(bits.code, _integers(bits)), bits.code.type))
