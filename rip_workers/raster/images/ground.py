"""Makes an image's plain ground transparent, on its own pixels, before they are scaled or separated."""

from pathlib import Path

import numpy as np
import pyvips

from rip_workers.raster.bands import Spool
from rip_workers.raster.ground import cleared, edge_of, find_ground, is_transparent, no_ground_notice
from rip_workers.raster.images.picture import Picture, as_picture, rows_of
from rip_workers.raster.source import Source


def without_ground(picture: Picture, number: int, source: Source) -> Picture:
    """Returns page `number` with a transparent ground. The result is kept, since a job reads it several times."""
    path = (source.shared_scratch or source.scratch).absolute() / f"cleared-{number}"
    no_ground = path.with_suffix(".none")
    if not path.exists():
        draft = path.with_suffix(".part")
        if not _write_cleared(picture, draft, source):
            no_ground.touch()
        draft.rename(path)
    if no_ground.exists():
        source.warn(no_ground_notice(number))
    colour = picture.colour
    image = pyvips.Image.rawload(str(path), colour.width, colour.height, colour.bands + 1, format=colour.format)
    return as_picture(image, picture.space, alpha=True, profile=picture.profile)._replace(spots=picture.spots)


def _write_cleared(picture: Picture, path: Path, source: Source) -> bool:
    """Writes the picture's colours and opacity as raw pixels. Returns False if it has no ground to clear."""
    colour, size = picture.colour, (picture.colour.width, picture.colour.height)
    whole = colour.bandjoin(picture.solid if picture.alpha is None else picture.alpha).cast(colour.format)
    with Spool(rows_of(whole, source), source) as pixels, path.open("wb") as file:
        edge = edge_of(pixels.chunks(), size)
        is_clear = is_transparent([line[:, -1] for line in edge])
        ground = None if is_clear else find_ground([line[:, :-1] for line in edge])
        if not ground:
            file.writelines(chunk.tobytes() for chunk in pixels.chunks())
            return is_clear
        top = 0
        with Spool((chunk[..., :-1] for chunk in pixels.chunks()), source) as colours:
            for strip, opacity in cleared(colours, ground, source):
                alpha = pixels.rows(range(top, top + len(strip)))[..., -1] * opacity.astype(np.uint32) // 255
                file.write(np.dstack([strip, alpha.astype(strip.dtype)]).tobytes())
                top += len(strip)
    return True
