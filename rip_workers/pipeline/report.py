"""The last stage: the report that lists what a job made."""

import math
from dataclasses import asdict
from typing import Any

from rip_workers.base.colours import to_hex
from rip_workers.base.names import report_name
from rip_workers.base.notices import listed
from rip_workers.base.version import __version__
from rip_workers.color.swatches import garment_colour
from rip_workers.pipeline import cost
from rip_workers.pipeline.blanks import warn_of_blank_pages, written_pages
from rip_workers.pipeline.colours import colour_summary
from rip_workers.pipeline.job import Job
from rip_workers.pipeline.page import press_colours_of
from rip_workers.pipeline.results import PageResult, ReadyMade, report_text
from rip_workers.proof.colours import VIEWER_FILE
from rip_workers.raster.ghostscript.process import ghostscript_version
from rip_workers.relief.result import ReliefResult
from rip_workers.ticket.idle import idle_inks

REPORT_VERSION = 1


def finish(job: Job) -> dict[str, Any]:
    """Writes the report, and returns it as its file holds it."""
    reliefs = job.records.results("export", ReliefResult)
    copied = job.records.results("copy", ReadyMade)
    made = job.records.results("assemble", PageResult)
    pages = written_pages(made, job.ticket)
    for warning in idle_inks(job.ticket, dict.fromkeys(plate.ink for page in made for plate in page.inks)):
        job.warn(warning)
    warn_of_blank_pages(job, made)
    colour = colour_summary(job) if pages else None
    press = press_colours_of(job) if colour or (pages and job.ticket.inks.is_own) else None
    if press and job.has_viewer:
        path = job.folder / VIEWER_FILE
        path.write_bytes(press.to_bytes())
        job.records.add_files([path])
    garment = garment_colour(job.ticket) if pages else None
    mixes = {mix.name: mix for page in made for mix in page.mixes}
    report = {
        "report_version": REPORT_VERSION,
        "software": f"stochastic-rip {__version__}",
        "ghostscript": ghostscript_version(),
        "source": job.name,
        "ticket": job.ticket.as_json(),
        "pages": [{key: value for key, value in asdict(page).items() if key != "mixes"} for page in pages],
        **({"skipped": _skipped(made, pages)} if made and job.ticket.skip_blank else {}),
        **({"relief": asdict(reliefs[0])} if reliefs else {}),
        **({"ready_made": asdict(copied[0])} if copied else {}),
        **({"colour": colour | {"in_previews": bool(press)}} if colour else {}),
        **({"separation": _separation(job) | {"in_previews": bool(press)}} if pages and job.ticket.inks.is_own else {}),
        **({"spot_colours": [mix.shown() for mix in mixes.values()]} if pages and job.ticket.spot_colours else {}),
        **({"garment": to_hex(garment)} if garment else {}),
        **({"layout": _layout(job)} if pages and job.ticket.is_laid_out else {}),
        **_account(job, pages, reliefs, is_ready_made=bool(copied)),
        "files": [asdict(file) for file in sorted(job.records.files(), key=lambda file: file.name)],
        **listed(job.notices),
        "seconds": {stage: round(seconds, 4) for stage, seconds in job.seconds.items()},
    }
    path = job.folder / report_name(job.stem)
    path.write_text(report_text(report), "utf-8")
    job.records.add_files([path])
    return report


def _account(job: Job, pages: list[PageResult], reliefs: list[ReliefResult], *, is_ready_made: bool) -> dict[str, Any]:
    ticket = job.ticket
    if is_ready_made:
        width, length = (side if math.isfinite(side) else 0 for side in ticket.medium_size or (0, 0))
        used = cost.Used(ticket.copies, ticket.copies * length, ticket.copies * width * length)
    else:
        used = cost.Used(1, grams=reliefs[0].grams) if reliefs else cost.used_by(pages, ticket)
    if pages and ticket.is_laid_out:
        return cost.account(used, cost.shares_of(job.plan(), ticket), ticket)
    return cost.account(used, [cost.Share(ticket.order, None, used.pages, used.area)], ticket)


def _skipped(made: list[PageResult], written: list[PageResult]) -> list[dict[str, Any]]:
    kept = {(page.page, plate.ink) for page in written for plate in page.inks}
    plates = ((page.page, plate.ink) for page in made for plate in page.inks)
    return [{"page": page, "ink": ink} for page, ink in plates if (page, ink) not in kept]


def _separation(job: Job) -> dict[str, Any]:
    from rip_workers.pipeline.separating import separation_summary

    return separation_summary(job)


def _layout(job: Job) -> dict[str, Any]:
    from rip_workers.layout.summary import summary

    return summary(job.plan(), job.ticket)
