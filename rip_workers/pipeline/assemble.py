"""The stage from a page's drops, band after band, to its plates, its preview and its part of the report."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path

from rip_workers.base.colours import to_hex
from rip_workers.base.units import to_millimetres
from rip_workers.color.swatches import covers
from rip_workers.drivers.plate import PlateShape
from rip_workers.encode.page import PageWriter
from rip_workers.pipeline.barcodes import BarcodeCheck
from rip_workers.pipeline.blanks import BlankPlates, skipped_inks
from rip_workers.pipeline.colours import profile_of
from rip_workers.pipeline.job import Drops, Job
from rip_workers.pipeline.kept_cuts import kept_cuts
from rip_workers.pipeline.page import OpenPage
from rip_workers.pipeline.results import InkResult, PageResult
from rip_workers.proof.preview import Preview
from rip_workers.raster.page import Document


def assemble(page: OpenPage, bands: Iterable[Drops]) -> PageResult:
    job, number, inks = page.job, page.shape.number, page.screener.inks
    shape = job.ticket.plate_shape(page.shape.width, page.shape.height)
    if job.ticket.composite:
        looks = {ink: page.screener.colour(ink) for ink in inks}
        shape = dataclasses.replace(shape, profile=profile_of(job), looks=looks)
    if job.ticket.file_holds_cuts:
        shape = dataclasses.replace(shape, cuts=kept_cuts(job, number))
    if getattr(job.ticket, "sheet_back", None):
        shape = dataclasses.replace(shape, is_back=_pages_before(job, number) % 2 == 1)
    preview = Preview(shape, page.screener, inks, job.ticket)
    check = BarcodeCheck(page) if job.ticket.check_barcodes else None
    blank = BlankPlates(page)
    with PageWriter(
        job.ticket, shape, inks, folder=job.folder, stem=job.stem, page=number, for_viewer=job.has_viewer
    ) as writer:
        for drops in bands:
            with job.timed("encode"):
                writer.add(drops)
                preview.add(drops)
                blank.add(drops)
            if check:
                check.add(drops)
        with job.timed("assemble"):
            if shape.cuts and len(blank.inks) == len(inks):  # the page is still cut
                blank.inks = set()
            skipped = skipped_inks(blank.inks, inks, job.ticket)
            paths = writer.finish(without=skipped)
            if job.has_viewer:
                paths += _overviews(job.folder, shape, writer.plates, preview)
    job.records.add_files(paths)  # first, so that they may be summed while the preview is drawn
    if job.ticket.preview and len(skipped) < len(inks):
        with job.timed("assemble"):
            picture = preview.write(job.page_file(number, "preview.png"), page.press_colours)
        job.records.add_files([picture])
    return PageResult(
        page=number,
        width_px=shape.width,
        height_px=shape.height,
        width_mm=round(to_millimetres(shape.width, shape.dpi.x), 3),
        height_mm=round(to_millimetres(shape.height, shape.dpi.y), 3),
        inks=[
            _ink_result(ink, writer.files[ink], preview.counters[ink].drops(), page, ink in blank.inks) for ink in inks
        ],
        machine_seconds=writer.machine_seconds,
        barcodes=check.finish() if check else None,
        mixes=page.shape.mixes,
    )


def _pages_before(job: Job, number: int) -> int:
    """Returns how many of the job's pages come before the one with this number."""
    pages = job.records.result("preflight", Document).pages
    if pages is None:  # PostScript, whose pages are found as they are drawn
        return sum(map(job.ticket.pages.includes, range(1, number)))
    return sum(other < number for other, *_ in pages)


def _overviews(folder: Path, shape: PlateShape, plates: Mapping[str, str], preview: Preview) -> list[Path]:
    """Writes what the viewer shows of plates that are too large to decode whole."""
    from rip_workers.proof import tiles  # it loads Pillow

    if shape.width * shape.height <= tiles.MOST_DOTS:
        return []
    paths = {ink: folder / tiles.overview_name(plate) for ink, plate in plates.items()}
    for ink, path in paths.items():
        tiles.write_overview(path, preview.counters[ink].cells(), preview.cell)
    return [*paths.values()]


def _ink_result(ink: str, file: str, counts: list[int], page: OpenPage, is_blank: bool) -> InkResult:
    screener = page.screener
    densities = screener.densities(ink)
    used = [size for size, count in enumerate(counts) if size and count]
    return InkResult(
        ink=ink,
        file=file,
        colour=to_hex(screener.colour(ink)),
        coverage_percent=round(100 * float(densities @ counts) / sum(counts), 4),
        drops={str(size): counts[size] for size in used},
        drop_densities={str(size): round(float(densities[size]), 5) for size in used},
        millilitres=screener.millilitres(ink, counts),
        covers=covers(ink, page.job.ticket),
        blank=is_blank,
    )
