"""Runs the prepress checks that a ticket calls for on one file. A job that needs none loads none."""

from rip_workers.raster.page import Document
from rip_workers.raster.read import is_image
from rip_workers.raster.request import Checks
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket


def check_artwork(source: Source, document: Document, ticket: Ticket) -> None:
    image = is_image(document.kind)
    checks = Checks.of(ticket, is_image=image, is_design=image or document.kind in ("svg", "eps"))
    # The trim of a gang has found transparent margins, so the ground is known not to be opaque.
    is_cut_out = (
        ticket.gang
        and ticket.crop == "off"
        and document.geometries
        and all(each.crop for each, _ in document.geometries)
    )
    needs_ground = checks.negative or (checks.white_box and not (is_cut_out or source.reading.clear_ground))
    if needs_ground or checks.margins:
        from rip_workers.raster import prepress

        if needs_ground:
            prepress.check_ground(source, document, checks)
        if checks.margins:
            prepress.check_margins(source, document)
