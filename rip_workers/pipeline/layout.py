"""The stage that decides where each piece lies, and writes the cut files."""

from rip_workers.base.messages import keyed
from rip_workers.base.notices import Notice
from rip_workers.base.units import to_millimetres
from rip_workers.layout import cutting
from rip_workers.layout.arranging import arrange
from rip_workers.layout.artworks import Artworks
from rip_workers.layout.cut_files import WRITERS
from rip_workers.layout.marks import Marks
from rip_workers.layout.measuring import measure
from rip_workers.layout.plan import Plan
from rip_workers.pipeline.colours import keep_own_profile
from rip_workers.pipeline.job import Job
from rip_workers.raster.icc import check_output_profile
from rip_workers.screens.screener import Screener
from rip_workers.ticket.sections.layout import CUT_SUFFIXES


def layout(job: Job) -> Plan:
    ticket, source = job.ticket, job.source()
    with job.timed("layout"):
        check_output_profile(source)
        artworks, pieces, cuts = measure(files := Artworks(source, job.name), source)
        plan = Plan(artworks, pieces, arrange(artworks, pieces, source))
        if not ticket.output_profile and plan.document().intent:
            with files.opened(artworks[0].name) as first:
                keep_own_profile(job, first)
        elif not ticket.output_profile and any(artwork.document.intent for artwork in artworks):
            job.warn(
                Notice(
                    "other_press",
                    keyed(
                        "the files were made for different presses; give your own with {--output-profile} "
                        "and {--convert-cmyk}"
                    ),
                )
            )
        for sheet in plan.sheets if ticket.cut else ():
            job.check()
            path = job.page_file(sheet.number, f"cut.{CUT_SUFFIXES[ticket.cut_format]}")
            paths, size = list(cutting.on_sheet(sheet, cuts, ticket)), map(to_millimetres, sheet.size, ticket.dpi)
            with path.open("w", encoding="utf-8") as file:
                file.writelines(f"{line}\n" for line in WRITERS[ticket.cut_format](paths, *size))
            plan.cut_files[sheet.number] = path.name
    job.records.add_files(job.folder / name for name in plan.cut_files.values())
    return plan


def plan_of(job: Job) -> Plan:
    return job.records.result("layout", Plan)


def marks_of(job: Job, page: int, screener: Screener) -> Marks:
    solids = {ink: int(screener.densities(ink).argmax()) for ink in screener.inks}
    return Marks(plan_of(job).sheet(page), job.name, job.ticket, solids)
