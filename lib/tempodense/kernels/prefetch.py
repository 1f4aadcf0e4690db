"""Ask for memory ahead of its use, so that the processor waits for many cache misses at once."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

AHEAD = 64  # items; on random edges among 4 million nodes, 16 gained half as much and 128 no more


@intrinsic
def prefetch(context: Any, array: Any, index: Any) -> Any:
    """Ask the processor for `array[index]` without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address, word = builder.gep(data, [arguments[1]]), cgutils.int32_t
        call = ir.FunctionType(ir.VoidType(), [address.type, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], call)
        builder.call(prefetch, [address, word(0), word(3), word(1)])  # read, keep, as data

    return types.void(array, index), generate
