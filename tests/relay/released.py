"""The handset of the release before holders announced, loaded from this repository's history."""

import subprocess
import sys
from functools import cache
from types import ModuleType

import pytest

from tests.support import ROOT

RELEASE = "da8f02d"
_CHANGED_SINCE = ("envelope", "frames", "trickle", "handset")  # each imports only earlier ones


@cache
def released(name):
    shown = subprocess.run(
        ["git", "show", f"{RELEASE}:src/noroshi/relay/{name}.py"], cwd=ROOT, capture_output=True
    )
    if shown.returncode:
        pytest.skip(f"needs commit {RELEASE}")
    source = shown.stdout.decode().replace(
        "from noroshi.relay import frames", "import released_frames as frames"
    )
    for earlier in _CHANGED_SINCE[: _CHANGED_SINCE.index(name)]:
        released(earlier)
        source = source.replace(f"noroshi.relay.{earlier}", f"released_{earlier}")
    module = sys.modules[f"released_{name}"] = ModuleType(f"released_{name}")
    exec(source, module.__dict__)
    return module
