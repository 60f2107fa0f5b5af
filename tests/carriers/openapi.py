"""3GPP's own OpenAPI files as the judge of our JSON."""

from functools import cache

import jsonschema_rs
import yaml

from tests.support import SHARED

FOLDER = SHARED / "schemas" / "5gc"
NAMF, TOKEN = "TS29518_Namf_Communication.yaml", "TS29510_Nnrf_AccessToken.yaml"


@cache
def _schemas(file):
    return yaml.safe_load((FOLDER / file).read_text())["components"]["schemas"]


def _inlined(schema, file, value):
    """Follow references only as far as `value` goes, and forbid members that 3GPP has not."""
    while "$ref" in schema:
        other, _, pointer = schema["$ref"].partition("#")
        file = other or file
        if not (FOLDER / file).exists():
            return {}
        schema = _schemas(file)[pointer.rpartition("/")[2]]
    schema = dict(schema)
    if "properties" in schema and isinstance(value, dict):
        known = {name: each for name, each in schema["properties"].items() if name in value}
        schema["properties"] = {name: _inlined(s, file, value[name]) for name, s in known.items()}
        schema["additionalProperties"] = False
    if "items" in schema:
        schema["items"] = _inlined(schema["items"], file, value[0]) if value else {}
    return schema


def validate(value, name, file=NAMF):
    schema = _inlined({"$ref": f"#/{name}"}, file, value)
    jsonschema_rs.Draft4Validator(schema, validate_formats=True).validate(value)
