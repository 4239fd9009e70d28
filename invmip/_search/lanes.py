"""The vector step in which the sweeps spend their time.

LLVM's own vectoriser leaves short rows to scalar code, and most rows are short. The vectors here
are portable: LLVM lowers them to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from invmip._search.jit import helper

LANES = 8
_NEAR = 3.0  # in temperatures; numbers further apart have a sharp minimum


@helper
def soft_min(one: float, other: float, temperature: float) -> float:
    """The lesser number, and above temperature 0 a little less where the other is near it.

    That is close to −T·log(exp(−one / T) + exp(−other / T)), and much cheaper.
    """
    near = _NEAR * temperature - abs(one - other)
    low = one if one < other else other
    return low - near * near * (0.25 / _NEAR / temperature) if near > 0 else low


@intrinsic
def lower_block(
    _: Any,
    table: Any,
    target: Any,
    source: Any,
    prices: Any,
    price: Any,
    first: Any,
    last: Any,
    temperature: Any,
) -> Any:
    """For each lane i in ``first..last``, sets ``table[target + i]`` to the ``soft_min`` of
    itself and ``table[source + i] + prices[price + i]``.

    All lanes are read, so both arrays need ``LANES`` spare entries at each end.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        number = ir.DoubleType()
        numbers, indices = ir.VectorType(number, LANES), ir.VectorType(ir.IntType(64), LANES)

        def address(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [values[index]]), numbers.as_pointer())

        def load(array: int, index: int) -> Any:
            return builder.load(address(array, index), align=8)

        def everywhere(value: Any) -> Any:
            one = ir.VectorType(value.type, LANES)(None)
            one = builder.insert_element(one, value, ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

        def store(result: Any) -> None:
            builder.store(builder.select(inside, result, old), address(0, 1), align=8)

        lane, zero = indices(list(range(LANES))), numbers(None)
        inside = builder.and_(
            builder.icmp_signed(">=", lane, everywhere(values[5])),
            builder.icmp_signed("<=", lane, everywhere(values[6])),
        )
        old, new = load(0, 1), builder.fadd(load(0, 2), load(3, 4))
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
    return types.void(table, index, index, prices, index, index, index, types.float64), generate
