"""`@unrolled` functions: plain Python that runs while a kernel compiles, and writes its code.

Such a function gets stand-ins for its arguments, whose arithmetic emits LLVM instructions. Its
loops, lists and conditions are Python's own, so they leave only straight-line code behind, and they
cannot depend on a value that is known only when the kernel runs. Constants arrive as themselves.

This takes milliseconds where Numba would take a good part of a second for each function.
"""

import operator
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Any, TypeVar

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable

Function = TypeVar("Function", bound=Callable[..., Any])
FLOAT, INT, INDEX = ir.FloatType(), ir.IntType(32), cgutils.intp_t
_FUSE = ["contract"]


@dataclass
class _Target:
    context: Any  # Numba's
    builder: Any  # LLVM's
    checks_bounds: bool
    known: dict[Any, Any] = field(default_factory=dict)  # integers that a block has worked out
    # The constants that were added to an index's base, by that and the length of its axis.
    offsets: defaultdict[Any, list[int]] = field(default_factory=lambda: defaultdict(list))


_target: ContextVar[_Target] = ContextVar("target")


def builder() -> Any:
    """Where the function that is being traced writes its instructions."""
    return _target.get().builder


def _integer(instruction: str, first: Any, second: Any) -> Any:
    """Integer arithmetic, of which addresses repeat so much that it is written only once."""
    target = _target.get()
    if (key := (target.builder.block, instruction, first, second)) not in target.known:
        target.known[key] = getattr(target.builder, instruction)(first, second)
    return target.known[key]


def _check_bounds() -> None:
    """If Numba checks indices, check those used so far. One by one takes a minute to compile."""
    target, is_outside = _target.get(), cgutils.false_bit
    if target.checks_bounds and target.offsets:
        for (base, size), offsets in target.offsets.items():
            for end in {min(offsets), max(offsets)}:
                is_beyond = builder().icmp_unsigned(">=", Integer(base, end).code, size)
                is_outside = builder().or_(is_outside, is_beyond)
        cgutils.do_boundscheck(
            target.context, builder(), builder().zext(is_outside, INDEX), INDEX(1)
        )
    target.offsets.clear()


class Value:
    """Stands for a float32, or a vector of them. A number in an expression fills every lane."""

    __array_ufunc__ = None  # so that NumPy's numbers leave their arithmetic to this class

    def __init__(self, code: Any, factors: tuple[Any, ...] = ()) -> None:
        self.code, self._factors = code, factors

    def __len__(self) -> int:
        return int(getattr(self.code.type, "count", 1))

    def __bool__(self) -> bool:
        raise TypeError("an unrolled function cannot branch on a value of the kernel")

    def __add__(self, other: Any) -> "Value":
        a, b = alike(self, other)
        # Each sum is fused by itself. LLVM would fuse no product that two of them share.
        for product, rest in ((other, a), (self, b)):
            if getattr(product, "_factors", ()) and product.code.type == a.type:
                return Value(call("llvm.fmuladd", *product._factors, rest))
        return Value(builder().fadd(a, b, flags=_FUSE))

    def __mul__(self, other: Any) -> "Value":
        factors = alike(self, other)
        return Value(builder().fmul(*factors, flags=_FUSE), factors)

    def __neg__(self) -> "Value":
        if self._factors:
            return Value(self._factors[0]) * -Value(self._factors[1])
        return Value(builder().fneg(self.code))

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __truediv__(self, other: Any) -> "Value":
        return Value(builder().fdiv(*alike(self, other)))

    def __rtruediv__(self, other: Any) -> "Value":
        return Value(builder().fdiv(*alike(other, self)))

    __radd__, __rmul__ = __add__, __mul__


