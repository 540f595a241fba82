"""Chooses how a job's artwork is separated for its own inks, and tells the later stages."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from dataclasses import replace
from typing import Any

from rip_workers.base.colours import to_hex
from rip_workers.base.lab import rgb_of_lab
from rip_workers.inks.artwork import ArtworkColours
from rip_workers.inks.choosing import choose, inks_for, medium_of
from rip_workers.inks.ink_set import OnMedium
from rip_workers.inks.request import Chosen, Separating
from rip_workers.layout.members import Members
from rip_workers.layout.plan import Artwork
from rip_workers.pipeline.job import Job
from rip_workers.raster.page import Document
from rip_workers.raster.separating.sampling import artwork_colours
from rip_workers.raster.source import Source


def with_separation(job: Job, source: Source, document: Document) -> Document:
    request, colours = _request(source), artwork_colours(source, document)
    return replace(document, separation=choose(colours, inks_for([colours], request, job.warn), request, source.warn))


def with_separations(job: Job, members: Members, artworks: Iterable[Artwork]) -> list[Artwork]:
    """Returns the artworks of a layout, which share their inks. Each is flat or tones by its own colours."""

    def opened(artwork: Artwork) -> AbstractContextManager[Source]:
        return members.files(artwork.member).opened(artwork.name, artwork.clear_ground)

    seen: list[tuple[Artwork, ArtworkColours]] = []
    for artwork in artworks:
        job.check()
        with opened(artwork) as source:
            seen.append((artwork, artwork_colours(source, artwork.document)))
    inks, chosen = inks_for([colours for _, colours in seen], _request(job.source()), job.warn), []
    for artwork, colours in seen:
        with opened(artwork) as source:
            separation = choose(colours, inks, _request(source), source.warn)
        chosen.append(replace(artwork, document=replace(artwork.document, separation=separation)))
    return chosen


def _request(source: Source) -> Separating:
    assert source.colours.separating
    return source.colours.separating


def medium_of_job(job: Job) -> OnMedium:
    chosen, request = job.records.result("preflight", Document).separation, Separating.of(job.ticket)
    assert chosen and request
    return medium_of(chosen, request)


def separation_summary(job: Job) -> dict[str, Any]:
    documents = [each.document for each in job.plan().artworks] if job.ticket.is_laid_out else []
    documents = documents or [job.records.result("preflight", Document)]
    separations: list[Chosen] = [each.separation for each in documents if each.separation]
    medium, kinds = medium_of_job(job), {each.kind for each in separations}
    return {
        "as": kinds.pop() if len(kinds) == 1 else "both",
        "inks": [
            {"name": ink.name, "colour": to_hex(rgb_of_lab(ink.lab)), "lab": list(ink.lab)} for ink in medium.inks
        ],
        "model_from": "measurements" if medium.is_measured else "solids",
        "on_garment": medium.has_ground,
        "out_of_reach": list(dict.fromkeys(to_hex(colour) for each in separations for colour in each.missing)),
    }
