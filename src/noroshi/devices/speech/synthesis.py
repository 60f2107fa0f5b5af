"""`python -m` this to make phrases: a JSON object of path and text comes on standard input.

It is a process of its own, since the synthesiser takes hundreds of megabytes and whole seconds.
"""

import json
import os
import sys
from pathlib import Path

import numpy as np
import pyopenjtalk

from noroshi.devices.speech.sounds import RATE_HZ, pcm

_SPEED = 1.1
_SILENT = 0.01  # of the peak
_MARGIN_S = 0.01


def spoken(text: str) -> bytes:
    labels = pyopenjtalk.extract_fullcontext(text)
    if not labels:  # signs alone
        return b""
    samples, rate_hz = pyopenjtalk.synthesize(labels, speed=_SPEED)
    if rate_hz != RATE_HZ:
        raise ValueError(f"the voice has {rate_hz} samples a second")
    samples = samples / np.abs(samples).max()  # they can overflow 16 bits
    # The voice begins and ends with half a second of silence, which a warning cannot spare.
    loud, margin = np.flatnonzero(np.abs(samples) > _SILENT), int(_MARGIN_S * RATE_HZ)
    return pcm(samples[max(0, loud[0] - margin) : loud[-1] + margin])


def main() -> None:
    os.nice(5)
    for name, text in json.load(sys.stdin).items():
        draft = Path(f"{name}.{os.getpid()}.tmp")
        with draft.open("wb") as file:
            file.write(spoken(text))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(name)


if __name__ == "__main__":
    main()
