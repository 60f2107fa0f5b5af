"""Fuzzes one target, in a process of its own: libFuzzer ends the process when it is done."""

import random
import sys
from pathlib import Path

import atheris

from fuzz.mutate import mutate_text

LONGEST_INPUT = 16_384
# An input that takes longer or more than this is a find.
SECONDS, MEMORY_MB = 10, 1536


def main(name, seconds, folder):
    corpus = Path(folder, name)
    corpus.mkdir(parents=True, exist_ok=True)
    with atheris.instrument_imports(include=["noroshi"]):
        from fuzz.targets import TARGETS

        target = TARGETS[name]
        for number, seed in enumerate(target.seeds()):
            target.check(seed)  # late imports and tables are not the first input's time
            (corpus / f"seed-{number}").write_bytes(seed)

    def mutate(data, longest, seed):
        chance = random.Random(seed)
        if target.text and chance.random() < 0.8:
            return mutate_text(data, chance)[:longest]
        return atheris.Mutate(data, longest)

    def check(data):
        target.check(data)

    flags = {
        "max_total_time": seconds,
        "max_len": LONGEST_INPUT,
        "timeout": SECONDS,
        "rss_limit_mb": MEMORY_MB,
        "artifact_prefix": f"{corpus}-",
        "print_final_stats": 1,
    }
    arguments = [name, str(corpus), *(f"-{flag}={value}" for flag, value in flags.items())]
    atheris.Setup(arguments, check, custom_mutator=mutate)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
