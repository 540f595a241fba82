"""Runs the rasterizer as the pipeline does, and checks its promises on the way."""

import dataclasses
import json
import os
import shlex
import shutil
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rip_workers.base.limits import Limits
from rip_workers.queue.running.records import from_json
from rip_workers.raster.icc import check_output_profile
from rip_workers.raster.page import Document, Page
from rip_workers.raster.read import for_plates, preflight, rasterize
from rip_workers.raster.readers import sniff
from rip_workers.raster.request import Effects
from rip_workers.raster.rgba import load_rgba
from rip_workers.raster.source import Source
from rip_workers.ticket.idle import idle_for_artwork
from rip_workers.ticket.model import Ticket


class Result(NamedTuple):
    pages: list[Page]
    inks: list[np.ndarray]
    warnings: str

    @property
    def ink(self):
        return self.inks[0]

    @property
    def black(self):
        return self.ink[..., self.pages[0].channels.index("K")]


def rip(artwork, *, limits=None, rows=37, run=None, threads=1, **keys):
    """`artwork` is a file's bytes. The default of 72 dpi makes one pixel of a point."""
    ticket, limits = Ticket(**{"dpi": 72} | keys), limits or Limits()
    with tempfile.TemporaryDirectory() as folder:
        path, scratch = Path(folder, "input"), Path(folder, "scratch")
        path.write_bytes(artwork)
        scratch.mkdir()
        warnings = []
        source = Source.of(path, ticket, limits, scratch, warnings.append)
        warnings += idle_for_artwork(ticket, kind := sniff(path))
        check_output_profile(ticket.output_profile, ticket.inks, warnings.append)
        document = preflight(source, kind)
        document = from_json(json.loads(json.dumps(dataclasses.asdict(document))), Document)
        pages, inks = [], []
        source, effects = dataclasses.replace(source, band_rows=lambda _: rows, threads=threads), Effects.of(ticket)
        for drawn in rasterize(source, document, run, effects):
            page = for_plates(drawn, source, effects)
            bands = list(page.bands)
            assert all(band.flags.c_contiguous and band.flags.writeable for band in bands)
            assert all(len(band) == rows for band in bands[:-1])
            pages.append(page)
            inks.append(np.concatenate(bands))
            assert inks[-1].shape == (page.height, page.width, len(page.channels))
    return Result(pages, inks, "\n".join(notice.text for notice in dict.fromkeys(warnings)))


def replace_ghostscript(folder, monkeypatch, arguments, first=":"):
    """Puts a `gs` on PATH that runs the shell command `first`, and then the real one with these arguments."""
    (folder / "gs").write_text(f"#!/bin/sh\n{first}\nexec {shlex.quote(shutil.which('gs'))} {arguments}\n")
    (folder / "gs").chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")


def rgba(artwork, size, **keys):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")
        path.write_bytes(artwork)
        ticket = Ticket(**keys)
        return load_rgba(Source.of(path, ticket, Limits(), Path(folder), print), size, negative=ticket.negative)
