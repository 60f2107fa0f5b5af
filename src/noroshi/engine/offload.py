"""How the engine hands slow work to its caller, so that none of it holds up a warning."""

from collections.abc import Callable
from typing import Any

# Runs the first function wherever it may take long, then the second on its result, back here.
Offload = Callable[[Callable[[], Any], Callable[[Any], None]], None]


def run_at_once(work: Callable[[], Any], then: Callable[[Any], None]) -> None:
    then(work())
