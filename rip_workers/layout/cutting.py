"""A piece's cut paths, and the same paths where its copies lie on a sheet."""

from collections.abc import Iterator, Sequence

import numpy as np

from rip_workers.base.messages import Message, keyed
from rip_workers.base.names import excerpt
from rip_workers.base.units import MM_PER_INCH
from rip_workers.layout import outlines
from rip_workers.layout.plan import Sheet
from rip_workers.raster import confined, read
from rip_workers.raster.page import CutPath, Document, PageCuts
from rip_workers.raster.pdf.page_plan import READING
from rip_workers.raster.source import Source
from rip_workers.ticket import Ticket

_SLACK = 0.07  # mm; a path along the page's edge may pass it by this much, since the page is whole dots


def drawn_paths(source: Source, kind: str, numbers: Sequence[int]) -> dict[int, PageCuts]:
    """Returns the paths that the file itself holds."""
    if kind != "pdf" or not source.ticket.cut_names:
        return {}
    return confined.call(source, READING, "pdf.objects.cuts:cut_paths", numbers)


def paths_of(source: Source, document: Document, spots: dict[str, None]) -> dict[int, list[CutPath]]:
    """Returns each page's paths, from its centre and inner ones first. The spots that it has are added to `spots`."""
    paths: dict[int, list[CutPath]] = {number: [] for number, *_ in document.pages or ()}
    if not source.ticket.cut:
        return paths
    for number, found in drawn_paths(read.cropped(source, document), document.kind, [*paths]).items():
        paths[number] = outlines.offset_paths(found.paths, source.ticket.cut_offset)
        spots |= dict.fromkeys(found.spots)
    if source.ticket.cuts_outline and (bare := [number for number, own in paths.items() if not own]):
        paths |= outlines.traced(source, document, bare)
    # A piece that has been cut free may move, so what lies within it is cut before it.
    return {number: sorted(own, key=lambda path: np.ptp(path.points, axis=0).prod()) for number, own in paths.items()}


def reach_beyond(paths: list[CutPath], size: tuple[float, float]) -> tuple[float, float]:
    """Returns how far the paths stand out from a piece of this size, across and down."""
    furthest = np.max([np.abs(path.points).max(axis=0) for path in paths] or [(0, 0)], axis=0)
    across, down = (float(more) if more > _SLACK else 0 for more in furthest - np.divide(size, 2))
    return across, down


def nothing_to_cut(ticket: Ticket, spots: list[str]) -> Message:
    if ticket.cuts_outline:
        return keyed("there is no artwork to trace a cut path round; check the file, or raise {--cut-offset}")
    has = f"its spot colours are {excerpt(', '.join(spots), 300)}" if spots else "only PDF and PostScript can hold one"
    return keyed(
        "the artwork has no path in a spot colour or layer named {}, and no cutting layer; {}. "
        "Check the name, or trace the artwork with {--cut} outline",
        " or ".join(map(repr, ticket.cut_names)),
        has,
    )


def on_sheet(sheet: Sheet, cuts: list[list[CutPath]], ticket: Ticket) -> Iterator[tuple[str, np.ndarray]]:
    """Yields each path's name and points, in millimetres from the sheet's top left corner."""
    dot = MM_PER_INCH / np.array(ticket.dpi)
    for piece, turned, box in sheet.placements:
        for name, own in cuts[piece]:
            points = np.array(own)
            points = points[:, ::-1] * (-1, 1) if turned else points
            points = points * (-1 if ticket.mirror else 1, 1) + np.add(box[:2], box[2:]) / 2 * dot
            if sheet.tile:
                window = np.multiply(sheet.window, [*dot, *dot]) + np.multiply(_SLACK, (-1, -1, 1, 1))
                yield from ((name, part) for part in outlines.clipped(points, window))
            else:
                yield name, points
