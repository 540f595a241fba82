"""Keys for the simulated print."""

from rip_workers.ticket.fields import Section


class ProofKeys(Section):
    TITLE = "Proof"
