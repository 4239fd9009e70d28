"""The vector step in which the sweeps spend their time.

LLVM's own vectoriser leaves short rows to scalar code, and most rows are short. The vectors here
are portable: LLVM lowers them to whatever the processor has.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

LANES = 8


@intrinsic
def lower_block(
    _: Any, table: Any, target: Any, source: Any, prices: Any, price: Any, first: Any, last: Any
) -> Any:
    """For each lane i in ``first..last``, lowers ``table[target + i]`` to
    ``table[source + i] + prices[price + i]`` if that is less.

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

        lane = indices(list(range(LANES)))
        inside = builder.and_(
            builder.icmp_signed(">=", lane, everywhere(5)),
            builder.icmp_signed("<=", lane, everywhere(6)),
        )
        old, new = load(0, 1), builder.fadd(load(0, 2), load(3, 4))
        better = builder.and_(inside, builder.fcmp_ordered("<", new, old))
        builder.store(builder.select(better, new, old), address(0, 1), align=8)
        return context.get_dummy_value()

    index = types.int64
    return types.void(table, index, index, prices, index, index, index), generate
