"""Keys for filament meshes."""

from rip_workers.ticket.fields import Section


class ReliefKeys(Section):
    TITLE = "Relief"
