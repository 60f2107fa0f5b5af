"""Outputs that come from the console or a site's row, not from the configuration.

The console checks an address and the node drives it, so both must read it here.
"""

from collections.abc import Mapping
from typing import Any, get_args
from urllib.parse import urlsplit

from pydantic import SecretStr, TypeAdapter, ValidationError

from noroshi.devices.base_settings import STORED
from noroshi.devices.settings import OutputSettings
from noroshi.errors import InputError
from noroshi.settings import validation_cause
from noroshi.sites.site import Site
from noroshi.wording.devices import DevicesText

_SECRET_KEYS: dict[str, tuple[str, ...]] = {
    kind.model_fields["kind"].default: kind.secret_keys
    for kind in get_args(get_args(OutputSettings)[0])
}
# The keys that say where an output's secrets are sent.
_DESTINATION = ("kind", "service", "address", "url", "proxy", "username", "tls")
_outputs = TypeAdapter[OutputSettings](OutputSettings)


class EnteredSite(Site):
    """A site as the console hands it to the node."""

    token_salt: str = ""


def secrets_in(settings: Mapping[str, Any]) -> dict[str, str]:
    """The console holds each secret itself, in place of where it is kept."""
    keys = _SECRET_KEYS.get(str(settings.get("kind")), ())
    return {key: text for key in keys if isinstance(text := settings.get(key), str)}


def _validated(settings: Mapping[str, Any], context: object = None) -> OutputSettings:
    secrets = {key: SecretStr(text) for key, text in secrets_in(settings).items()}
    return _outputs.validate_python({**settings, **secrets}, context=context)


def enter_output(given: Mapping[str, Any], old: Mapping[str, Any] | None) -> OutputSettings:
    """As somebody gives it. A secret that is left out stays, unless it would go somewhere else."""
    if old and all(old.get(key) == given.get(key, old.get(key)) for key in _DESTINATION):
        kept = {key: old[key] for key in (*_DESTINATION, *secrets_in(old)) if key in old}
        given = {**kept, **given}
    return _validated(given)


def dump_output(output: OutputSettings) -> dict[str, Any]:
    """As the console keeps it, with its secrets."""
    found = {key: getattr(output, key) for key in output.secret_keys}
    secrets = {k: v.get_secret_value() for k, v in found.items() if isinstance(v, SecretStr)}
    return output.model_dump(mode="json", exclude=set(output.secret_keys)) | secrets


def read_output(stored: Mapping[str, Any]) -> OutputSettings:
    """What `dump_output` gave, in this release or an earlier one."""
    # The release that had no proxy stored its default time-out, which was too short, as if chosen.
    if stored.get("kind") == "webhook" and "proxy" not in stored and stored.get("timeout_s") == 2:
        stored = {key: value for key, value in stored.items() if key != "timeout_s"}
    return _validated(stored, STORED)


def has_secret(output: OutputSettings) -> bool:
    return any(getattr(output, key) for key in output.secret_keys)


def shown_settings(output: OutputSettings, *, to_editor: bool = False) -> dict[str, Any]:
    """With no secret. A webhook's path is often one, so only who may change it is shown that."""
    shown = output.model_dump(mode="json", exclude=set(output.secret_keys))
    if "url" in shown and not to_editor:
        url = urlsplit(shown["url"])
        shown["url"] = f"{url.scheme}://{url.netloc}/…"
    return shown


def own_device(site: Site) -> OutputSettings:
    """For a site that has a `device`."""
    context = STORED if isinstance(site, EnteredSite) else None
    try:
        return _outputs.validate_python(site.device_output(), context=context)
    except ValidationError as error:
        mistake = error.errors()[0]
        cause = DevicesText.KEY_IS_WRONG(key=mistake["loc"][-1], cause=validation_cause(mistake))
        raise InputError(cause, place=DevicesText.AT_SITE_DEVICE(site=site.id)) from None
