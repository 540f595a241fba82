"""Finds a piece's cut paths, and places them on a sheet for each of its copies."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from rip_workers.base.messages import Message, keyed
from rip_workers.base.names import excerpt
from rip_workers.base.notices import Notice, Warn
from rip_workers.base.units import MM_PER_INCH, to_millimetres
from rip_workers.layout import outlines
from rip_workers.layout.plan import Sheet
from rip_workers.raster import confined
from rip_workers.raster.geometry import Geometry
from rip_workers.raster.page import CutPath, Document, PageCuts
from rip_workers.raster.pdf import in_child
from rip_workers.raster.pdf.page_plan import READING
from rip_workers.raster.source import Source
from rip_workers.raster.spots import folded
from rip_workers.raster.svg import in_child as svg_in_child
from rip_workers.ticket import Ticket

_SLACK = 0.07  # mm; a path may overshoot the page's edge by this much, since pages are rounded to whole dots


@dataclass
class Names:
    """The spot colours and layers that a job's files have, for the message that none of them is a cut."""

    spots: dict[str, None] = field(default_factory=dict)
    layers: dict[str, None] = field(default_factory=dict)


def drawn_paths(source: Source, document: Document) -> dict[int, PageCuts]:
    """Returns the cut paths that are drawn in the file itself."""
    if document.kind not in ("pdf", "svg") or not source.reading.cut_names:
        return {}
    if document.kind == "svg":
        return {1: confined.call(source, "reading the SVG", svg_in_child.cuts.cut_paths, document.by_page[1])}
    return confined.call(source, READING, in_child.cuts.cut_paths, document.by_page)


def paths_of(source: Source, document: Document, ticket: Ticket, names: Names) -> dict[int, list[CutPath]]:
    """Returns each page's cut paths, relative to its centre and inner ones first. Adds the file's own to `names`."""
    paths: dict[int, list[CutPath]] = {number: [] for number, *_ in document.pages or ()}
    if not ticket.cut:
        return paths
    for number, found in drawn_paths(source, document).items():
        paths[number] = outlines.offset_paths(found.paths, ticket.cut_offset, source.check)
        names.spots.update(dict.fromkeys(found.spots))
        names.layers.update(dict.fromkeys(found.layers))
    without_paths = [number for number, own in paths.items() if not own]
    if ticket.cuts_outline and without_paths:
        paths |= outlines.traced(source, document, without_paths, ticket)
    # A piece that has been cut free may move, so inner paths are cut first.
    return {number: sorted(own, key=lambda path: np.ptp(path.points, axis=0).prod()) for number, own in paths.items()}


def overhang_of(paths: list[CutPath], page: int, geometry: Geometry, ticket: Ticket, warn: Warn) -> tuple[float, float]:
    """Returns the millimetres by which a page's cut paths extend beyond its edges, across and down.

    On a fixed medium, which cannot grow, it returns (0, 0) and warns of paths that pass the medium's edge.
    """
    furthest = np.max([np.abs(path.points).max(axis=0) for path in paths] or [(0, 0)], axis=0)
    sides = [*map(to_millimetres, geometry.dots(ticket.dpi), ticket.dpi)]
    across, down = (float(more) if more > _SLACK else 0 for more in furthest - np.divide(sides, 2))
    if not geometry.medium:
        return across, down
    if max(across, down) > ticket.margins[0] + _SLACK:
        cause = f"the cut path of page {page} passes the edge of {ticket.media or ticket.stock}; "
        remedy = keyed("give a larger {--media} or {--margin}, or a smaller {--width} or {--cut-offset}")
        warn(Notice("cut_off_medium", cause + remedy, page=page))
    return 0, 0


def tools_of(cuts: list[list[CutPath]], ticket: Ticket) -> dict[str, int]:
    """Returns the number of each cut's pen or colour, from 0, by its folded name.

    All names in the ticket and the job are numbered alphabetically, so that a name has the same tool on every page.
    """
    spelt = {folded(name): name for name in (*ticket.cut_names, *(path.name for paths in cuts for path in paths))}
    return {name: tool for tool, name in enumerate(sorted(spelt, key=spelt.__getitem__))}


def no_cut_message(ticket: Ticket, names: Names) -> Message:
    if ticket.cuts_outline:
        return keyed("there is no artwork to trace a cut path round; check the file, or raise {--cut-offset}")
    kinds = ("spot colours", names.spots), ("layers", names.layers)
    has = " and ".join(f"its {kind} are {excerpt(', '.join(found), 300)}" for kind, found in kinds if found)
    return keyed(
        "the artwork has no path in a spot colour or layer named {}, and no cutting layer; {}. "
        "Check the name, or trace the artwork with {--cut} outline",
        " or ".join(map(repr, ticket.cut_names)),
        has or "only PDF, PostScript and SVG can hold one",
    )


def on_sheet(sheet: Sheet, cuts: list[list[CutPath]], ticket: Ticket) -> Iterator[tuple[str, np.ndarray]]:
    """Yields each path's name and points, in millimetres from the sheet's top left corner."""
    dot = MM_PER_INCH / np.array(ticket.dpi)
    for piece, turned, box in sheet.placements:
        for name, own in cuts[piece]:
            points = np.array(own)
            for _ in range(turned):
                points = points[:, ::-1] * (-1, 1)
            points = points * (-1 if ticket.mirror else 1, 1) + np.add(box[:2], box[2:]) / 2 * dot
            if sheet.tile:
                window = np.multiply(sheet.window, [*dot, *dot]) + np.multiply(_SLACK, (-1, -1, 1, 1))
                yield from ((name, part) for part in outlines.clipped(points, window))
            else:
                yield name, points
