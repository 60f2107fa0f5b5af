"""numba's compiler. What it makes is cached, so only the first run waits for it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from noroshi.errors import NoroshiError

try:
    import numba
except ImportError:
    raise NoroshiError(
        "the simulator needs numba: pip install '.[simulate]' in its checkout"
    ) from None

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
