"""Numba compilation, cached on disk where any folder can be written."""

# mypy: allow-untyped-calls

import contextlib
import hashlib
import logging
import math
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event, serialize
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


# No code allocates, so it needs no reference counts, which are slow both to compile and to run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_THIS_FILE = Path(__file__).read_bytes()


def _checksum(code: bytes) -> bytes:
    """Numba watches only the compiled function's file, though this one shapes the code too."""
    return hashlib.sha256(_THIS_FILE + code).digest()


class _CheckedEntries(caching.CompileResultCacheImpl):
    """Damaged machine code would end the process, so it is checked before it is loaded."""

    def reduce(self, cres: Any) -> tuple[bytes, bytes]:
        code = serialize.dumps(super().reduce(cres))
        return _checksum(code), code

    def rebuild(self, target_context: Any, payload: tuple[bytes, bytes]) -> Any:
        checksum, code = payload
        if checksum != _checksum(code):
            return None
        return super().rebuild(target_context, pickle.loads(code))


class _CheckedCache(caching.FunctionCache):
    """What is stale or damaged is compiled again, and a cache that fails is done without."""

    _impl_class = _CheckedEntries

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None
        # Two processes that save at once can leave one's code under the other's signature.
        return found if found and found.signature.args == tuple(sig) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: Function) -> Function:
    """For a function that Python calls. It fills the arrays that it is given, and makes none."""
    dispatcher: Any = numba.njit(nogil=True, **_OPTIONS)(function)
    with contextlib.suppress(RuntimeError):  # no folder for the cache can be written
        dispatcher._cache = _CheckedCache(function)
    return cast(Function, dispatcher)


def compiled_part(function: Function) -> Function:
    """For a function that only compiled code calls, and that is cached as a part of it."""
    return register_jitable(**_OPTIONS)(function)


def exp(z: Any) -> Any:
    """For a complex step, whose imaginary part is so small that it needs only the chain rule."""
    return math.exp(z.real) * complex(1.0, z.imag)


def log(z: Any) -> Any:
    """Likewise. Both are quicker to compile and to run than those for any complex number."""
    return complex(math.log(z.real), z.imag / z.real)


def _for_real_numbers_too(function: Function, real: Callable[[float], float]) -> None:
    @overload(function, jit_options=_OPTIONS, strict=False)  # type: ignore[arg-type]
    def choose(z: Any) -> Any:
        return function if isinstance(z, numba.types.Complex) else lambda z: real(z)


_for_real_numbers_too(exp, math.exp)
_for_real_numbers_too(log, math.log)


class _CompilationNotice(event.Listener):
    """Explains the wait on a first run. Loading from the cache raises no event."""

    given = False

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__
        if not self.given and module.startswith(("model.", "studies.")):
            self.given = True
            logging.getLogger("calib").info("Compiling the model; later runs skip this.")

    def on_end(self, ended: event.Event) -> None:
        pass


event.register("numba:compile", _CompilationNotice())
