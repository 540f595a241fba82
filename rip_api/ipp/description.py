"""A printer's attributes, as IPP Everywhere (PWG 5100.14) has them."""

import math
from collections.abc import Iterable
from typing import Any

from rip_api.http.own_address import own_address
from rip_api.ipp import choices, documents
from rip_api.ipp.condition import Machines
from rip_api.ipp.offer import TWO_SIDED, Medium, Offer
from rip_api.ipp.request import Caller
from rip_workers import __version__
from rip_workers.deliver.ipp import paper
from rip_workers.deliver.ipp.codec import Operation, Tag, Value, tagged
from rip_workers.queue.printing import expected, printers
from rip_workers.store.queries import Record

MAKE, ICON_SIZES = "Stochastic RIP", (48, 128, 512)
WHICH_JOBS = "not-completed", "completed", "all"
_UP_SINCE = 1_577_836_800  # IPP's times are 31 bits of seconds, so they count from 2020
_MOST_USUAL_DPI = 720
_UNKNOWN_SUPPLY = "index=1;class=supplyThatIsConsumed;type=unknown;unit=percent;maxcapacity=100;level=-2;"


def up_time(time: float) -> int:
    return max(round(time) - _UP_SINCE, 1)


def model_of(offer: Offer) -> str:
    return f"{offer.ticket.file_format.title} printer"


def is_colour(offer: Offer) -> bool:
    return "color" in offer.colour_modes


def is_two_sided(offer: Offer) -> bool:
    return any(name in offer.sides for name in TWO_SIDED)


def _raster_dpis(offer: Offer) -> list[tuple[int, int]]:
    """Returns the ticket's resolution, and before it a whole fraction of one that makes rasters very large."""
    across, down = own = choices.resolution_of(offer)
    coarse = min(own) // math.ceil(min(own) / _MOST_USUAL_DPI)
    return [own] if across == down == coarse else [(coarse, coarse), own]


def apple_raster_words(offer: Offer) -> list[str]:
    dpis = "-".join(str(across) for across, down in _raster_dpis(offer) if across == down)
    return ["V1.4", "CP1", "PQ4", f"RS{dpis}", "W8", *["SRGB24"] * is_colour(offer), *["DM1"] * is_two_sided(offer)]


def job_template(offer: Offer) -> dict[str, Any]:
    """Returns the default and the supported values of all that a job may ask for."""
    found: dict[str, Any] = {}
    for name, values in choices.listed_choices(offer).items():
        found |= {f"{name}-default": next(iter(values)), f"{name}-supported": list(values)}
    ready, names = [medium for medium in offer.media if medium.is_ready], [medium.name for medium in offer.media]
    sizes, columns = (
        [_size(medium.size) for medium in offer.media],
        [_media_col(medium, offer) for medium in offer.media],
    )
    if offer.custom:
        ends = zip(("min", "max"), offer.custom, strict=True)
        names += [f"custom_{end}_{round(width, 2):g}x{round(length, 2):g}mm" for end, (width, length) in ends]
        spans = (tagged(Tag.RANGE, [*map(_units, sides)]) for sides in zip(*offer.custom, strict=True))
        sizes.append(dict(zip(("x-dimension", "y-dimension"), spans, strict=True)))
        columns.append({"media-size": sizes[-1], **_margins(offer.media[0])})
    for index, margin in enumerate(paper.MARGINS):
        found[f"{margin}-supported"] = sorted({_units(medium.margins[index]) for medium in offer.media})
    return found | {
        "copies-default": offer.ticket.copies,
        "copies-supported": tagged(Tag.RANGE, (1, choices.most_copies(offer))),
        "media-default": names[0],
        "media-supported": names,
        "media-ready": [medium.name for medium in ready],
        "media-col-default": columns[0],
        "media-col-ready": [_media_col(medium, offer) for medium in ready],
        "media-col-database": columns,
        "media-col-supported": ["media-size", "media-size-name", "media-source", "media-type", *paper.MARGINS],
        "media-size-supported": sizes,
        "media-source-supported": "auto",
        "media-type-supported": _media_type(offer),
        "page-ranges-supported": True,
        "overrides-supported": ["document-numbers", "pages"],  # they select pages, and nothing can differ by page
    }


def _units(millimetres: float) -> int:
    return round(millimetres * paper.UNITS_PER_MM)


def _size(size: paper.Size) -> dict[str, Any]:
    return {"x-dimension": _units(size[0]), "y-dimension": _units(size[1])}


def _margins(medium: Medium) -> dict[str, int]:
    return dict(zip(paper.MARGINS, map(_units, medium.margins), strict=True))


def _media_type(offer: Offer) -> str:
    return "labels" if offer.ticket.file_format.machine == "label" else "stationery"


