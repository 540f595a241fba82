"""Finds the pieces in a job's files: their opaque part, their size on the plate, and their cut paths."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from rip_workers.base.errors import InputError
from rip_workers.base.names import base_name, excerpt
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.processes import core_count
from rip_workers.base.units import PageRanges, Resolution, to_millimetres
from rip_workers.fields.types import conflict
from rip_workers.layout import cutting
from rip_workers.layout.artworks import MOST_THREADS, Artworks
from rip_workers.layout.checking import check_artwork
from rip_workers.layout.full_size import with_full_size_pages
from rip_workers.layout.members import Members
from rip_workers.layout.plan import Artwork, Piece
from rip_workers.raster import read
from rip_workers.raster.geometry import Crop, Geometry, Placing
from rip_workers.raster.page import CutPath, Document
from rip_workers.raster.readers import reader_of, sniff
from rip_workers.raster.sizing import limit_pages, located
from rip_workers.raster.source import Source
from rip_workers.raster.survey import painted_part
from rip_workers.ticket import Ticket
from rip_workers.ticket.pieces import PieceRequest

_SIZING_DPI, _SURVEY_PIXELS = 100, 8_000_000
Crops = dict[int, Crop]  # by page


class Measured(NamedTuple):
    artworks: list[Artwork]
    pieces: list[Piece]
    cuts: list[list[CutPath]]  # for each piece, from its centre


def measure(members: Members, warn: Warn) -> Measured:
    """Returns the pieces of all the jobs on a sheet, or of the one job."""
    found = Measured([], [], [])
    for member in range(len(members)):
        files, ticket = members.files(member), members.ticket(member)
        own, orders = _of_one_job(files, ticket, warn), files.files.orders()
        counts = dict(ticket.only)
        if max(counts, default=0) > len(own.pieces):
            raise conflict("only", f"there is no piece {max(counts)}: the last is {len(own.pieces)}")
        artworks = [replace(each, member=member, order=ticket.order or orders[each.name]) for each in own.artworks]
        for number, (piece, paths) in enumerate(zip(own.pieces, own.cuts, strict=True), 1):
            artwork = artworks[piece.artwork]
            if number in counts or not counts:
                more: dict[str, Any] = {
                    "number": number,
                    "copies": counts.get(number, piece.copies),
                    "artwork": len(found.artworks) + piece.artwork,
                }
                more["may_turn"] = ticket.turn_pieces and not ticket.media
                more["caption"] = (artwork.order or base_name(artwork.name)) if "caption" in ticket.marks else ""
                found.pieces.append(replace(piece, **more))
                found.cuts.append(paths)
        found.artworks.extend(artworks)
    return found


def _of_one_job(artworks: Artworks, ticket: Ticket, warn: Warn) -> Measured:
    requests = artworks.files.requests()
    with ThreadPoolExecutor(min(core_count(), MOST_THREADS)) as pool:
        try:
            trims: Iterable[Crops | None] = [None] * len(requests)
            if _is_trimmed(ticket) and len(requests) > 1:
                trims = pool.map(partial(_trim_ahead, artworks), requests)
            return _measured(
                artworks, ((*each, crops) for each, crops in zip(requests, trims, strict=True)), ticket, warn
            )
        finally:
            pool.shutdown(cancel_futures=True)


def _trim_ahead(artworks: Artworks, named: tuple[str, PieceRequest]) -> Crops | None:
    """Returns the opaque parts of an image, whose decoding is most of a gang's layout, or None for another file.

    It is None after a fault too, which is then met again in the files' order.
    """
    name, request = named
    with contextlib.suppress(InputError):
        source = _with_requested_reading(artworks.unchecked(name), request)
        kind = sniff(source.path)
        if read.is_image(kind) and not source.reading.clear_ground:  # a cleared image is kept by its own source
            return _opaque_parts(source, kind)
    return None


def _measured(
    artworks: Artworks, requests: Iterable[tuple[str, PieceRequest, Crops | None]], ticket: Ticket, warn: Warn
) -> Measured:
    found, names = Measured([], [], []), cutting.Names()
    for name, request, crops in requests:
        with artworks.opened(name) as opened:
            source = _with_requested_reading(opened, request)
            kind, of_file = sniff(source.path), []
            sized = _with_requested_size(source, kind, request, ticket, crops)
            for fitted in _documents(sized, kind):
                document = with_full_size_pages(sized, fitted, ticket)
                cuts, copies = cutting.paths_of(source, document, ticket, names), request.copies or ticket.copies
                for number, width, height in document.pages or ():
                    reach = cutting.overhang_of(cuts[number], number, document.by_page[number], ticket, source.warn)
                    of_file.append((Piece(len(found.artworks), number, (width, height), copies, reach), cuts[number]))
                found.artworks.append(Artwork(name, document, request.clear_ground))
            check_artwork(source, document, ticket)
        for piece, paths in sorted(of_file, key=lambda entry: entry[0].page):
            found.pieces.append(piece)
            found.cuts.append(paths)
    uncut = [piece for piece, paths in zip(found.pieces, found.cuts, strict=True) if ticket.cut and not paths]
    if len(uncut) == len(found.pieces):
        raise InputError(cutting.no_cut_message(ticket, names), code="no_cut", keys=["cut"])
    for piece in uncut:
        text = f"page {piece.page} of {excerpt(found.artworks[piece.artwork].name)} has no cut path"
        warn(Notice("no_cut", artworks.prefix + text, page=piece.page, keys=["cut"]))
    return found


def _documents(source: Source, kind: str) -> Iterator[Document]:
    """Yields a file's pages with their geometry. With `crop labels`: each page's first label, then its second."""
    if source.placing.crop != "labels":
        yield read.preflight(source, kind)
        return
    from rip_workers.raster.labels.survey import find_crops

    found = find_crops(source, kind)
    limit_pages(sum(map(len, found.values())), source.limits)
    for index in range(max(map(len, found.values()))):
        crops = {number: crops[index] for number, crops in found.items() if index < len(crops)}
        reading = replace(source.reading, pages=PageRanges(tuple((number, number) for number in crops)))
        placing = replace(source.placing, crop="off", crops=crops)
        yield read.preflight(replace(source, reading=reading, placing=placing), kind)


def _is_trimmed(ticket: Ticket) -> bool:
    return ticket.gang and not (ticket.bleed or ticket.crop != "off" or ticket.media)


def _with_requested_reading(source: Source, request: PieceRequest) -> Source:
    clear_ground = source.reading.clear_ground if request.clear_ground is None else request.clear_ground
    reading = replace(source.reading, ppi=request.ppi or source.reading.ppi, clear_ground=clear_ground)
    return replace(source, reading=reading)


def _with_requested_size(
    source: Source, kind: str, request: PieceRequest, ticket: Ticket, crops: Crops | None
) -> Source:
    """Returns the source with the requested size. In a gang, that applies to the opaque part: `crops`, if known."""
    placing = source.placing
    if request.width or request.height:
        placing = replace(placing, width=request.width, height=request.height)
    if _is_trimmed(ticket):
        spread = max([0, *(-ticket.choke_of(coat) for coat in ticket.coats)])
        placing = replace(placing, crops=_opaque_parts(source, kind) if crops is None else crops, border=spread)
    return replace(source, placing=placing)


def _opaque_parts(source: Source, kind: str) -> Crops:
    """Returns the part of each page that holds its paint and its cut paths."""
    coarse = replace(source.for_auxiliary_render(), placing=Placing(Resolution(_SIZING_DPI, _SIZING_DPI)))
    contents = reader_of(kind).measure(coarse)
    document = located(kind, contents, coarse)
    cuts = cutting.drawn_paths(coarse, document)
    dpi = _SIZING_DPI * math.sqrt(_SURVEY_PIXELS / max(width * height for _, width, height in document.pages or ()))
    fine = replace(coarse, placing=Placing(Resolution(dpi, dpi)))
    # An image is examined at its own pixel size.
    pixels = {number: extent.pixels for number, extent in (contents.extents or {}).items() if extent.pixels}
    at_native_size = {
        number: Geometry((to_millimetres(across, dpi), to_millimetres(down, dpi)))
        for number, (across, down) in pixels.items()
    }
    crops = {}
    at_fine_size = replace(document.with_pages(document.by_page | at_native_size, fine.dpi), ready=False)
    with contextlib.closing(read.opacity(fine, at_fine_size)) as pages:
        for page in pages:
            part = painted_part(page)
            corners = [part[:2], part[2:4]] if part else []
            cut = cuts.get(page.number)
            if cut:
                corners += [(x / cut.width + 0.5, y / cut.height + 0.5) for path in cut.paths for x, y in path.points]
            if not corners:
                raise InputError(f"page {page.number} is empty, so there is nothing to place; take it out of the gang")
            shares = np.clip(corners, 0, 1)
            crop = Crop(*shares.min(axis=0).tolist(), *shares.max(axis=0).tolist())
            if crop != Crop():
                crops[page.number] = crop
    return crops
