"""Records what programs can use of a release, for tests/released/test_surface.py.

Run it from an unpacked copy of release da8f02d, so that the release describes itself:

    cd RELEASE && PYTHONPATH=src python PROJECT/scripts/record_released_surface.py \\
        > PROJECT/tests/released/surface.json

The test describes today's code with the same functions. A later release may add to any table or
list in the record, except to a list named "required", from which it may only take.
"""

import dataclasses
import enum
import inspect
import json
import re
import shlex
import sys
import tomllib
import typing
from importlib import import_module
from pathlib import Path

import typer.main
from prometheus_client.metrics import MetricWrapperBase
from pydantic import BaseModel

import noroshi
from noroshi.cli.app import COMMANDS
from noroshi.web.app import make_app

# What the manual shows below `noroshi`, besides the public names.
SHOWN = {
    "broadcast.generated": ["generate_japan"],
    "broadcast.pages": ["DCS_UCS2", "paginate"],
    "carriers.pcap": ["PcapWriter"],
    "carriers.pdus": ["WriteReplaceRequest"],
    "carriers.sbcap": ["encode", "decode"],
    "lab.network": ["LabNetwork"],
    "lab.servers": ["LabCore", "LabServer"],
    "places.gazetteer": ["load_places"],
}


def _default(value):
    return {"default": value} if isinstance(value, str | int | float) else {}


def _classes_in(annotation):
    if isinstance(annotation, type) and not typing.get_args(annotation):
        return [annotation] if annotation.__module__.startswith("noroshi.") else []
    return [found for part in typing.get_args(annotation) for found in _classes_in(part)]


def _choices(annotation):
    listed = [
        each for kind in _classes_in(annotation) if issubclass(kind, enum.StrEnum) for each in kind
    ]
    if typing.get_origin(annotation) is typing.Literal:
        listed += typing.get_args(annotation)
    return {"choices": listed} if listed else {}


def command_named(name):
    return typer.main.get_command(import_module(f"noroshi.cli.{name.replace('-', '_')}").app)


def _command(command):
    parameters, required = {}, []
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in command.params:
        names = [f"argument {arguments.index(each) + 1}"] if each in arguments else each.opts
        facts = {"values": 0 if getattr(each, "is_flag", False) else each.nargs}
        facts |= {"repeats": True} if each.multiple else {}
        facts |= {"variable": each.envvar} if each.envvar else {}
        facts |= _choices(each.type_descriptor.annotation)
        parameters |= dict.fromkeys([*names, *each.secondary_opts], facts | _default(each.default))
        required += names[:1] if each.required else []
    below = {name: _command(each) for name, each in getattr(command, "commands", {}).items()}
    return {**parameters, **below, "required": required}


def commands():
    return {name: _command(command_named(name)) for group in COMMANDS.values() for name in group}


def _schema_ids(part):
    return re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(part))


def http_api():
    api = make_app(None).openapi()
    schemas = api["components"]["schemas"]

    def values(schema):
        """Its JSON types, the schemas that it names, and its listed values."""
        found = {schema["type"]} if "type" in schema else set()
        found |= {f"={value}" for value in schema.get("enum", ())}
        found |= {f"={schema['const']}"} if "const" in schema else set()
        found |= {f"[{each}]" for each in values(schema["items"])} if "items" in schema else set()
        if name := schema.get("$ref", "").rpartition("/")[2]:
            found |= {name, schemas[name].get("type", "object")}
        return sorted(found.union(*map(values, schema.get("anyOf", schema.get("oneOf", ())))))

    def bodies(part):
        return {
            kind: values(each.get("schema", {})) for kind, each in part.get("content", {}).items()
        }

    routes, sent = {}, []
    for path, operations in api["paths"].items():
        for method, operation in operations.items():
            parameters = {f"{p['in']} {p['name']}": p for p in operation.get("parameters", ())}
            body = operation.get("requestBody", {})
            sent += _schema_ids(body)
            routes[f"{method.upper()} {path}"] = {
                "id": operation["operationId"],
                "parameters": {name: values(p["schema"]) for name, p in parameters.items()},
                "body": bodies(body),
                "replies": {c: bodies(r) for c, r in operation["responses"].items() if c < "400"},
                "required": [
                    n for n, p in (parameters | {"body": body}).items() if p.get("required")
                ],
            }
    for name in sent:  # the list grows as schemas name others
        sent += set(_schema_ids(schemas[name])) - set(sent)
    described = {
        name: {
            "values": values(schema),
            "properties": {key: values(each) for key, each in schema.get("properties", {}).items()},
            **({"required": schema.get("required", [])} if name in sent else {}),
        }
        for name, schema in schemas.items()
    }
    return {"routes": routes, "schemas": described}