def _media_col(medium: Medium, offer: Offer) -> dict[str, Any]:
    kind = {"media-source": "auto", "media-type": _media_type(offer)}
    return {"media-size": _size(medium.size), "media-size-name": medium.name, **_margins(medium), **kind}


def _texts(*texts: str) -> list[Value]:
    return tagged(Tag.TEXT, *texts)


def _moment(name: str, time: float) -> dict[str, Any]:
    return {f"{name}-time": up_time(time), f"{name}-date-time": tagged(Tag.DATE, time)}


def printer_description(
    printer: Record, offer: Offer, machines: Machines, caller: Caller, operations: Iterable[Operation], now: float
) -> dict[str, Any]:
    address, condition = own_address(), machines.condition(printer, offer.problem)
    page, formats = tagged(Tag.URI, address.of_page("/printers")), documents.formats_of(printer, offer)
    types = [*["black_1"] * (offer.ticket.bits == 1), "sgray_8", *["srgb_8"] * is_colour(offer)]
    return {
        "printer-name": tagged(Tag.NAME, printer.name.encode()[:127].decode(errors="ignore")),
        "printer-info": _texts(printer.name.encode()[:127].decode(errors="ignore")),
        "printer-make-and-model": _texts(f"{MAKE} {model_of(offer)}"),
        "printer-device-id": _texts(f"MFG:{MAKE};MDL:{model_of(offer)};CMD:PDF,JPEG,PNG,PWG,URF;"),
        "printer-firmware-string-version": _texts(__version__),
        "printer-uuid": tagged(Tag.URI, f"urn:uuid:{printer.uuid}"),
        **dict.fromkeys(("printer-location", "printer-organization", "printer-organizational-unit"), _texts("")),
        "printer-geo-location": Value(Tag.UNKNOWN),
        "printer-more-info": page,
        "printer-icons": tagged(Tag.URI, *(address.of_page(f"/ipp/icon-{size}.png") for size in ICON_SIZES)),
        "printer-uri-supported": tagged(Tag.URI, address.of_printer(printer.name)),
        "uri-authentication-supported": "basic" if caller.needs_login else "none",
        "uri-security-supported": "tls" if address.is_secure else "none",
        # Its state.
        "printer-state": tagged(Tag.ENUM, condition.state),
        "printer-state-reasons": list(condition.reasons) or "none",
        "printer-state-message": _texts(condition.message if caller.may_print else ""),  # it may name an address
        "printer-is-accepting-jobs": not offer.problem,
        "queued-job-count": condition.jobs,
        "printer-up-time": up_time(now),
        "printer-current-time": tagged(Tag.DATE, now),
        **_moment("printer-state-change", machines.since(printer, "state", condition[:2])),
        **_moment(
            "printer-config-change", machines.since(printer, "setup", (printers.version_of(printer), offer.media))
        ),
        "printer-supply": tagged(Tag.OCTETS, _UNKNOWN_SUPPLY),
        "printer-supply-description": _texts("Supplies"),
        "printer-supply-info-uri": page,
        # The documents that it takes.
        "color-supported": is_colour(offer),
        **dict.fromkeys(("pages-per-minute", *["pages-per-minute-color"] * is_colour(offer)), 0),  # it is not known
        "compression-supported": list(documents.COMPRESSIONS),
        "document-format-default": tagged(Tag.MEDIA_TYPE, documents.ANY_FORMAT),
        "document-format-preferred": tagged(Tag.MEDIA_TYPE, formats[0]),
        "document-format-supported": tagged(Tag.MEDIA_TYPE, *formats),
        "pdl-override-supported": "attempted",
        "pwg-raster-document-resolution-supported": tagged(Tag.RESOLUTION, *_raster_dpis(offer)),
        "pwg-raster-document-sheet-back": "normal",
        "pwg-raster-document-type-supported": types,
        "urf-supported": apple_raster_words(offer),
        # The protocol.
        "charset-configured": tagged(Tag.CHARSET, "utf-8"),
        "charset-supported": tagged(Tag.CHARSET, "utf-8", "us-ascii"),
        "natural-language-configured": tagged(Tag.LANGUAGE, "en"),
        "generated-natural-language-supported": tagged(Tag.LANGUAGE, "en"),
        "ipp-versions-supported": ["1.1", "2.0"],
        "ipp-features-supported": "ipp-everywhere",
        "operations-supported": tagged(Tag.ENUM, *operations),
        "identify-actions-default": "display",
        "identify-actions-supported": "display",
        "job-creation-attributes-supported": [*choices.listed_choices(offer), *choices.OTHERS, "job-name"],
        "job-ids-supported": True,
        "multiple-document-jobs-supported": False,
        "multiple-operation-time-out": expected.WAIT_SECONDS,
        "multiple-operation-time-out-action": "abort-job",
        "preferred-attributes-supported": False,
        "printer-get-attributes-supported": "document-format",
        "which-jobs-supported": list(WHICH_JOBS),
    }
