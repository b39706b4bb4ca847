"""Numba compilation, cached on disk where any folder can be written."""

import logging
import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


# No code allocates, so it needs no reference counts, which are slow both to compile and to run.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def compiled(function: Function) -> Function:
    """For a function that Python calls. It fills the arrays that it is given, and makes none."""
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package nor the user's cache folder can be written
        return cast(Function, numba.njit(nogil=True, **_OPTIONS)(function))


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


event.register("numba:compile", _CompilationNotice())  # type: ignore[no-untyped-call]
