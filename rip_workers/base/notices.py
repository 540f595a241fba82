"""Warnings and errors as data. Code goes by a notice's `code`, `page` and `keys`, and never by its words."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from rip_workers.base.messages import Message, Text, Wording
from rip_workers.base.names import printable

# docs/notices.md explains each. A released code keeps its meaning.
Code = Literal[
    # The ticket.
    "no_effect", "displaced",
    # The artwork.
    "in_doubt", "no_second_opinion", "damaged", "repaired", "font_missing", "not_printed", "unsupported",
    # Size and place.
    "size_guessed", "distorted", "made_smaller", "short_bleed", "blank_page", "no_cut", "cut_off_medium",
    "cut_changed",
    "cut_not_sent", "wide_margins",
    # Inks and dots.
    "profile_unused", "other_press", "colour_changed", "spot_as_process", "spot_like_cut", "blank_plate",
    "rescreened", "thin_details", "barcode_lost", "quiet_zone",
    "coarse_picture", "plain_ground", "blank_job", "separation_chosen", "out_of_reach",
    # Calibration.
    "calibration_mismatch", "measurement_unsure", "wrong_scan", "misread_patch", "drifted",
    # Reliefs.
    "too_large", "loose_pieces", "too_many_filaments", "colours_missing", "rasterized",
    # Errors that have no code of their own.
    "bad_ticket", "bad_input", "bad_request", "password", "ready_made", "changed_meanwhile", "service_away",
    "not_allowed", "fault",
    # A warning that release 1.1.0 or an earlier one stored.
    "other",
]  # fmt: skip


@dataclass(frozen=True, init=False)
class Notice:
    """`keys` are those that would help: the ones given, and then the ones that the message names."""

    code: Code
    message: Message
    page: int | None
    keys: tuple[str, ...]

    def __init__(self, code: Code, message: Text, *, page: int | None = None, keys: Iterable[str] = ()) -> None:
        message = Message.of(message).with_text(printable)
        all_keys = tuple(dict.fromkeys((*keys, *message.keys)))
        self.__dict__.update(code=code, message=message, page=page, keys=all_keys)

    @property
    def text(self) -> str:
        return str(self.message)

    def prefixed(self, prefix: str) -> "Notice":
        return Notice(self.code, prefix + self.message, page=self.page, keys=self.keys)

    def shown(self, wording: Wording | None = None) -> dict[str, Any]:
        """Returns the notice as the report and the API have it."""
        return {"code": self.code, "text": self.message.worded(wording), "page": self.page, "keys": list(self.keys)}

    def stored(self) -> dict[str, Any]:
        """Returns the notice as JSON values from which it can still be worded in any way."""
        return {"code": self.code, "parts": list(self.message.parts), "page": self.page, "keys": list(self.keys)}

    @classmethod
    def from_stored(cls, values: Mapping[str, Any]) -> "Notice":
        return cls(values["code"], Message(tuple(values["parts"])), page=values["page"], keys=values["keys"])


Warn = Callable[[Notice], None]


def ignore(notice: Notice) -> None:
    """The `Warn` of work whose warnings concern nobody."""


def listed(notices: Iterable[Notice], wording: Wording | None = None) -> dict[str, list[Any]]:
    """Returns the fields `warnings` and `notices` of a report, or of an answer of the API."""
    shown = [notice.shown(wording) for notice in notices]
    return {"warnings": [notice["text"] for notice in shown], "notices": shown}


def has_doubt(notices: Iterable[Notice]) -> bool:
    """Returns whether a page may have come out wrong, which a printer can hold a job for."""
    return any(notice.code == "in_doubt" for notice in notices)
