"""How hot loops are compiled, cached and spread over cores."""

import hashlib
import math
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordered sums let loops use vector instructions. NaN and infinity keep their meaning.
#
# _nrt switches off numba's reference counting. It is private, so pyproject.toml bounds numba's
# version. It has no public equivalent, and it must stay: every slice of an array would otherwise
# cost two atomic operations, which slows the exact retracker by over a tenth. In return, a
# compiled function may not allocate.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "_nrt": False,
}


def kernel(function: Function) -> Function:
    """Compile a function that only other compiled functions call. It may not allocate.

    It is always inlined. Otherwise the run that compiles would call one build of it and later
    runs the cache's, which orders its sums differently, and results would differ in the last bit.
    """
    options: dict[str, Any] = _OPTIONS | {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "forceinline": True,
    }
    return cast(Function, numba.njit(**options)(function))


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


class _ForgivingCache(FunctionCache):
    """numba's cache on disk, except that a damaged or full one only means compiling again."""

    def load_overload(self, *key: Any) -> Any:
        try:
            return super().load_overload(*key)
        except Exception:  # unpickling damaged bytes can raise nearly anything
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with suppress(Exception):
            super().save_overload(*entry)


def entry_point(*uses: ModuleType) -> Callable[[Function], Function]:
    """Compile a function that Python calls, and cache it on disk. It may not allocate.

    numba renews a cache only when the function's own file changes. The source of the modules
    whose kernels or constants it ``uses`` therefore goes into the cache's name.
    """
    sources = [__file__, *(str(module.__file__) for module in uses)]
    digest = hashlib.sha256(b"".join(Path(name).read_bytes() for name in sources)).hexdigest()

    def compile_and_cache(function: Function) -> Function:
        function.__qualname__ += f"_{digest[:10]}"
        compiled: Any = numba.njit(**_OPTIONS)(function)
        with suppress(RuntimeError):  # with no folder to write to, compile in every run
            compiled._cache = _ForgivingCache(function)  # as njit(cache=True) sets numba's own
        return cast(Function, compiled)

    return compile_and_cache


class _Announcer(event.Listener):
    """Says once why the first run is slow."""

    said = False

    def on_start(self, compiling: Any) -> None:
        if not self.said and compiling.data["dispatcher"].py_func.__module__.startswith("altlib"):
            self.said = True
            print("altlib is compiling; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, compiling: Any) -> None:
        pass


def announce_compiling() -> Any:
    """A context in which compiling, as opposed to loading the cache, is reported on stderr."""
    return event.install_listener("numba:compile", _Announcer())


def even_chunk(count: int, least: int, most: int) -> int:
    """A chunk within these sizes that gives every thread the same number of chunks."""
    threads = numba.get_num_threads()
    chunks = threads * max(math.ceil(count / (threads * most)), 1)
    return max(math.ceil(count / chunks), least)


def in_threads(work: Callable[[slice], None], count: int, chunk: int) -> None:
    """Call ``work`` on slices that cover ``range(count)``, on numba's number of threads."""
    parts = [slice(start, start + chunk) for start in range(0, count, chunk)]
    threads = min(numba.get_num_threads(), len(parts))
    if threads <= 1:
        for part in parts:
            work(part)
    else:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(work, parts))
