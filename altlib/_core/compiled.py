"""How hot loops are compiled, cached and spread over cores.

Compiling and long work are reported to the logger ``altlib``, which by default prints on stderr.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import wraps
from pathlib import Path
from time import monotonic
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import cgutils, event
from numba.extending import intrinsic, overload

Function = TypeVar("Function", bound=Callable[..., Any])

PATIENCE = 5.0  # s of work between two reports of progress
_LOG = logging.getLogger("altlib")

# Reordered sums let loops use vector instructions. NaN and infinity keep their meaning.
#
# _nrt switches off numba's reference counting. It is private, so pyproject.toml bounds numba's
# version. It has no public equivalent, and it must stay: every slice of an array would otherwise
# cost two atomic operations, which slows the exact retracker by over a tenth. In return, a
# compiled function may not allocate, except with `local_zeros`.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "_nrt": False,
    "no_cfunc_wrapper": True,
}
# Such a function writes LLVM's code into its compiled caller, which omits the first argument.
_instruction: Callable[[Any], Any] = intrinsic(prefer_literal=True)


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call. It may not allocate.

    It is always inlined. Otherwise the run that compiles would call one build of it and later
    runs the cache's, which orders its sums differently, and results would differ in the last bit.
    """
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options)(function))


@_instruction
def local_zeros(_: Any, rows: Any, columns: Any, dtype: Any) -> Any:
    """In compiled code, a small matrix of a constant size. The caller must not return it.

    It lies on the caller's stack, so the compiler can keep its elements in registers.
    """
    kind = numba.types.Array(dtype.dtype, 2, "C")
    like = np.empty((rows.literal_value, columns.literal_value), kind.dtype.name)

    def build(context: Any, builder: Any, *_: Any) -> Any:
        data = cgutils.alloca_once(builder, context.get_data_type(kind.dtype), like.size)
        cgutils.memset(builder, data, cgutils.intp_t(like.nbytes), 0)
        array = context.make_array(kind)(context, builder)
        shape, strides = ([*map(cgutils.intp_t, sizes)] for sizes in (like.shape, like.strides))
        context.populate_array(
            array, data=data, shape=shape, strides=strides, itemsize=like.itemsize, meminfo=None
        )
        return array._getvalue()

    return kind(rows, columns, dtype), build


@_instruction
def assume_no_overlap(_: Any) -> Any:
    """Promise that the calling kernel's arguments share no memory, so its loops need not check."""

    def mark(context: Any, builder: Any, *_: Any) -> None:
        for argument in builder.function.args:
            if argument.type.is_pointer:
                argument.add_attribute("noalias")

    return numba.void(), mark


def by_class(stub: Callable[..., None]) -> Any:
    """Make ``stub`` call a kernel that depends on the NamedTuple class of its first argument.

    ``@stub.register(Class)`` adds the kernel for a class. The choice is made while compiling, so
    it costs nothing, and the caller can be cached. A kernel passed as an argument cannot be.
    """
    kernels: dict[type, Any] = {}

    options: Any = _OPTIONS | {"forceinline": True}

    @overload(stub, jit_options=options, strict=False)
    def choose(*types: Any) -> Any:
        return kernels[types[0].instance_class]

    vars(stub)["register"] = lambda kind: lambda function: kernels.setdefault(kind, function)
    return stub


def entry_point(*uses: ModuleType) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and cache it on disk. It may not allocate.

    numba renews a cache only when the function's own file changes. The source of the modules
    whose kernels or constants it ``uses`` therefore goes into the cache's name.
    """
    sources = [__file__, *(str(module.__file__) for module in uses)]
    digest = hashlib.sha256(b"".join(Path(name).read_bytes() for name in sources)).hexdigest()

    def compile_and_cache(function: Function) -> Function:
        function.__qualname__ += f"_{digest[:10]}"
        uncached = numba.njit(**_OPTIONS)(function)
        try:
            cached = numba.njit(cache=True, **_OPTIONS)(function)
        except RuntimeError:  # with no folder to write to, compile in every run
            return cast(Function, uncached)

        @wraps(function)
        def call(*arguments: Any) -> Any:
            # A damaged cache can raise nearly anything; so can a full disk.
            with suppress(Exception):
                return cached(*arguments)
            with suppress(Exception):
                numba.njit(cache=True)(function).recompile()  # which only empties the cache
                return cached(*arguments)
            return uncached(*arguments)

        return cast(Function, call)

    return compile_and_cache


class _Announcer(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("altlib"):
            self.said = True
            _LOG.warning("altlib is compiling; later runs start at once.")

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def in_threads(work: Callable[[slice], None], count: int, chunk: int) -> None:
    """Call ``work`` on slices that cover ``range(count)``, on numba's number of threads."""
    parts = [slice(start, start + chunk) for start in range(0, count, chunk)]
    threads = min(numba.get_num_threads(), len(parts))
    if threads <= 1:
        with_progress(map(work, parts), len(parts))
    else:
        with ThreadPoolExecutor(threads) as pool:
            with_progress(pool.map(work, parts), len(parts))


def with_progress(steps: Iterable[Any], count: int) -> list[Any]:
    """Go through ``count`` lazy ``steps``, saying every few seconds how far that has come."""
    done, reported = [], 0.0
    for step in steps:
        done.append(step)
        if len(done) == 1:  # which may have had to compile
            reported = monotonic()
        elif monotonic() - reported > PATIENCE and len(done) < count:
            _LOG.warning("altlib: this step is %d %% done", 100 * len(done) // count)
            reported = monotonic()
    return done
