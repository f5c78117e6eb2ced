"""Vector arithmetic on the first `count` entries of contiguous arrays, written as SIMD instructions.

LLVM's own vectoriser leaves up to 31 entries to a scalar loop, which is most of a row of a small problem.
Here the last, partial block is masked instead.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_LANES = 8
_INDEX = ir.IntType(64)
_BLOCK = ir.VectorType(ir.DoubleType(), _LANES)
_ZEROS = ir.Constant(_BLOCK, [0.0] * _LANES)


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, _LANES), None)
    first = builder.insert_element(empty, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), _LANES), None))


def _multiply_add(builder: Any, left: Any, right: Any, addend: Any) -> Any:
    return _call(builder, f"llvm.fmuladd.v{_LANES}f64", _BLOCK, left, right, addend)


class _Block:
    """Loads and stores at one offset, under a mask if the block is partial."""

    def __init__(self, builder: Any, offset: Any, mask: Any = None) -> None:
        self.builder, self.offset, self.mask = builder, offset, mask

    def _address(self, data: Any) -> Any:
        return self.builder.bitcast(self.builder.gep(data, [self.offset]), _BLOCK.as_pointer())

    def load(self, data: Any) -> Any:
        if self.mask is None:
            return self.builder.load(self._address(data), align=8)
        name = f"llvm.masked.load.v{_LANES}f64.p0"
        return _call(self.builder, name, _BLOCK, self._address(data), ir.IntType(32)(8), self.mask, _ZEROS)

    def store(self, data: Any, value: Any) -> None:
        if self.mask is None:
            self.builder.store(value, self._address(data), align=8)
        else:
            name = f"llvm.masked.store.v{_LANES}f64.p0"
            _call(self.builder, name, ir.VoidType(), value, self._address(data), ir.IntType(32)(8), self.mask)


def _each_block(builder: Any, count: Any, body: Callable[[_Block], None]) -> None:
    whole = builder.and_(count, _INDEX(-_LANES))
    with cgutils.for_range_slice(builder, _INDEX(0), whole, _INDEX(_LANES)) as (offset, _):
        body(_Block(builder, offset))
    with builder.if_then(builder.icmp_signed("<", whole, count)):
        lanes = ir.Constant(ir.VectorType(_INDEX, _LANES), list(range(_LANES)))
        mask = builder.icmp_signed("<", lanes, _broadcast(builder, builder.sub(count, whole)))
        body(_Block(builder, whole, mask))


def _operands(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    """Arrays as their data pointers and floats as blocks, without the count that comes last."""
    operands = []
    for kind, argument in zip(signature.args[:-1], arguments, strict=False):
        if isinstance(kind, types.Array):
            if kind.layout != "C" or kind.dtype != types.float64:
                raise TypeError(f"a contiguous array of floats is needed, not {kind}")
            operands.append(context.make_array(kind)(context, builder, argument).data)
        else:
            operands.append(_broadcast(builder, context.cast(builder, argument, kind, types.float64)))
    return operands


def _emit_accumulation(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target, *terms = _operands(context, builder, signature, arguments)

    def body(block: _Block) -> None:
        total = block.load(target)
        for factor, source in zip(terms[::2], terms[1::2], strict=True):
            total = _multiply_add(builder, factor, block.load(source), total)
        block.store(target, total)

    _each_block(builder, arguments[-1], body)


def _emit_scaling(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
    target, factor, source = _operands(context, builder, signature, arguments)
    _each_block(builder, arguments[-1], lambda block: block.store(target, builder.fmul(factor, block.load(source))))


def _emit_dot(absolute: bool) -> Callable[..., Any]:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = _operands(context, builder, signature, arguments)
        sums = cgutils.alloca_once(builder, _BLOCK)
        builder.store(_ZEROS, sums)

        def body(block: _Block) -> None:
            factor = block.load(left)
            if absolute:
                factor = _call(builder, f"llvm.fabs.v{_LANES}f64", _BLOCK, factor)
            builder.store(_multiply_add(builder, factor, block.load(right), builder.load(sums)), sums)

        _each_block(builder, arguments[-1], body)
        block = builder.load(sums)
        parts = [builder.extract_element(block, ir.IntType(32)(lane)) for lane in range(_LANES)]
        while half := len(parts) // 2:
            parts = [builder.fadd(parts[i], parts[i + half]) for i in range(half)]
        return parts[0]

    return emit


if TYPE_CHECKING:
    from fuzzyqp.numbers.arrays import Floats

    def add_scaled(y: Floats, a: float, x: Floats, count: int) -> None: ...
    def add_two_scaled(y: Floats, a: float, x: Floats, b: float, z: Floats, count: int) -> None: ...
    def set_scaled(y: Floats, a: float, x: Floats, count: int) -> None: ...
    def dot(x: Floats, y: Floats, count: int) -> float: ...
    def magnitude_dot(x: Floats, y: Floats, count: int) -> float: ...

else:

    @intrinsic
    def add_scaled(_, y, a, x, count):
        """y += a x"""
        return types.void(y, a, x, types.int64), _emit_accumulation

    @intrinsic
    def add_two_scaled(_, y, a, x, b, z, count):
        """y += a x + b z"""
        return types.void(y, a, x, b, z, types.int64), _emit_accumulation

    @intrinsic
    def set_scaled(_, y, a, x, count):
        """y = a x"""
        return types.void(y, a, x, types.int64), _emit_scaling

    @intrinsic
    def dot(_, x, y, count):
        """x · y"""
        return types.float64(x, y, types.int64), _emit_dot(absolute=False)

    @intrinsic
    def magnitude_dot(_, x, y, count):
        """|x| · y"""
        return types.float64(x, y, types.int64), _emit_dot(absolute=True)
