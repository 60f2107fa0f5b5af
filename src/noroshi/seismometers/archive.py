"""The folder of kept waveforms. Its methods block, so the network calls them in a thread."""

import os
from datetime import UTC, datetime
from pathlib import Path

from noroshi.seismometers.settings import RetentionSettings
from noroshi.shaking.formats.miniseed import to_miniseed
from noroshi.shaking.waveform import Waveform

# Only files named as we name them are ever deleted.
_KEPT = "[0-9]" * 8 + "T" + "[0-9]" * 6 + "Z_*.mseed"


class Archive:
    def __init__(self, folder: Path, retention: RetentionSettings) -> None:
        self.folder = folder
        self._retention = retention

    def keep(self, waveform: Waveform) -> Path:
        began = datetime.fromtimestamp(waveform.start or 0, UTC)
        stem = f"{began:%Y%m%dT%H%M%SZ}_{waveform.station}"
        self.folder.mkdir(parents=True, exist_ok=True)
        path, copy = self.folder / f"{stem}.mseed", 1
        while path.exists():  # a station's clock can step back
            copy += 1
            path = self.folder / f"{stem}~{copy}.mseed"
        partial = self.folder / ".partial"
        with partial.open("wb") as file:
            file.write(to_miniseed(waveform))
            file.flush()
            os.fsync(file.fileno())
        return partial.replace(path)

    def prune(self, now: float) -> None:
        """Delete what is too old, then the oldest until the rest fits. The newest always fits."""
        files = [(path.stat(), path) for path in self.folder.glob(_KEPT)]
        files.sort(key=lambda file: (file[0].st_mtime, file[1]), reverse=True)
        total = 0
        for rank, (status, path) in enumerate(files):
            total += status.st_size
            too_much = rank > 0 and total > self._retention.megabytes * 1e6
            if too_much or now - status.st_mtime > self._retention.days * 86400:
                path.unlink(missing_ok=True)
