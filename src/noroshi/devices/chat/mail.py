"""Sends a chat message as e-mail, by SMTP."""

import asyncio
import smtplib
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate
from uuid import uuid5

from noroshi.devices.base_settings import reveal
from noroshi.devices.chat.settings import Chat
from noroshi.devices.chat.text import ChatMessage, Escape
from noroshi.devices.output import DeviceError, FinalError, client_tls
from noroshi.wording.devices import DevicesText
from noroshi.wording.outputs import OutputsText


def _refusal(status: int) -> DeviceError:
    """RFC 5321, 4.2.1: 4xx may pass, and 5xx will not."""
    return (FinalError if status >= 500 else DeviceError)(OutputsText.SMTP_STATUS(status=status))


class MailSender:
    def __init__(self, settings: Chat) -> None:
        self.escape: Escape = str  # the body is plain text, and no name is in a header
        self._settings = settings
        self._password = reveal(settings.password) if settings.password else ""
        self._tls = client_tls(settings.ca_file)
        # Its own thread, so that a hung server holds up nothing else.
        self._thread = ThreadPoolExecutor(1, thread_name_prefix="mail")

    async def send(self, message: ChatMessage) -> None:
        try:
            refused = await asyncio.wrap_future(self._thread.submit(self._send, message))
        except smtplib.SMTPRecipientsRefused as error:
            raise _refusal(min(status for status, _ in error.recipients.values())) from None
        except smtplib.SMTPResponseException as error:
            raise _refusal(error.smtp_code) from None
        except smtplib.SMTPServerDisconnected:  # which is also how a time-out comes
            raise DeviceError(DevicesText.NO_ANSWER()) from None
        except (smtplib.SMTPException, UnicodeError):
            raise FinalError(OutputsText.SMTP_LACKS()) from None
        if refused:  # the others have it, and must not be sent it again
            raise FinalError(OutputsText.MAIL_REFUSED(addresses=refused))

    def _mail(self, message: ChatMessage) -> EmailMessage:
        mail, sender, to = EmailMessage(), self._settings.sender or "", ", ".join(self._settings.to)
        mail["From"], mail["To"], mail["Subject"] = sender, to, message.title
        mail["Date"], mail["Auto-Submitted"] = formatdate(localtime=True), "auto-generated"
        mail["Message-ID"] = f"<{uuid5(message.id, to)}@{sender.partition('@')[2]}>"
        mail.set_content(message.text, cte="base64")
        return mail

    def _send(self, message: ChatMessage) -> list[str]:
        """Returns the recipients that were refused, if others were not."""
        settings, tls = self._settings, self._settings.mail_tls()
        assert settings.address
        # Given a name, smtplib does not look ours up, which can take seconds.
        where, timeout_s = (*settings.address, "localhost"), settings.timeout_s
        if tls == "implicit":
            server: smtplib.SMTP = smtplib.SMTP_SSL(*where, timeout=timeout_s, context=self._tls)
        else:
            server = smtplib.SMTP(*where, timeout=timeout_s)
        with closing(server):
            assert server.sock
            ours = server.sock.getsockname()[0]
            server.local_hostname = f"[IPv6:{ours}]" if ":" in ours else f"[{ours}]"
            if tls == "starttls":
                server.starttls(context=self._tls)
            if settings.username:
                server.login(settings.username, self._password)
            refused = server.send_message(self._mail(message), settings.sender, settings.to)
            with suppress(OSError):  # it has taken the mail, whatever it does now
                server.quit()
        return sorted(refused)

    async def close(self) -> None:
        self._thread.shutdown(wait=False, cancel_futures=True)
