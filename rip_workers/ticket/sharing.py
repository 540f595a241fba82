"""Which keys each job on a shared sheet has for itself. Jobs can share a sheet if all their other keys agree."""

from typing import Any

from rip_workers.ticket.model import Ticket

OF_EACH_JOB = frozenset(
    {
        *(
            "pages",
            "page_box",
            "paper",
            "show_layers",
            "hide_layers",
            "allow_damaged",
            "strict_fonts",
            "second_opinion",
        ),
        *("width", "height", "ppi", "rotate", "crop", "media", "bleed", "cut_offset", "turn_pieces"),
        *("copies", "gang", "pieces", "only", "order", "priority"),
        *(
            "clear_ground",
            "stretch",
            "white_point",
            "black_point",
            "intent",
            "image_greys",
            "convert_cmyk",
            "solid_lines",
        ),
        *("choke", "white_amount", "varnish_choke", "varnish_amount", "alpha_dots", "thinnest"),
        *("garment", "knockout", "knockout_tolerance", "separate_as", "trap"),
    }
)


def of_the_sheet(ticket: Ticket) -> dict[str, Any]:
    """Returns the keys that the whole sheet has. With `negative`, a cleared ground decides whether the gaps print."""
    values = ticket.model_dump(mode="json", exclude={"password"})
    return {
        key: value
        for key, value in values.items()
        if key not in OF_EACH_JOB or (key == "clear_ground" and ticket.negative)
    }


def own_keys(job: Ticket, sheet: Ticket) -> dict[str, Any]:
    """Returns the keys that turn a sheet's ticket into that of a job on it."""
    mine, shared = job.as_json(), sheet.as_json()
    return {key: mine[key] for key in sorted(OF_EACH_JOB) if mine[key] != shared[key]}


def ticket_on(sheet: Ticket, keys: dict[str, Any]) -> Ticket:
    """Returns the ticket of a job on a sheet. Raises TicketError."""
    own = {key: value for key, value in keys.items() if key in OF_EACH_JOB}
    return Ticket(**sheet.model_dump(mode="json", exclude={"password"}) | own)


def can_be_collected(ticket: Ticket) -> bool:
    """A job with a password cannot, since the sheet would have to keep that."""
    return ticket.is_packed and not (ticket.makes_meshes or ticket.password)
