"""What a job asks for: one model, its presets and the files it is read from."""

from rip_workers.ticket.model import Ticket

__all__ = ["Ticket"]
