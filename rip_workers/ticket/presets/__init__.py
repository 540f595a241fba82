"""The built-in tickets. Each is a ticket file whose first line says what it is for."""

from pathlib import Path
from typing import Any

from rip_workers.base.text.files import read_document
from rip_workers.fields.types import conflict, suggest

_FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    paths = sorted(_FOLDER.glob("*.toml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].removeprefix("# ") for path in paths}


def preset_path(name: str) -> Path:
    if (plain := name.strip().lower()) not in (known := descriptions()):
        raise conflict("preset", suggest("preset", name, known))
    return _FOLDER / f"{plain}.toml"


def preset_values(name: str) -> dict[str, Any]:
    return read_document(preset_path(name))
