"""Write docs/configuration.md from the settings' own models, so that it cannot drift."""

import enum
import json
import types
import typing
from pathlib import Path

from pydantic import BaseModel

from noroshi.config.model import Config
from noroshi.settings import HostPort, Secret

PAGE = Path(__file__).resolve().parent.parent / "docs" / "configuration.md"
INTRODUCTION = """# Configuration

One TOML file configures a node. `noroshi init` writes a commented one, and `noroshi check` names
each mistake by line. An unknown key is an error. `version = 1` at the top is the file's format.

- A relative path counts from the file. An address is `"HOST:PORT"`; with no host it is loopback.
- A secret is never written here. Give `{ file = "PATH" }` or `{ env = "NAME" }`.
- A table inside a section, such as `[broadcast.tsunami]`, replaces its default whole.

`scripts/build_configuration_page.py` writes this page from the code.
"""


def models_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [] if annotation is Secret else [annotation]
    return [model for part in typing.get_args(annotation) for model in models_in(part)]


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    if isinstance(annotation, type) and issubclass(annotation, enum.StrEnum):
        return list(annotation)
    return []


def shown(value):
    if isinstance(value, BaseModel):
        return "{ " + ", ".join(f"{key} = {shown(each)}" for key, each in value) + " }"
    if type(value) is tuple:
        return f"[{', '.join(map(shown, value))}]"
    if isinstance(value, HostPort) or not isinstance(value, str | int | float):
        value = str(value)
    return json.dumps(value, ensure_ascii=False)


def row(name, field):
    default = "needed" if field.is_required() else ""
    if not field.is_required() and not field.default_factory and field.default not in (None, ()):
        default = f"`{shown(field.default)}`"
        if len(default) > 60 or "None" in default:
            default = "see below"
    text, options = field.description or "", choices(field.annotation)
    if len(options) > 1 and not any(f'"{option}"' in text for option in options):
        text += f" One of {', '.join(f'`{shown(option)}`' for option in options)}."
    return f"| `{name}` | {default} | {text.replace('|', '/')} |"


def table(heading, rows):
    head = f"\n{heading}\n\n| Key | Default | Meaning |\n|---|---|---|\n"
    return head + "\n".join(rows) + "\n" if rows else ""


def section(path, annotation, written):
    models = [model for model in models_in(annotation) if model not in written]
    written.update(models)
    if not models:
        return ""
    many = typing.get_origin(annotation) in (tuple, types.GenericAlias)
    title = f"`[[{path}]]`" if many else f"`[{path}]`"
    level = "##" if "." not in path else "###"
    rows = [[row(*item) for item in model.model_fields.items()] for model in models]
    common = [each for each in rows[0] if all(each in others for others in rows)]
    text = table(f"{level} {title}", common) or f"\n{level} {title}\n"
    for model, own in zip(models, rows, strict=True):
        if len(models) > 1:
            [kind] = choices(model.model_fields["kind"].annotation)
            rest = [each for each in own if each not in common and not each.startswith("| `kind`")]
            text += table(f'{level}# `kind = "{kind}"`', rest)
    for model in models:
        for name, field in model.model_fields.items():
            text += section(f"{path}.{name}", field.annotation, written)
    return text


def page():
    written = set()
    sections = (section(name, f.annotation, written) for name, f in Config.model_fields.items())
    return INTRODUCTION + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
