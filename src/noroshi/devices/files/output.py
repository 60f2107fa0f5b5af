"""A JSON file for each report and signal. A reader never sees half of one."""

import asyncio
import hashlib
import os
import re
import secrets
from collections import OrderedDict
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import numpy as np
import orjson

from noroshi.devices.files.settings import File
from noroshi.devices.messages import (
    Message,
    by_urgency,
    report_heading,
    signal_message,
    site_figures,
)
from noroshi.devices.output import DeviceError, OutputContext
from noroshi.devices.queued_output import QueuedMessage, SiteReport
from noroshi.devices.task_output import TaskOutput
from noroshi.reports.model import JST
from noroshi.sites.signals import Signal
from noroshi.wording.devices import DevicesText

_OUR_NAMES = re.compile(r"\d{8}T\d{6}-(drill-)?(report|alarm|cancel|clear)-[0-9a-f]{12}\.json")
_SITES_A_SLICE = 200


class FileOutput(TaskOutput):
    settings: File
    heartbeat_s = 30.0

    def __init__(self, settings: File, context: OutputContext) -> None:
        super().__init__(settings, context)
        # Its own thread, so that a hung network share holds up nothing else.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="files")
        self._written: OrderedDict[str, None] | None = None  # names, oldest first

    async def deliver(self, queued: QueuedMessage) -> None:
        content = queued.content
        if isinstance(content, Signal):
            message, at = signal_message(content, self.context.clock()), content.at
        else:
            message, at = await self._report_message(content), content.forecasts.issued
        # The last part of the name follows from the id, so a second node's copy can be told.
        digest = hashlib.sha256(f"{self.settings.site}\n{message['id']}".encode()).hexdigest()
        kind = f"{'drill-' * queued.drill}{message['type']}"
        name = f"{datetime.fromtimestamp(at, JST):%Y%m%dT%H%M%S}-{kind}-{digest[:12]}.json"
        async with asyncio.timeout(self.settings.timeout_s):
            await asyncio.wrap_future(self._thread.submit(self._write, name, message))

    async def _report_message(self, report: SiteReport) -> Message:
        forecasts, now = report.forecasts, self.context.clock()
        every = np.arange(len(forecasts.sites))
        rows = by_urgency(forecasts, every).tolist() if report.row is None else [report.row]
        slices = []
        for start in range(0, len(rows), _SITES_A_SLICE):
            figures = [
                site_figures(forecasts, row, now) for row in rows[start : start + _SITES_A_SLICE]
            ]
            slices.append(orjson.dumps(figures)[1:-1])
            await asyncio.sleep(0)
        return report_heading(forecasts) | {"sites": orjson.Fragment(b"[%b]" % b",".join(slices))}

    def _write(self, name: str, message: Message) -> None:
        folder = self.settings.folder
        folder.mkdir(parents=True, exist_ok=True)
        draft = folder / f".{secrets.token_hex(8)}.tmp"
        try:
            with draft.open("xb") as file:
                file.write(orjson.dumps(message, option=orjson.OPT_APPEND_NEWLINE))
                file.flush()
                os.fsync(file.fileno())
            draft.replace(folder / name)
        finally:
            draft.unlink(missing_ok=True)
        if self._written is None:
            ours = filter(_OUR_NAMES.fullmatch, os.listdir(folder))
            self._written = OrderedDict.fromkeys(sorted(ours))
        self._written[name] = None
        self._written.move_to_end(name)
        while len(self._written) > self.settings.keep:
            (folder / self._written.popitem(last=False)[0]).unlink(missing_ok=True)

    async def heartbeat(self) -> None:
        async with asyncio.timeout(self.settings.timeout_s):
            await asyncio.wrap_future(self._thread.submit(self._check_folder))

    def _check_folder(self) -> None:
        self.settings.folder.mkdir(parents=True, exist_ok=True)
        if not os.access(self.settings.folder, os.W_OK):
            raise DeviceError(DevicesText.CANNOT_WRITE(folder=self.settings.folder))

    async def disconnect(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