class Integer:
    """Stands for an integer. Its constant term is kept apart, so that addresses share the rest."""

    def __init__(self, base: Any, constant: int = 0) -> None:
        self.base, self.constant = base, constant

    @classmethod
    def of(cls, value: "Integer | int") -> "Integer":
        return value if isinstance(value, Integer) else cls(INDEX(0), operator.index(value))

    @property
    def code(self) -> Any:
        return _integer("add", self.base, INDEX(self.constant)) if self.constant else self.base

    def __add__(self, other: Any) -> Any:
        if isinstance(other, Value):
            return other + self
        if isinstance(other, Integer):
            return Integer(_integer("add", self.base, other.base), self.constant + other.constant)
        return Integer(self.base, self.constant + operator.index(other))

    def __mul__(self, other: Any) -> Any:
        if isinstance(other, Value):
            return other * self
        if isinstance(other, Integer):
            return Integer(_integer("mul", self.code, other.code))
        return Integer(_integer("mul", self.base, INDEX(other)), self.constant * other)

    def __neg__(self) -> Any:
        return self * -1

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rshift__(self, bits: int) -> "Integer":
        return Integer(builder().ashr(self.code, INDEX(bits)))

    def __and__(self, mask: "Integer | int") -> "Integer":
        return Integer(builder().and_(self.code, Integer.of(mask).code))

    __radd__, __rmul__, __bool__ = __add__, __mul__, Value.__bool__


class Array:
    """Stands for a contiguous array."""

    def __init__(self, code: Any, kind: Any) -> None:
        context = _target.get().context
        self.code, self.kind = code, kind
        self._fields = context.make_array(kind)(context, builder(), code)
        self.shape = tuple(map(Integer, cgutils.unpack_tuple(builder(), self._fields.shape)))
        self._data, self.item_type = self._fields.data, context.get_data_type(kind.dtype)
        self.item_size: int = kind.dtype.bitwidth // 8

    @classmethod
    def on_stack(cls, rows: int, columns: int) -> "Array":
        """A float32 array that lasts as long as the call. It is not cleared."""
        context, kind = _target.get().context, types.Array(types.float32, 2, "C")
        memory = cgutils.alloca_once(builder(), ir.VectorType(FLOAT, columns), size=rows)
        fields = context.make_array(kind)(context, builder())
        shape, strides = [INDEX(rows), INDEX(columns)], [INDEX(4 * columns), INDEX(4)]
        data = builder().bitcast(memory, FLOAT.as_pointer())
        layout = {"shape": shape, "strides": strides, "itemsize": INDEX(4)}
        context.populate_array(fields, data=data, meminfo=None, **layout)
        return cls(fields._getvalue(), kind)

    def address(self, at: Any, count: int) -> Any:
        """The address of `array[at]`, where `count` values must fit. Indices never wrap around."""
        indices = list(map(Integer.of, at if isinstance(at, tuple) else (at,)))
        if count:
            ends = *zip(indices, self.shape, strict=True), (indices[-1] + count - 1, self.shape[-1])
            for index, size in ends:
                _target.get().offsets[index.base, size.code].append(index.constant)
        # Three steps, so that neighbouring addresses share the first two.
        bases = [each.base for each in indices]
        rows = [*(INDEX(each.constant) for each in indices[:-1]), INDEX(0)]
        address = self._data
        for step in (self._flatten(bases), self._flatten(rows), INDEX(indices[-1].constant)):
            address = builder().gep(address, [step])
        return address

    def _flatten(self, indices: Sequence[Any]) -> Any:
        offset = indices[0]
        for index, size in zip(indices[1:], self.shape[1:], strict=True):
            offset = _integer("add", _integer("mul", offset, size.code), index)
        return offset


def convert(value: Any, kind: Any) -> Any:
    """The code of a stand-in or a number, as a float32 or a vector of them."""
    count = getattr(kind, "count", 0)
    if not isinstance(value, Value | Integer):
        return ir.Constant(kind, [float(value)] * count if count else float(value))
    code = value.code if isinstance(value, Value) else builder().sitofp(value.code, FLOAT)
    if code.type == kind:
        return code
    first = builder().insert_element(ir.Constant(kind, None), code, INT(0))
    return builder().shuffle_vector(first, first, ir.Constant(ir.VectorType(INT, count), None))


def alike(*values: Any) -> tuple[Any, ...]:
    """The codes of stand-ins or numbers, which are all vectors if one is."""
    count = max(len(each) if isinstance(each, Value) else 1 for each in values)
    return tuple(
        convert(each, ir.VectorType(FLOAT, count) if count > 1 else FLOAT) for each in values
    )


def call(name: str, *arguments: Any) -> Any:
    """Call one of LLVM's intrinsics, whose result is like its first argument."""
    kind = arguments[0].type
    suffix = f"v{kind.count}f32" if isinstance(kind, ir.VectorType) else "f32"
    return call_as(f"{name}.{suffix}", kind, *arguments)


