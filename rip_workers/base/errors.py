"""The product's own errors. Each message names the cause and the remedy, and each class has its exit code."""

import copy
from collections.abc import Iterable, Mapping
from typing import Any, Self

from rip_workers.base.messages import Message, Text
from rip_workers.base.notices import Code, Notice


class RipError(Exception):
    """Base of every error that is reported to users as a message, without a traceback."""

    exit_code = 1
    code: Code = "fault"

    def __init__(
        self, message: Text = "", *, code: Code | None = None, page: int | None = None, keys: Iterable[str] = ()
    ) -> None:
        super().__init__(str(message))
        self.notice = Notice(code or self.code, message, page=page, keys=keys)

    def prefixed(self, prefix: str) -> Self:
        """Returns the same error with `prefix` before its message, such as the name of the file at fault."""
        error = copy.copy(self)
        error.args, error.notice = (f"{prefix}{self}",), self.notice.prefixed(prefix)
        return error

    def stored(self) -> dict[str, Any]:
        """Returns the error as JSON values, for `error_from`."""
        return self.notice.stored()


class TicketError(RipError):
    """A ticket, flag, setting or table is wrong. `fields` maps each ticket key at fault to its own message."""

    exit_code = 2
    code = "bad_ticket"

    def __init__(
        self, message: Text = "", *, fields: Mapping[str, Text] | None = None, keys: Iterable[str] = ()
    ) -> None:
        self.field_messages = {key: Message.of(text) for key, text in (fields or {}).items()}
        self.fields = {key: str(text) for key, text in self.field_messages.items()}
        super().__init__(message, keys=(*self.fields, *keys))

    def stored(self) -> dict[str, Any]:
        return super().stored() | {"fields": {key: list(text.parts) for key, text in self.field_messages.items()}}


class InputError(RipError):
    """The artwork or a scan cannot be used. Trying again will not help."""

    exit_code = 3
    code = "bad_input"


class ServiceError(RipError):
    """A program or service that the work needs is missing or cannot be reached."""

    exit_code = 4
    code = "service_away"


class CrashError(RipError):
    """A helper program was killed. The file may be sound, so the queue tries again."""


def error_for(exit_code: int | None) -> type[RipError]:
    """Returns the class of error that a failed job's exit code stands for."""
    return next((kind for kind in (TicketError, InputError, ServiceError) if kind.exit_code == exit_code), RipError)


def error_from(stored: Mapping[str, Any], exit_code: int | None) -> RipError:
    """Returns the error that `RipError.stored` gave these values for."""
    notice, kind = Notice.from_stored(stored), error_for(exit_code)
    if kind is TicketError:
        fields = {key: Message(tuple(parts)) for key, parts in stored.get("fields", {}).items()}
        return TicketError(notice.message, fields=fields, keys=notice.keys)
    return kind(notice.message, code=notice.code, page=notice.page, keys=notice.keys)
