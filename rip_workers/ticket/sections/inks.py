"""Keys for separating colour into inks."""

from rip_workers.ticket.fields import Section


class InkKeys(Section):
    TITLE = "Inks"
