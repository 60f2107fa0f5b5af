"""numba's compiler. What it makes is cached, so only the first run waits for it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from noroshi.errors import NoroshiError
from noroshi.wording.simulation import SimulationText

try:
    import numba
except ImportError:
    raise NoroshiError(SimulationText.NEEDS_NUMBA()) from None

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    return cast(_Function, numba.njit(cache=True, error_model="numpy")(function))
