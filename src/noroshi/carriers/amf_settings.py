"""What only an AMF needs: TLS, access tokens, and where it calls back."""

import ssl
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, IPvAnyNetwork, model_validator

from noroshi.errors import InputError
from noroshi.settings import LOOPBACK, Address, ConfigPath, HostPort, Settings
from noroshi.wording.five_g import AmfLinkText
from noroshi.wording.text import quoted


def split_url(url: str) -> tuple[str, HostPort, str]:
    """Its origin (`SCHEME://HOST:PORT`), the address to connect to, and its path."""
    try:
        parts = urlsplit(url)
        port = parts.port or {"http": 80, "https": 443}[parts.scheme]
    except (ValueError, KeyError):
        raise ValueError(AmfLinkText.BAD_URL()) from None
    plain = url.isascii() and url.isprintable() and " " not in url and "@" not in parts.netloc
    if not (plain and parts.hostname and parts.scheme in ("http", "https")):
        raise ValueError(AmfLinkText.BAD_URL())
    return f"{parts.scheme}://{parts.netloc}", HostPort(parts.hostname, port), parts.path


def _checked(url: str) -> str:
    split_url(url)
    return url


HttpUrlText = Annotated[str, AfterValidator(_checked)]


class TlsSettings(Settings):
    ca_file: ConfigPath | None = Field(
        None,
        description="The authority that signed the other side's certificate, in PEM. A client's"
        " default is the system's; a listener without it asks for no certificate.",
    )
    cert_file: ConfigPath | None = Field(None, description="Our own certificate chain, in PEM.")
    key_file: ConfigPath | None = Field(
        None, description="Its private key, unencrypted, unless cert_file holds that too."
    )
    server_name: str | None = Field(
        None,
        pattern=r"^[A-Za-z0-9.-]+$",
        description="The name in the AMF's certificate. Default: the host of its address.",
    )

    @model_validator(mode="after")
    def _key_has_certificate(self) -> Self:
        if self.key_file and not self.cert_file:
            raise ValueError(AmfLinkText.NEEDS_CERTIFICATE())
        return self

    def context(self, *, server: bool = False) -> ssl.SSLContext:
        purpose = ssl.Purpose.CLIENT_AUTH if server else ssl.Purpose.SERVER_AUTH
        file = self.ca_file
        try:
            context = ssl.create_default_context(purpose, cafile=file)
            # OpenSSL does not say which of the two it could not open.
            for file in filter(None, (self.key_file, self.cert_file)):
                file.open("rb").close()
            if file := self.cert_file:
                # Without a password, OpenSSL would ask the terminal for an encrypted key's.
                context.load_cert_chain(file, self.key_file, password="")
        except OSError as error:
            cause = AmfLinkText.BAD_TLS_FILE(cause=quoted(error.strerror or error))
            both = isinstance(error, ssl.SSLError) and file == self.cert_file and self.key_file
            raise InputError(cause, source=f"{file}, {both}" if both else file) from None
        if server and self.ca_file:
            context.verify_mode = ssl.CERT_REQUIRED
        context.set_alpn_protocols(["h2"])
        return context


class OAuthSettings(Settings):
    token_url: HttpUrlText = Field(
        description="The NRF's token endpoint, such as https://nrf.example/oauth2/token. With"
        " https it uses the peer's TLS files."
    )
    scope: str = Field(
        "namf-comm",
        pattern=r"^[a-zA-Z0-9_:-]+( [a-zA-Z0-9_:-]+)*$",
        description='Some NRFs want "namf-comm namf-comm:non-ue-n2-messages".',
    )


class CallbackSettings(Settings):
    listen: Address = Field(
        HostPort(LOOPBACK, 0),
        description="Where the AMF's notifications are taken. Port 0 is any free one, and"
        " several AMFs may share an address.",
    )
    url: HttpUrlText | None = Field(
        None, description="How the AMF reaches that listener, if through NAT or by a name."
    )
    also_from: tuple[IPvAnyNetwork, ...] = Field(
        (), description="Addresses or networks from which this AMF calls, besides its own."
    )
    tls: TlsSettings | None = Field(None, description="Listen with TLS.")

    @model_validator(mode="after")
    def _has_certificate(self) -> Self:
        if self.tls and not self.tls.cert_file:
            raise ValueError(AmfLinkText.NEEDS_CERTIFICATE())
        return self
