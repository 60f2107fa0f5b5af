"""The sound of each phrase, made once and kept on disk, and the WAV file of several together."""

import hashlib
import json
import os
import subprocess
import sys
import tempfile
import threading
import wave
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from noroshi.cache_folder import cache_folder
from noroshi.devices.output import DeviceError
from noroshi.wording.text import quoted

RATE_HZ = 48_000
_BYTES_A_SECOND = 2 * RATE_HZ
_FORMAT_VERSION = 1
_PEAK = 0.9
_PAUSE = bytes(_BYTES_A_SECOND // 5)
_SYNTHESIS_PATIENCE_S = 600

# Outputs share their phrases, and one synthesiser runs at a time.
_made: dict[str, bytes] = {}
_making = threading.Lock()


def pcm(samples: NDArray[np.float64]) -> bytes:
    """From samples within 1 of zero."""
    return (samples * _PEAK * 32767).astype("<i2").tobytes()


@cache
def tone() -> bytes:
    """Two beeps of one pitch. JMA's sweep and NHK's chime are theirs, and must not be imitated."""
    seconds = np.arange(int(0.12 * RATE_HZ)) / RATE_HZ
    edges = np.minimum(1, np.minimum(seconds, seconds[::-1]) / 0.005)
    beep = pcm(0.6 * edges * np.sin(2 * np.pi * 1000 * seconds))
    return beep + bytes(len(beep) // 4 * 2) + beep


def length_s(sound: bytes) -> float:
    return (len(sound) + len(_PAUSE)) / _BYTES_A_SECOND


def write_wav(file: IO[bytes], sounds: Iterable[bytes]) -> None:
    with wave.open(file, "wb") as wav:
        wav.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        wav.writeframes(_PAUSE.join([*sounds, b""]))
    file.flush()
    file.seek(0)


def sounds_of(phrases: Sequence[str]) -> dict[str, bytes]:
    """Slow the first time, so not for the loop. Raises DeviceError or OSError."""
    with _making, ExitStack() as stack:
        if wanted := [phrase for phrase in phrases if phrase not in _made]:
            folder = _kept_folder() or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            paths = {
                text: folder / hashlib.sha256(ascii(text).encode()).hexdigest() for text in wanted
            }
            if missing := {str(path): text for text, path in paths.items() if not path.exists()}:
                _synthesise(missing)
            _made.update((text, path.read_bytes()) for text, path in paths.items())
        return {phrase: _made[phrase] for phrase in phrases}


def _kept_folder() -> Path | None:
    try:
        folder = cache_folder() / f"speech-{_FORMAT_VERSION}-{version('pyopenjtalk-plus')}"
        folder.mkdir(parents=True, exist_ok=True)
    except (OSError, RuntimeError, ImportError):
        return None
    return folder if os.access(folder, os.W_OK) else None


def _synthesise(texts: dict[str, str]) -> None:
    try:
        done = subprocess.run(
            [sys.executable, "-P", "-m", "noroshi.devices.speech.synthesis"],
            input=json.dumps(texts).encode(),
            capture_output=True,
            timeout=_SYNTHESIS_PATIENCE_S,
            check=False,
        )
    except subprocess.TimeoutExpired:
        raise TimeoutError from None
    if done.returncode:
        last_line = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise DeviceError(quoted(last_line[:200] or f"status {done.returncode}"))
