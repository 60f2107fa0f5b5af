"""`./run bench [--quick] [--json] [NAME...]`: run the benchmarks, one after another."""

import argparse
import importlib
import json
import subprocess
import sys

from rich.console import Console
from rich.text import Text

MODULES = (
    "warning",
    "confirmed",
    "loaded",
    "restart",
    "encode",
    "sites",
    "fanout",
    "fleet",
    "simulate",
    "replan",
    "intensity",
    "stations",
)
ON_DEMAND = ("tenfold", "soak", "overload")


def _show(console, result):
    result = dict(result)
    name, ratio, target = result.pop("name"), result.pop("ratio"), result.pop("target", None)
    verdict = ("", "")
    if target is not None:
        met = ratio <= target
        verdict = (f"  at most {target:g}: {'met' if met else 'MISSED'}", "green" if met else "red")
    console.print(Text.assemble((f"{name:<28}", "bold"), f"{ratio:.3g}", verdict))
    figures = (f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {v}" for k, v in result.items())
    console.print("    " + ", ".join(figures), style="dim", highlight=False, markup=False)


def main():
    parser = argparse.ArgumentParser(prog="./run bench", description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(MODULES + ON_DEMAND)}"
    )
    parser.add_argument("--quick", action="store_true", help="fewer rounds, at the same sizes")
    parser.add_argument("--json", action="store_true", help="print JSON Lines and nothing else")
    options = parser.parse_args()
    if unknown := set(options.names) - {*MODULES, *ON_DEMAND}:
        parser.error(f"there is no benchmark {unknown.pop()}")
    if len(options.names) != 1:
        # Each in a process of its own, so that none inherits another's heap or threads.
        flags = [f"--{flag}" for flag in ("quick", "json") if getattr(options, flag)]
        command = [sys.executable, "-m", "benchmarks", *flags]
        return max(abs(subprocess.call([*command, name])) for name in options.names or MODULES)
    console = Console()
    for result in importlib.import_module(f"benchmarks.{options.names[0]}").run(options.quick):
        if options.json:
            print(json.dumps(result, default=float), flush=True)
        else:
            _show(console, result)
    return 0


if __name__ == "__main__":
    sys.exit(main())
