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
BLUR = 3.0


@helper
def soft_min(one: float, other: float, soft: bool) -> float:
    """The lesser number, and if ``soft`` a little less where the other is near it.

    That is close to −log(exp(−one) + exp(−other)), and much cheaper.
    """
    near = BLUR - abs(one - other)
    low = one if one < other else other
    return low - near * near * (0.25 / BLUR) if soft and near > 0 else low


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
    soft: Any,
) -> Any:
    """For each lane i in ``first..last``, sets ``table[target + i]`` to the minimum, or the
    ``soft_min``, of itself and ``table[source + i] + prices[price + i]``.

    All lanes are read, so both arrays need ``LANES`` spare entries at each end.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        numbers, indices = (ir.VectorType(t, LANES) for t in (ir.DoubleType(), ir.IntType(64)))

        def address(array: int, index: int) -> Any:
            data = context.make_array(signature.args[array])(context, builder, values[array]).data
            return builder.bitcast(builder.gep(data, [values[index]]), numbers.as_pointer())

        def load(array: int, index: int) -> Any:
            return builder.load(address(array, index), align=8)

        def everywhere(index: int) -> Any:
            one = builder.insert_element(indices(None), values[index], ir.IntType(32)(0))
            return builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), LANES)(None))

        def store(result: Any) -> None:
            builder.store(builder.select(inside, result, old), address(0, 1), align=8)

        lane, zero = indices(list(range(LANES))), numbers(None)
        inside = builder.and_(
            builder.icmp_signed(">=", lane, everywhere(5)),
            builder.icmp_signed("<=", lane, everywhere(6)),
        )
        old, new = load(0, 1), builder.fadd(load(0, 2), load(3, 4))
        better = builder.fcmp_ordered("<", new, old)
        low, high = builder.select(better, new, old), builder.select(better, old, new)
        with builder.if_else(values[7]) as (softly, sharply):
            with softly:
                near = builder.fsub(numbers([BLUR] * LANES), builder.fsub(high, low))
                near = builder.select(builder.fcmp_ordered(">", near, zero), near, zero)
                gain = builder.fmul(near, builder.fmul(near, numbers([0.25 / BLUR] * LANES)))
                store(builder.fsub(low, gain))
            with sharply:
                store(low)
        return context.get_dummy_value()

    index = types.int64
    return types.void(table, index, index, prices, index, index, index, types.boolean), generate
