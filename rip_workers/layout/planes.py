"""Keeps a page's ink and opacity in the scratch folder, so that tracing can read them more than once."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from rip_workers.raster.page import Page
from rip_workers.raster.source import Source


class Plane(NamedTuple):
    """One 8-bit channel of a page, in a file."""

    path: Path
    width: int
    height: int

    def rows(self, top: int, bottom: int, margin: int = 0) -> np.ndarray:
        """Returns these rows, with `margin` more columns on each side. All that is outside the page is 0."""
        result = np.zeros((bottom - top, self.width + 2 * margin), np.uint8)
        first, last = max(top, 0), min(bottom, self.height)
        if first < last:
            stored = np.fromfile(self.path, np.uint8, (last - first) * self.width, offset=first * self.width)
            result[first - top : last - top, margin : margin + self.width] = stored.reshape(-1, self.width)
        return result


class Planes(NamedTuple):
    ink: Plane  # the maximum of all inks
    opacity: Plane
    is_opaque: bool  # no pixel is clear, except in the outermost rows and columns
    most_ink_on_rim: int  # in the outermost rows and columns


def stored(page: Page, source: Source) -> Planes:
    """Writes the two channels of a page from `read.shapes` to files, which the caller deletes."""
    ink, opacity = (Plane(source.scratch / f"traced-{name}", page.width, page.height) for name in ("ink", "opacity"))
    is_opaque, most_ink_on_rim, top = True, 0, 0
    with ink.path.open("wb") as ink_file, opacity.path.open("wb") as opacity_file:
        for band in page.bands:
            source.check()
            ink_file.write(band[..., 0].tobytes())
            opacity_file.write(band[..., 1].tobytes())
            numbers = np.arange(top, top + len(band))
            is_rim = (numbers == 0) | (numbers == page.height - 1)
            is_opaque = is_opaque and bool(band[~is_rim, 1:-1, 1].all())
            most_ink_on_rim = max(most_ink_on_rim, band[:, [0, -1], 0].max(), band[is_rim, :, 0].max(initial=0))
            top += len(band)
    return Planes(ink, opacity, is_opaque, int(most_ink_on_rim))
