"""How the library's inner loops are compiled."""

from collections.abc import Callable
from functools import cache, partial
from threading import Lock
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from numba.extending import intrinsic

F = TypeVar("F", bound=Callable[..., Any])

# Fused multiply-adds are allowed, reordering is not: NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def _compiled(function: F, signature: Any) -> F:
    try:
        return cast(F, numba.njit(signature, cache=True, **_OPTIONS)(function))
    except RuntimeError:
        return cast(F, numba.njit(signature, **_OPTIONS)(function))


def kernel(function: F, signature: Any = None) -> F:
    """Compile on first use, and keep the machine code on disk if any cache folder is writable.

    Without a signature, each new combination of argument types compiles afresh. With one, the
    kernel can be called only from Python.
    """
    if signature is None:
        return _compiled(function, None)
    ready, lock = cache(partial(_compiled, function, signature)), Lock()

    def call(*arguments: Any) -> Any:
        with lock:
            compiled = ready()
        return compiled(*arguments)

    return cast(F, call)


def inlined(function: F) -> F:
    """Compile into each calling kernel, so that a loop around the call can use vector lanes."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def _hint(_: Any, address: Any) -> Any:
    """LLVM's prefetch instruction, which numba does not offer."""

    def generate(_: Any, builder: Any, __: Any, arguments: Any) -> None:
        pointer = builder.inttoptr(arguments[0], ir.IntType(8).as_pointer())
        options = [ir.IntType(32)(option) for option in (0, 2, 1)]  # data to be read, and kept
        kind = ir.FunctionType(ir.VoidType(), [pointer.type, *(o.type for o in options)])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer.type], kind)
        builder.call(hint, [pointer, *options])

    return numba.void(address), generate


_prefetch: Any = intrinsic(_hint)


@inlined
def prefetch(table: Any, row: int) -> None:
    """Ask the processor to bring a row into its cache. A row that is not there does no harm."""
    start = numba.int64(table.ctypes.data) + row * table.strides[0]
    for offset in range(0, table.strides[0], 64):
        _prefetch(start + offset)


@inlined
def prefetch_cell(table: Any, row: int, column: int) -> None:
    """The same for one cell, and its neighbours."""
    _prefetch(numba.int64(table.ctypes.data) + row * table.strides[0] + column * table.strides[1])
