"""The handset of release da8f02d, before holders announced, from unchanged copies of its source."""

import sys
from functools import cache
from pathlib import Path
from types import ModuleType

_SOURCE = Path(__file__).with_name("released_source")
_CHANGED_SINCE = ("envelope", "frames", "trickle", "handset")  # each imports only earlier ones


@cache
def released(name):
    source = (_SOURCE / f"{name}.py.txt").read_text(encoding="utf-8")
    source = source.replace("from noroshi.relay import frames", "import released_frames as frames")
    for earlier in _CHANGED_SINCE[: _CHANGED_SINCE.index(name)]:
        released(earlier)
        source = source.replace(f"noroshi.relay.{earlier}", f"released_{earlier}")
    module = sys.modules[f"released_{name}"] = ModuleType(f"released_{name}")
    exec(source, module.__dict__)
    return module