def call_as(name: str, result: Any, *arguments: Any) -> Any:
    """Call an intrinsic by its whole name."""
    kind = ir.FunctionType(result, [each.type for each in arguments])
    return builder().call(cgutils.get_or_insert_function(builder().module, kind, name), arguments)


class _VectorType(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes{count}")
        self.count = count


register_model(_VectorType)(
    lambda manager, kind: models.PrimitiveModel(manager, kind, ir.VectorType(FLOAT, kind.count))
)


def _stand_in(code: Any, kind: Any) -> Any:
    """What an unrolled function gets for an argument of this Numba type."""
    if isinstance(kind, types.Literal):
        return kind.literal_value
    if isinstance(kind, types.BaseTuple):
        items = map(_stand_in, cgutils.unpack_tuple(builder(), code, len(kind)), kind)
        return kind.instance_class(*items) if hasattr(kind, "instance_class") else tuple(items)
    if isinstance(kind, types.Array):
        if kind.layout != "C":
            raise TypeError("an unrolled function takes only contiguous arrays")
        return Array(code, kind)
    if isinstance(kind, _VectorType):
        return Value(code)
    stand_in, plain = (Value, types.float32) if kind in types.real_domain else (Integer, types.intp)
    return stand_in(_target.get().context.cast(builder(), code, kind, plain))


def _returned(result: Any) -> tuple[Any, Any]:
    """The code and the Numba type of what an unrolled function returned."""
    context = _target.get().context
    if result is None:
        return context.get_dummy_value(), types.none
    if isinstance(result, Array):
        return result.code, result.kind
    if isinstance(result, Value):
        return result.code, _VectorType(len(result)) if len(result) > 1 else types.float32
    if isinstance(result, Integer):
        return result.code, types.intp
    codes, kinds = zip(*map(_returned, result), strict=True)
    kind = types.BaseTuple.from_types(kinds, type(result) if isinstance(result, tuple) else None)
    return context.make_tuple(builder(), kind, codes), kind


def _trace(
    function: Callable[..., Any], target: _Target, codes: Sequence[Any], kinds: Any
) -> tuple[Any, Any]:
    token = _target.set(target)
    try:
        result = function(*map(_stand_in, codes, kinds))
        _check_bounds()
        return _returned(result)
    finally:
        _target.reset(token)


@cache
def _result_type(function: Callable[..., Any], kinds: tuple[Any, ...]) -> Any:
    """Found by a trial, whose code is thrown away."""
    context = cpu_target.target_context
    kind = ir.FunctionType(ir.VoidType(), list(map(context.get_value_type, kinds)))
    trial = ir.Function(ir.Module(), kind, "trial")
    target = _Target(context, ir.IRBuilder(trial.append_basic_block()), checks_bounds=False)
    return _trace(function, target, trial.args, kinds)[1]


def _lower(function: Any, context: Any, into: Any, signature: Any, codes: Any) -> Any:
    target = _Target(context, into, context.enable_boundscheck)
    return _trace(function, target, codes, signature.args)[0]


def unrolled(function: Function) -> Function:
    """Let kernels call a function that is traced. Other such functions call it as it is."""

    class Template(AbstractTemplate):  # type: ignore[misc]
        key, prefer_literal = staticmethod(function), True

        def generic(self, kinds: tuple[Any, ...], _: Any) -> Any:
            return _result_type(function, kinds)(*kinds)

    infer_global(function, types.Function(Template))
    lower_builtin(function, types.VarArg(types.Any))(partial(_lower, function))
    return function


def rolled(count: int) -> Iterator[Integer]:
    """`range`, as a real loop, whose body is traced once. It can pass values on only in arrays."""
    with cgutils.for_range(builder(), INDEX(count)) as loop:
        yield Integer(loop.index)
        _check_bounds()


def _vector_among(first: Any, second: Any) -> Any:
    return next((each for each in (first, second) if isinstance(each, _VectorType)), None)


# Kernels themselves do arithmetic on vectors in the same way.
for _name in ("add", "sub", "mul", "truediv"):
    for _symbol in (getattr(operator, _name), getattr(operator, "i" + _name)):
        type_callable(_symbol)(lambda _: _vector_among)
        for _kinds in ((_VectorType, types.Any), (types.Number, _VectorType)):
            lower_builtin(_symbol, *_kinds)(partial(_lower, _symbol))
