"""The engine of Stochastic RIP, and the workers that run it. Only the names in `__all__` are public."""

from typing import TYPE_CHECKING, Any

from rip_workers.base.deferred import load
from rip_workers.base.errors import InputError, RipError, ServiceError, TicketError
from rip_workers.base.version import __version__ as __version__

if TYPE_CHECKING:
    from rip_workers.pipeline.local.runner import run
    from rip_workers.ticket import Ticket

__all__ = ["InputError", "RipError", "ServiceError", "Ticket", "TicketError", "run"]
_LOADED_ON_USE = {"run": "pipeline.local.runner:run", "Ticket": "ticket:Ticket"}


def __getattr__(name: str) -> Any:
    """Loads `run` and `Ticket` on first use, so that importing one module does not load the whole engine."""
    if name not in _LOADED_ON_USE:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return load(__name__, _LOADED_ON_USE[name])
