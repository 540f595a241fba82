"""The stage that decides where each piece lies, and writes the cut files."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import to_millimetres
from rip_workers.layout import cutting
from rip_workers.layout.arranging import arrange
from rip_workers.layout.artworks import Artworks
from rip_workers.layout.cut_files import WRITERS, Cut, Drawing, dxf_layers
from rip_workers.layout.cutter_marks import marks_on
from rip_workers.layout.measuring import measure
from rip_workers.layout.plan import Plan, Sheet
from rip_workers.pipeline.colours import keep_own_profile
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.kept_cuts import keep_cuts
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import CutPath
from rip_workers.raster.spots import folded
from rip_workers.ticket import Ticket
from rip_workers.ticket.sections.layout import CUT_SUFFIXES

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


def planned(job: Job) -> tuple[Plan, Cuts]:
    """Measures the pieces and places them."""
    ticket = job.ticket
    check_output_profile(ticket.output_profile, ticket.inks, job.warn)
    files = Artworks(replace(job.source(), shared_scratch=job.scratch), job.name, ticket)
    artworks, pieces, cuts = measure(files, ticket, job.warn)
    plan = Plan(artworks, pieces, arrange(artworks, pieces, ticket, job.limits))
    if not ticket.output_profile and plan.document().intent:
        with files.opened(artworks[0].name) as first:
            keep_own_profile(job, first)
    elif not ticket.output_profile and any(artwork.document.intent for artwork in artworks):
        job.warn(_DIFFERENT_PRESSES)
    return plan, Cuts(cuts, ticket)
