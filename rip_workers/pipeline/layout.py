"""The stage that decides where each piece lies, and writes the cut files."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.processes import core_count
from rip_workers.base.text.writing import as_csv
from rip_workers.base.units import to_millimetres
from rip_workers.layout import cutting
from rip_workers.layout.arranging import Laid, arrange
from rip_workers.layout.cut_files import WRITERS, Cut, Drawing, dxf_layers
from rip_workers.layout.cutter_marks import marks_on
from rip_workers.layout.measuring import measure
from rip_workers.layout.members import Members
from rip_workers.layout.plan import Plan, Sheet
from rip_workers.layout.summary import order_list
from rip_workers.pipeline.colours import keep_own_profile
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.kept_cuts import keep_cuts
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import CutPath
from rip_workers.raster.request import Effects
from rip_workers.raster.spots import folded
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import CUT_SUFFIXES

if TYPE_CHECKING:
    from rip_workers.layout.looks import Look

_DIFFERENT_PRESSES = Notice(
    "other_press",
    keyed("the files were made for different presses; give your own with {--output-profile} and {--convert-cmyk}"),
)


def layout(job: Job) -> Plan:
    ticket = job.ticket
    with job.timed("layout"):
        plan, cuts = planned(job)
        # A cut shares its origin with the print, which for a laser lies beyond the plate's edge.
        side_room = ticket.file_format.side_room(ticket)
        for sheet in plan.sheets if ticket.cut else ():
            job.check()
            path = job.page_file(sheet.number, f"cut.{CUT_SUFFIXES[ticket.cut_format]}")
            with path.open("w", encoding="utf-8") as file:
                file.writelines(cuts.lines(sheet, ticket.cut_format, turn=ticket.cut_turn, side_room=side_room))
            plan.cut_files[sheet.number] = path.name
            if ticket.file_holds_cuts:
                keep_cuts(job, sheet.number, cuts.on_sheet(sheet))
    job.records.add_files(job.folder / name for name in plan.cut_files.values())
    if any(artwork.order for artwork in plan.artworks) or plan.jobs:
        path = job.folder / f"{job.stem}_orders.csv"
        path.write_bytes(as_csv(*order_list(plan, ticket)))
        job.records.add_files([path])
    return plan


class Cuts:
    """The cut paths of all of a job's pieces."""

    def __init__(self, paths: list[list[CutPath]], ticket: Ticket) -> None:
        self._paths, self._ticket, self._tools = paths, ticket, cutting.tools_of(paths, ticket)
        self._layers = dxf_layers(path.name for own in paths for path in own)

    def on_sheet(self, sheet: Sheet) -> Iterator[tuple[str, np.ndarray]]:
        return cutting.on_sheet(sheet, self._paths, self._ticket)

    def lines(
        self, sheet: Sheet, cut_format: str, *, turn: int, side_room: tuple[float, float] = (0, 0)
    ) -> Iterator[str]:
        """Yields the lines of a sheet's cut file, which reaches `side_room` left and right of the plate."""
        found, shift = self.on_sheet(sheet), np.array([side_room[0], 0])
        cuts = [Cut(name, self._tools[folded(name)], line + shift, self._layers[folded(name)]) for name, line in found]
        width, height = map(to_millimetres, sheet.size, self._ticket.dpi)
        placed = marks_on(sheet, self._ticket, self._ticket.dpi)
        marks = [mark.moved(side_room[0]) for mark in placed.marks] if placed else []
        drawing = Drawing(cuts, width + sum(side_room), height, marks, self._ticket.cutter_marks)
        return (f"{line}\n" for line in WRITERS[cut_format](drawing.turned(turn)))


def planned(job: Job, *, effort: float = 1) -> tuple[Plan, Cuts]:
    """Measures the pieces and places them.

    With less `effort`, nesting is quicker and looser, and ink is not shared out. With none, nothing is nested.
    """
    ticket = job.ticket
    check_output_profile(ticket.output_profile, ticket.inks, job.warn)
    members = Members(replace(job.source(), shared_scratch=job.scratch), job.name, ticket)
    artworks, pieces, cuts = measure(members, job.warn)
    if ticket.inks.is_own:
        from rip_workers.pipeline.separating import with_separations

        artworks = with_separations(job, members, artworks)
    plan = Plan(artworks, pieces, [], jobs=[each.id for each in members.listed])
    is_shared = len({(each.member, each.order) for each in artworks}) > 1 and bool(
        ticket.ink_price or ticket.drop_volumes
    )
    wants_look = ticket.is_packed and ((ticket.nest and effort) or (is_shared and effort == 1))
    improve = partial(_looked_at, job, plan, members, cuts, effort) if wants_look else None
    plan.sheets.extend(arrange(artworks, pieces, ticket, job.limits, improve))
    if not ticket.output_profile and plan.document().intent:
        with members.files(0).opened(artworks[0].name) as first:
            keep_own_profile(job, first)
    elif not ticket.output_profile and any(artwork.document.intent for artwork in artworks):
        job.warn(_DIFFERENT_PRESSES)
    return plan, Cuts(cuts, ticket)


def _looked_at(
    job: Job, plan: Plan, members: Members, cuts: list[list[CutPath]], effort: float, pages: list[Laid]
) -> list[Laid]:
    """Notes each piece's ink in the plan, and returns the pages, nested if the ticket says so."""
    ticket, shapes = job.ticket, []
    if ticket.nest:
        from rip_workers.layout.nesting.pages import Nester
        from rip_workers.layout.nesting.shapes import shape_of
    for index, look in enumerate(piece_looks(job, plan, warns=False)):
        piece = plan.pieces[index] = replace(plan.pieces[index], tones=look.tones())
        if ticket.nest:
            own = members.ticket(plan.artworks[piece.artwork].member)
            is_a_box = own.media or (own.bleed and not cuts[index]) or own.inverts_ground  # its blank is a part of it
            shapes.append(shape_of(piece, None if is_a_box else look, cuts[index], ticket))
    nested = Nester(plan.pieces, shapes, job.source(), ticket, effort=effort).improved(pages) if ticket.nest else pages
    for index, shape in enumerate(shapes):
        plan.pieces[index] = replace(plan.pieces[index], area=round(shape.area, 3))
    return nested


def piece_looks(job: Job, plan: Plan, *, warns: bool) -> Iterator["Look"]:
    """Draws each of the plan's pieces. Unless it `warns`, that is left to the drawing of the plates."""
    from rip_workers.layout.looks import looks

    source, effects = replace(job.source(), shared_scratch=job.scratch, threads=core_count()), Effects.of(job.ticket)
    if not warns:
        source, effects = source.for_auxiliary_render(), replace(effects, check_barcodes=False, thinnest=0)
    return looks(plan, source, effects, job.name, job.ticket)
