"""The ticket's keys, described for the command line, the web form and the reference page."""

from dataclasses import dataclass
from typing import Any

from rip_workers.base.messages import as_flag
from rip_workers.fields.inkset import quoted
from rip_workers.ticket.model import SECTIONS, Ticket, choices, file_keys


@dataclass(frozen=True)
class Key:
    name: str
    section: str
    description: str
    choices: tuple[str, ...]
    is_switch: bool
    is_file: bool

    @property
    def flag(self) -> str:
        return as_flag(self.name)


def all_keys() -> list[Key]:
    files = file_keys()
    return [
        Key(
            name=name,
            section=section.TITLE,
            description=field.description or "",
            choices=tuple(map(str, choices(name))),
            is_switch=field.annotation in (bool, bool | None),
            is_file=name in files,
        )
        for section in SECTIONS
        for name, field in section.model_fields.items()
    ]


def defaults() -> dict[str, str]:
    """Each key's default as a user would type it; empty where there is none."""
    return {name: typed(value) for name, value in (Ticket().as_json() | {"password": None}).items()}


def typed(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(quoted(item) if isinstance(item, str) else typed(item) for item in value)
    if isinstance(value, dict):
        return " ".join(f"{name}={typed(item)}" for name, item in value.items())
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else str(value).removesuffix(".0")
