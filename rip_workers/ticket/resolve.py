"""From a preset, ticket files and single keys to one ticket. Later sources override earlier ones."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rip_workers.errors import TicketError
from rip_workers.ticket.model import Ticket, file_keys, plain_keys, suggest
from rip_workers.ticket.textfiles import read_document

_PRESETS = Path(__file__).with_name("presets")
STORED = "stored:"  # in front of a file key's value, names a profile that the server keeps
Values = Mapping[str, Any]


def presets() -> dict[str, str]:
    """The built-in presets, with the description on each one's first line."""
    paths = sorted(_PRESETS.glob("*.toml"))
    return {path.stem: path.read_text("utf-8").partition("\n")[0].removeprefix("# ") for path in paths}


def preset_path(name: str) -> Path:
    known = presets()
    if (plain := name.strip().lower()) not in known:
        raise TicketError(message := suggest("preset", name, known), fields={"preset": message})
    return _PRESETS / f"{plain}.toml"


def preset_values(name: str) -> dict[str, Any]:
    return read_document(preset_path(name))


def read_ticket_file(path: Path) -> dict[str, Any]:
    """Its keys, with the files that it names found beside it."""
    values = plain_keys(read_document(path))
    named = {key: values[key] for key in file_keys() if values.get(key) and isinstance(values[key], str)}
    return values | {key: str(path.parent / name) for key, name in named.items() if not name.startswith(STORED)}


def merge(*sources: Values) -> dict[str, Any]:
    return {key: value for source in sources for key, value in plain_keys(source).items()}


def resolve(*sources: Values, find_preset: Callable[[str], Values] = preset_values) -> Ticket:
    """The key `preset`, in any source, goes beneath them all."""
    values = merge(*sources)
    preset = values.pop("preset", None)
    return Ticket(**merge({} if preset is None else find_preset(str(preset)), values))


def require_files(ticket: Ticket) -> None:
    for key, name in ticket.files().items():
        if name.startswith(STORED):
            raise TicketError(f"{key}: {name!r} is kept by a server; use `rip submit`, or give the file's path")
        if not Path(name).is_file():
            raise TicketError(f"{key}: there is no file {name!r}; check the path")
