"""The ticket's keys, described for the command line, the web form and the reference page."""

from dataclasses import dataclass
from typing import Any

from rip_workers.base.messages import as_flag
from rip_workers.fields.inkset import quoted
from rip_workers.ticket.model import Ticket, choices, file_keys, key_order, one_job_keys
from rip_workers.ticket.sections.machine import ranges_of


@dataclass(frozen=True)
class Key:
    name: str
    section: str
    description: str
    choices: tuple[str, ...]
    is_switch: bool
    is_file: bool
    is_for_one_job: bool

    @property
    def flag(self) -> str:
        return as_flag(self.name)


def all_keys() -> list[Key]:
    files, fields = file_keys(), Ticket.model_fields
    return [
        Key(
            name=name,
            section=section.TITLE,
            description=_described(name),
            choices=tuple(map(str, choices(name))),
            is_switch=fields[name].annotation in (bool, bool | None),
            is_file=name in files,
            is_for_one_job=name in one_job_keys(),
        )
        for name, section in key_order().items()
    ]


def _described(key: str) -> str:
    text, ranges = Ticket.model_fields[key].description or "", ranges_of(key)
    return f"{text.removesuffix('.')}: {ranges}." if ranges else text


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
