"""Every limit on connections and rates, overrun under caps on memory, CPU time and descriptors.

A ratio is the largest share used of any cap on memory or CPU time, and is infinite if a check
failed. `python -m benchmarks.overload WORD...` runs those that begin so.
"""

import math
import sys
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.limits.overload import console, listeners, programs
from tests.limits.overload.caps import CPU_S, MEMORY_MB
from tests.limits.overload.node import CappedNode

# For a refusal, a proper client or a warning. It bounds a hang, on a busy machine too.
PATIENCE_S = 30
# The warning process's CPU time, on whatever it is spent, from a telegram until its warning is out.
WARNING_CPU_S = 1
# Without its limit, each of these must fail.
CONTROLS = {
    listeners.line_connections: "feeds.MAX_CONNECTIONS",
    listeners.line_unfinished_frames: "feeds.MAX_UNFINISHED_BYTES",
    listeners.callback_tls_handshakes: "carriers.MAX_CALLBACK_CONNECTIONS",
}


def _outcome(name, attempt):
    result = {"name": name, "target": 1}
    try:
        figures = attempt()
    except Exception as error:
        return result | {"ratio": math.inf, "failed": f"{type(error).__name__}: {error}"}
    caps = {"more_mb": MEMORY_MB, "cpu_s": CPU_S, "warning_cpu_s": WARNING_CPU_S}
    ratio = max(figures.get(figure, 0) / cap for figure, cap in caps.items())
    return result | {"ratio": round(ratio, 3), **figures}


def _on_nodes(folder, cases):
    """They share a node, until one fails."""
    with ExitStack() as stack:
        rig = None
        for case in cases:
            rig = rig or stack.enter_context(CappedNode(folder / case.__name__, PATIENCE_S))
            yield (result := _outcome(case.__name__, partial(rig.run, case)))
            if "failed" in result:
                rig.node.process.kill()
                stack.close()
                rig = None


def _control(folder, case):
    name = f"lifted_{case.__name__}"
    with CappedNode(folder / name, PATIENCE_S, lifted=[CONTROLS[case]], children=False) as rig:
        failure = _outcome(name, partial(rig.run, case)).get("failed")
    return {"name": name, "target": 1, "ratio": 0 if failure else math.inf, "caught": failure}


def run(quick, words=("",)):
    def chosen(cases, prefix=""):
        return [c for c in cases if any((prefix + c.__name__).startswith(word) for word in words)]

    with TemporaryDirectory() as name:
        folder = Path(name)
        yield from _on_nodes(folder, chosen([*listeners.CASES, *console.CASES]))
        for case in chosen(programs.CASES):
            yield _outcome(case.__name__, partial(case, folder, PATIENCE_S))
        for case in [] if quick else chosen(CONTROLS, "lifted_"):
            yield _control(folder, case)


if __name__ == "__main__":
    missed = False
    for each in run(False, sys.argv[1:] or ("",)):
        print(each, flush=True)
        missed |= each["ratio"] > each["target"]
    sys.exit(missed)
