"""The key and the signature of the Standard Webhooks specification."""

import base64
import hmac
import re

from noroshi.errors import InputError
from noroshi.wording.devices import DevicesText

_PREFIX = "whsec_"
_BASE64 = r"([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}(==)?|[A-Za-z0-9+/]{3}=?|[A-Za-z0-9+/]{4})"


def signing_key(secret: str) -> bytes:
    if not secret.startswith(_PREFIX):
        return secret.encode()
    try:
        return base64.b64decode(secret.removeprefix(_PREFIX) + "==")
    except ValueError:
        raise InputError(DevicesText.BAD_WEBHOOK_SECRET()) from None


def suits_verifiers(secret: str) -> bool:
    """The standard's libraries decode every secret as base64, with or without the prefix."""
    return re.fullmatch(_PREFIX + _BASE64, secret) is not None


def signature(key: bytes, message_id: str, sent: str, body: bytes) -> str:
    digest = hmac.digest(key, f"{message_id}.{sent}.".encode() + body, "sha256")
    return "v1," + base64.b64encode(digest).decode()
