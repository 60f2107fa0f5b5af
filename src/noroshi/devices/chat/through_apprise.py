"""Sends a chat message to any other service, by its Apprise URL."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from apprise import Apprise, NotifyFormat, NotifyType

from noroshi.devices.base_settings import reveal
from noroshi.devices.chat.services import NO_MARKUP
from noroshi.devices.chat.settings import Chat
from noroshi.devices.chat.text import ChatMessage
from noroshi.devices.output import DeviceError
from noroshi.wording.outputs import OutputsText

# Its log lines can hold the URL.
logging.getLogger("apprise").propagate = False
logging.getLogger("apprise").addHandler(logging.NullHandler())


class AppriseSender:
    def __init__(self, settings: Chat) -> None:
        assert settings.url
        self.escape = NO_MARKUP
        self._apprise = Apprise()
        if not self._apprise.add(reveal(settings.url)):
            raise ValueError(OutputsText.NOT_FOR_APPRISE())
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="apprise")

    async def send(self, message: ChatMessage) -> None:
        notify = partial(
            self._apprise.notify,
            "\n".join(message.lines),
            message.title,
            NotifyType.WARNING if message.urgent else NotifyType.INFO,
            body_format=NotifyFormat.TEXT,
        )
        if not await asyncio.wrap_future(self._thread.submit(notify)):
            raise DeviceError(OutputsText.APPRISE_FAILED())

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
