"""The built-in tickets: the drivers' models, and the ticket files here, whose first line says what each is for."""

import json
from pathlib import Path
from typing import Any

from rip_workers.base.text.files import parse_document
from rip_workers.fields.types import conflict, suggest
from rip_workers.ticket.formats import FORMATS, by_kind

_FILES = Path(__file__).parent
_MODELS = {name: model for row in FORMATS.values() for name, model in row.models.items()}


def descriptions() -> dict[str, str]:
    return {name: preset_text(name).partition("\n")[0].removeprefix("# ") for name in _names()}


def preset_text(name: str) -> str:
    """Returns a preset as a ticket file."""
    name = _known(name)
    model = _MODELS.get(name)
    if model:
        keys = "".join(f"{key} = {json.dumps(value)}\n" for key, value in model.keys.items())
        return f"# {model.description}\n{keys}"
    return (_FILES / f"{name}.toml").read_text("utf-8")


def preset_values(name: str) -> dict[str, Any]:
    return parse_document(preset_text(name), name)


def _names() -> list[str]:
    return sorted([*_MODELS, *(path.stem for path in _FILES.glob("*.toml"))])


def _known(name: str) -> str:
    plain, names = name.strip().lower(), _names()
    if plain not in names:
        rows = {each: FORMATS[_MODELS[each].keys["format"]] if each in _MODELS else None for each in names}
        raise conflict("preset", f"{suggest('preset', name, names, only_near=True)} {by_kind(rows)}")
    return plain