def metrics(node_metrics):
    found = [each for each in vars(node_metrics).values() if isinstance(each, MetricWrapperBase)]
    return {
        each._name: {"type": each._type, "labels": ",".join(each._labelnames)} for each in found
    }


def configuration(model):
    """Its keys. Where a key takes tables of several kinds, each is under its `kind`."""
    keys, required = {}, []
    for name, field in model.model_fields.items():
        facts = keys[field.alias or name] = _default(field.default) | _choices(field.annotation)
        required += [field.alias or name] if field.is_required() else []
        for inner in _classes_in(field.annotation):
            if issubclass(inner, BaseModel):
                kind = inner.model_fields.get("kind")
                for label in (kind and typing.get_args(kind.annotation)) or ["table"]:
                    facts[label] = configuration(inner)
    return {"keys": keys, "required": required}


def _signature(function):
    every = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in every if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    return {
        "parameters": {
            p.name: _default(p.default) | ({} if p.kind is p.KEYWORD_ONLY else {"position": at})
            for at, p in enumerate(named)
        },
        "required": [p.name for p in named if p.default is p.empty],
    }


def _fields(kind):
    """A value's attributes, and those of the values in it, whatever their classes are called."""
    if issubclass(kind, enum.Enum):
        return {member.name: {"value": member.value} for member in kind}
    found = {name: {} for name in dir(kind) if not name.startswith("_")}
    if dataclasses.is_dataclass(kind) or issubclass(kind, tuple):
        found = {name: {} for name in found if not hasattr(tuple, name)}
        for name, annotation in typing.get_type_hints(kind).items():
            inner = map(_fields, _classes_in(annotation))
            found[name] = {key: value for each in inner for key, value in each.items()}
    return found


def _public(thing):
    if not isinstance(thing, type):
        return _signature(thing) if callable(thing) else {"value": thing}
    facts = {"attributes": _fields(thing)}
    for name, member in inspect.getmembers(thing, inspect.isfunction):
        if not name.startswith("_") or (name == "__init__" and not issubclass(thing, enum.Enum)):
            facts[f"{name}()"] = _signature(member)
    if issubclass(thing, Exception):
        facts["bases"] = [base.__name__ for base in thing.__mro__]
    return facts


def python_names():
    found = {name: _public(getattr(noroshi, name)) for name in noroshi.__all__}
    for module, names in SHOWN.items():
        for name in names:
            found[f"{module}.{name}"] = _public(getattr(import_module(f"noroshi.{module}"), name))
    return found


def surface(config_model, node_metrics):
    return {
        "commands": commands(),
        **http_api(),
        "metrics": metrics(node_metrics),
        "configuration": configuration(config_model),
        "names": python_names(),
    }


def _command_lines(block):
    pattern = r"(?m)(?:^|^\$ |\$\()(?:noroshi|\./run) ([^#>&)\n]+)"
    lines = map(shlex.split, re.findall(pattern, block.replace("\\\n", " ")))
    return [
        shlex.join(line) for line in lines if line and line[0] not in ("test", "bench", "--help")
    ]


def _file_kind(text):
    keys = tomllib.loads(text)
    kinds = {"roads": "scenario", "merge": "overrides", "contacts": "contact box"}
    return next((kind for key, kind in kinds.items() if key in keys), "configuration")


def examples(root):
    found = {"python": [], "toml": [], "command lines": []}
    for page in sorted([*root.glob("*.md"), *root.glob("docs/*.md")]):
        for language, text in re.findall(r"(?ms)^```(\w*)\n(.*?)^```", page.read_text("utf-8")):
            if language == "python":
                found["python"].append({"page": page.name, "text": text})
            elif language == "toml":
                found["toml"].append({"page": page.name, "kind": _file_kind(text), "text": text})
            elif language in ("sh", "console"):
                found["command lines"] += _command_lines(text)
    return found


def _json(value, depth):
    """A line for each entry down to this depth, so that the record can be read and compared."""
    if not depth or not value or not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, list):
        return "[\n" + ",\n".join(_json(each, depth - 1) for each in value) + "\n]"
    entries = (f"{_json(key, 0)}: {_json(each, depth - 1)}" for key, each in value.items())
    return "{\n" + ",\n".join(entries) + "\n}"


if __name__ == "__main__":
    # Where the release keeps them.
    model = import_module("noroshi.engine.config").Config
    record = surface(model, import_module("noroshi.engine.metrics").Metrics())
    sys.stdout.reconfigure(encoding="utf-8")
    print(_json({"surface": record, "examples": examples(Path())}, 3))
