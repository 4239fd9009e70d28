"""The SIMD steps in which the sweeps spend their time.

LLVM's own vectoriser leaves short rows to scalar code, and most rows are short. The vectors here
are portable: LLVM lowers them to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from invmip._search.runtime.jit import helper

LANES = 8
RUN = 32
_NEAR = 3.0  # in temperatures; numbers further apart have a sharp minimum


@helper
def soft_min(one: float, other: float, temperature: float) -> float:
    """The *soft minimum*: the lesser number, and above temperature 0 a little less where the other
    is near it.

    That is close to −T·log(exp(−one / T) + exp(−other / T)), and much cheaper.
    """
    near = _NEAR * temperature - abs(one - other)
    low = one if one < other else other
    return low - near * near * (0.25 / _NEAR / temperature) if near > 0 else low


class _Vectors:
    """Emits vector code for an intrinsic, whose arguments are named by their positions."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any, lanes: int) -> None:
        self._context = context
        self._builder = builder
        self._types = signature.args
        self._values = values
        self._lanes = lanes
        self.numbers = ir.VectorType(ir.DoubleType(), lanes)

    def _address(self, array: int, index: int) -> Any:
        context = self._context
        builder = self._builder
        values = self._values
        data = context.make_array(self._types[array])(context, builder, values[array]).data
        return builder.bitcast(builder.gep(data, [values[index]]), self.numbers.as_pointer())

    def load(self, array: int, index: int) -> Any:
        return self._builder.load(self._address(array, index), align=8)

    def store(self, vector: Any, array: int, index: int) -> None:
        self._builder.store(vector, self._address(array, index), align=8)

    def everywhere(self, value: Any) -> Any:
        one = ir.VectorType(value.type, self._lanes)(None)
        one = self._builder.insert_element(one, value, ir.IntType(32)(0))
        firsts = ir.VectorType(ir.IntType(32), self._lanes)(None)
        return self._builder.shuffle_vector(one, one, firsts)

    def between(self, first: int, last: int) -> Any:
        builder = self._builder
        values = self._values
        lane = ir.VectorType(ir.IntType(64), self._lanes)(list(range(self._lanes)))
        return builder.and_(
            builder.icmp_signed(">=", lane, self.everywhere(values[first])),
            builder.icmp_signed("<=", lane, self.everywhere(values[last])),
        )


@intrinsic
def lower_run(
    _: Any, table: Any, target: Any, source: Any, cost: Any, first: Any, last: Any
) -> Any:
    """For each i in ``first..last`` and in ``range(RUN)``, lowers ``table[target + i]`` to
    ``table[source + i] + price``. All ``RUN`` entries are read."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _Vectors(context, builder, signature, values, RUN)
        old = vectors.load(0, 1)
        new = builder.fadd(vectors.load(0, 2), vectors.everywhere(values[3]))
        better = builder.and_(vectors.between(4, 5), builder.fcmp_ordered("<", new, old))
        vectors.store(builder.select(better, new, old), 0, 1)
        return context.get_dummy_value()

    index = types.int64
    return types.void(table, index, index, types.float64, index, index), generate


@intrinsic
def lower_block(
    _: Any,
    table: Any,
    target: Any,
    source: Any,
    costs: Any,
    cost: Any,
    first: Any,
    last: Any,
    temperature: Any,
) -> Any:
    """For each lane i in ``first..last``, sets ``table[target + i]`` to the ``soft_min`` of
    itself and ``table[source + i] + prices[price + i]``.

    All lanes are read, so both arrays need ``LANES`` spare entries at each end.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vectors = _Vectors(context, builder, signature, values, LANES)
        load = vectors.load
        everywhere = vectors.everywhere
        number = ir.DoubleType()
        zero = vectors.numbers(None)
        inside = vectors.between(5, 6)

        def store(result: Any) -> None:
            vectors.store(builder.select(inside, result, old), 0, 1)

        old = load(0, 1)
        new = builder.fadd(load(0, 2), load(3, 4))
        better = builder.fcmp_ordered("<", new, old)
        low, high = builder.select(better, new, old), builder.select(better, old, new)
        reach = builder.fmul(values[7], number(_NEAR))
        with builder.if_else(builder.fcmp_ordered(">", reach, number(0))) as (softly, sharply):
            with softly:
                near = builder.fsub(everywhere(reach), builder.fsub(high, low))
                near = builder.select(builder.fcmp_ordered(">", near, zero), near, zero)
                curve = everywhere(builder.fdiv(number(0.25), reach))
                gain = builder.fmul(near, builder.fmul(near, curve))
                store(builder.fsub(low, gain))
            with sharply:
                store(low)
        return context.get_dummy_value()

    index = types.int64
    return types.void(table, index, index, costs, index, index, index, types.float64), generate
