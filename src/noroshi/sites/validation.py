"""A validation error in the words of someone who wrote a site or a rule."""

from difflib import get_close_matches

from pydantic import BaseModel, ValidationError

from noroshi.settings import validation_cause
from noroshi.wording.settings import SettingsText, ValidationText
from noroshi.wording.sites import SitesText
from noroshi.wording.tables import TablesText
from noroshi.wording.text import CodedText, joined


def first_mistake(error: ValidationError, model: type[BaseModel]) -> tuple[str, CodedText]:
    """The key at fault, which may be "", and the cause."""
    # A misspelt key is also why the right one seems to be missing.
    detail = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    key = str(detail["loc"][0])[:40] if detail["loc"] else ""
    if detail["type"] == "extra_forbidden":
        near = get_close_matches(key, model.model_fields, n=1)
        return key, joined(
            [SettingsText.NO_SUCH_KEY(), *(SettingsText.DID_YOU_MEAN(name=name) for name in near)]
        )
    if detail["type"] == "missing":
        return key, SitesText.KEY_MISSING()
    if detail["type"] == "string_too_short":
        return key, TablesText.EMPTY()
    return key, validation_cause(detail, ValidationText.IT())
