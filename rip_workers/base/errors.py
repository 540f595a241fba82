"""The product's own errors. Each message names the cause and the remedy, and each class has its exit code."""

IN_DOUBT = " is in doubt: "  # in every warning that a page may have come out wrong


class RipError(Exception):
    """Base of every error that is reported to users as a message, without a traceback."""

    exit_code = 1


class TicketError(RipError):
    """A ticket, flag, setting or table is wrong. `fields` maps each ticket key at fault to its own message."""

    exit_code = 2

    def __init__(self, message: str, *, fields: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.fields = fields or {}


class InputError(RipError):
    """The artwork or a scan cannot be used. Trying again will not help."""

    exit_code = 3


class ServiceError(RipError):
    """A program or service that the work needs is missing or cannot be reached."""

    exit_code = 4


class CrashError(RipError):
    """A helper program was killed. The file may be sound, so the queue tries again."""


def error_for(exit_code: int | None) -> type[RipError]:
    """Returns the class of error that a failed job's exit code stands for."""
    return next((kind for kind in (TicketError, InputError, ServiceError) if kind.exit_code == exit_code), RipError)
