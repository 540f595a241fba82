"""Keys for labels."""

from rip_workers.ticket.fields import Section


class LabelKeys(Section):
    TITLE = "Labels"
