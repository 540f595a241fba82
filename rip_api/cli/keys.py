"""`rip keys`."""

import shutil
import textwrap
from typing import Annotated

import typer

from rip_api.cli.console import say
from rip_api.cli.flags import ticket_flags
from rip_workers.base.errors import TicketError


def keys(
    words: Annotated[
        list[str] | None, typer.Argument(help="A topic, `all`, or words to look for.", metavar="WORD...")
    ] = None,
) -> None:
    """Explain the ticket's keys, by topic. Each is a flag of run, print and submit."""
    width, flags = min(shutil.get_terminal_size().columns, 120), ticket_flags()
    topics = {flag.section.split()[0].lower(): flag.section for flag in flags}
    if not words:
        for topic, section in topics.items():
            names = ", ".join(flag.spelling.split("/")[0][2:] for flag in flags if flag.section == section)
            say(textwrap.fill(f"{topic:13}{names}", width, subsequent_indent=" " * 13, break_on_hyphens=False))
        return say("\n`rip keys TOPIC` explains a topic's keys, and `rip keys WORD` finds keys.")
    asked = " ".join(words).lower().lstrip("-")
    found = [flag for flag in flags if asked in ("all", flag.section.lower()) or flag.section == topics.get(asked)] or [
        flag
        for flag in flags
        if all(word in f"{flag.spelling} {flag.name} {flag.text}".lower() for word in asked.split())
    ]
    if not found:
        raise TicketError(f"no key has {asked!r} in its name or its text; the topics are {', '.join(topics)}")
    for flag in found:
        say(f"{flag.spelling} {flag.metavar or ''}".rstrip())
        say(textwrap.fill(flag.text, width, initial_indent="    ", subsequent_indent="    "))
