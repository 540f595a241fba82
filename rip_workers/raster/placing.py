"""The filter that crops or pads a drawing to its page's size: its frame, bleed or border, and its medium."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from rip_workers.raster.bands import cut, reband, with_repeated_edges
from rip_workers.raster.page import Page
from rip_workers.raster.sizing import limit_size
from rip_workers.raster.source import Source


def placed(page: Page, source: Source) -> Page:
    if page.opacity:
        page = dataclasses.replace(page, opacity=placed(page.opacity, source))
    steps = page.geometry.steps((page.width, page.height), source.dpi) if page.geometry else []
    if not steps:
        return page
    chunks: Iterable[np.ndarray] = page.bands
    width, height = page.width, page.height
    for box, repeats_edge in steps:
        chunks = with_repeated_edges(chunks, height, -box.left, -box.top) if repeats_edge else cut(chunks, box)
        width, height = box.size
        limit_size(width, height, source.limits)
    return dataclasses.replace(page, width=width, height=height, bands=reband(chunks, source.band_rows(width), height))
