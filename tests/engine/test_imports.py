"""`replay` and the demo run the engine, and must also run where there is no Unix."""

import subprocess
import sys

PROGRAM = """
import importlib, pkgutil, sys
sys.modules.update(dict.fromkeys(["fcntl", "resource", "termios", "uvloop", "noroshi.node"]))
import noroshi.engine
for module in pkgutil.iter_modules(noroshi.engine.__path__, "noroshi.engine."):
    names = vars(importlib.import_module(module.name)).keys()
    assert names.isdisjoint(["socket", "subprocess", "asyncio"]), module.name
"""


def test_the_engine_imports_no_socket_process_or_unix_module():
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
