"""Any artwork as one colour picture, for reliefs and scans."""

import numpy as np

from rip_workers.raster.bands import mirrored
from rip_workers.raster.readers import kind_of, reader_of
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source


def load_rgba(source: Source, size: SizeChooser) -> np.ndarray:
    """Returns the first selected page as (rows, width, 4) sRGB with straight alpha, of the size that `size` chooses."""
    kind = kind_of(source)
    picture = reader_of(kind).rgba(source, kind, size)
    if source.ticket.negative:
        picture[..., :3] = ~picture[..., :3]
    return mirrored(picture) if source.ticket.mirror else picture
