"""The engine of Stochastic RIP, and the workers that run it. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.version import __version__ as __version__

if TYPE_CHECKING:
    from rip_workers.pipeline.local.runner import run
    from rip_workers.ticket import Ticket

__all__ = ["InputError", "RipError", "ServiceError", "Ticket", "TicketError", "run"]


def __getattr__(name: str) -> Any:
    """Loads `run` and `Ticket` on first use, so that importing one module does not load the whole engine."""
    if name == "run":
        from rip_workers.pipeline.local.runner import run

        return run
    if name == "Ticket":
        from rip_workers.ticket import Ticket

        return Ticket
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
