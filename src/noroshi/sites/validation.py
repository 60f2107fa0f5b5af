"""A validation error in the words of someone who wrote a site or a rule."""

from difflib import get_close_matches

from pydantic import BaseModel, ValidationError


def first_mistake(error: ValidationError, model: type[BaseModel]) -> tuple[str, str]:
    """The key at fault, which may be "", and the cause."""
    # A misspelt key is also why the right one seems to be missing.
    detail = min(error.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    key = str(detail["loc"][0])[:40] if detail["loc"] else ""
    if detail["type"] == "extra_forbidden":
        near = get_close_matches(key, model.model_fields, n=1)
        return key, "there is no such key" + "".join(f"; did you mean {name}?" for name in near)
    if detail["type"] == "missing":
        return key, "it is missing"
    if detail["type"] == "string_too_short":
        return key, "it is empty"
    return key, detail["msg"].removeprefix("Value error, ").replace("Input should", "it should")
