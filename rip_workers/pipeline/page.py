"""All of a page's stages in one go, for a runner that holds its bands."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import imagecodecs
import numpy as np

from rip_workers.encode.tiff import packbits
from rip_workers.pipeline.assemble import PageAssembly
from rip_workers.pipeline.job import Band, Job, PageShape
from rip_workers.pipeline.screen import screen_band, screener_for
from rip_workers.proof.counter import CellSize, DropCounter
from rip_workers.screens.screener import warm_up as warm_up_screens
from rip_workers.ticket import Ticket


def warm_up(ticket: Ticket) -> None:
    """Load the compiled code that this ticket's pages need."""
    warm_up_screens(ticket)
    DropCounter(1, 1, 8, np.zeros(256), CellSize(1, 1)).add(dot := np.zeros((1, 1), np.uint8))
    packbits(dot)
    imagecodecs.png_encode(dot)


def make_page(job: Job, page: PageShape, bands: Iterable[Band], folder: Path) -> tuple[list[Path], dict[str, Any]]:
    """The page's files, written into `folder`, and its entry in the report."""
    screener, carry = screener_for(job, page), None
    proof, proof_parts = None, list[bytes]()
    if job.ticket.simulate:
        from rip_workers.pipeline.simulate import PageProof

        proof = PageProof(job, page, screener)
    with PageAssembly(job, page, screener, folder) as assembly:
        for band in bands:
            drops, carry = screen_band(job, screener, band, carry)
            assembly.add(drops)
            proof_parts += proof.add(drops) if proof else []
        paths, entry = assembly.finish()
    return paths + (proof.write(proof_parts, folder) if proof else []), entry
