"""Outputs that come from the console or a site's row, not from the configuration.

The console checks an address and the node drives it, so both must read it here.
"""

from collections.abc import Mapping
from typing import Any
from urllib.parse import urlsplit

from pydantic import SecretStr, TypeAdapter, ValidationError

from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.settings import validation_cause
from noroshi.sites.site import Site
from noroshi.wording.devices import DevicesText

SECRET_KEYS = ("secret", "password")
_outputs = TypeAdapter[OutputSettings](OutputSettings)


class EnteredSite(Site):
    """A site as the console hands it to the node."""

    token_salt: str = ""


def read_output(settings: Mapping[str, Any]) -> OutputSettings:
    """An output as the console keeps it, with its secret in place of where the secret is."""
    secrets = {k: SecretStr(v) for k in SECRET_KEYS if isinstance(v := settings.get(k), str)}
    return _outputs.validate_python({**settings, **secrets})


def shown_settings(output: OutputSettings, *, to_editor: bool = False) -> dict[str, Any]:
    """With no secret. A webhook's path is often one, so only who may change it is shown that."""
    shown = output.model_dump(mode="json", exclude=set(SECRET_KEYS))
    if "url" in shown and not to_editor:
        url = urlsplit(shown["url"])
        shown["url"] = f"{url.scheme}://{url.netloc}/…"
    return shown


def own_device(site: Site) -> OutputSettings:
    """For a site that has a `device`."""
    try:
        return _outputs.validate_python(site.device_output())
    except ValidationError as error:
        mistake = error.errors()[0]
        cause = DevicesText.KEY_IS_WRONG(key=mistake["loc"][-1], cause=validation_cause(mistake))
        raise InputError(cause, place=DevicesText.AT_SITE_DEVICE(site=site.id)) from None
