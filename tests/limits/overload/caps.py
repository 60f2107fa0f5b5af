"""Caps on the memory, processor time and descriptors of running processes. Needs Linux."""

import math
import resource
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

MEMORY_MB = 384  # more than a process held when it was first capped
CPU_S = 40  # for each case
DESCRIPTORS = 8_192


def _status_mb(process, field):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1024


def _cpu_s(process):
    return sum(process.cpu_times()[:2])


def few_descriptors():
    """For `preexec_fn`. It sets the hard limit too, since a node raises its own to that."""
    most = min(DESCRIPTORS, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))


class Caps:
    def __init__(self, pid):
        self._processes = [parent := psutil.Process(pid), *parent.children()]
        self._idle_mb = {each: _status_mb(each, "VmRSS") for each in self._processes}
        for process in self._processes:
            most = round(_status_mb(process, "VmData") + MEMORY_MB) << 20
            process.rlimit(resource.RLIMIT_DATA, (most, most))
            process.rlimit(resource.RLIMIT_CORE, (0, 0))

    def cpu_s(self):
        """Of the first process, without its children."""
        return _cpu_s(self._processes[0])

    def check_alive(self):
        for process in self._processes:
            with suppress(psutil.NoSuchProcess):
                if process.status() != psutil.STATUS_ZOMBIE:
                    continue
            raise AssertionError("a capped process ended")

    @contextmanager
    def measured(self, figures):
        """Adds the largest use by any one process to `figures`."""
        before = {each: _cpu_s(each) for each in self._processes}
        for process, used_s in before.items():
            process.rlimit(resource.RLIMIT_CPU, (math.ceil(used_s) + CPU_S, resource.RLIM_INFINITY))
            Path(f"/proc/{process.pid}/clear_refs").write_text("5")  # resets the peak
        try:
            yield
        finally:
            self.check_alive()
        figures["cpu_s"] = round(max(_cpu_s(each) - used for each, used in before.items()), 2)
        figures["more_mb"] = round(
            max(_status_mb(each, "VmHWM") - idle for each, idle in self._idle_mb.items())
        )
