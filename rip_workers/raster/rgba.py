"""Any artwork as one colour picture, for reliefs and scans."""

import numpy as np

from rip_workers.raster.bands import mirrored
from rip_workers.raster.readers import reader_of, sniff
from rip_workers.raster.sizing import SizeChooser
from rip_workers.raster.source import Source


def load_rgba(source: Source, size: SizeChooser, *, negative: bool = False) -> np.ndarray:
    """Returns the first selected page as (rows, width, 4) sRGB with straight alpha, of the size that `size` chooses."""
    picture = reader_of(sniff(source.path)).rgba(source, size)
    if negative:
        picture[..., :3] = ~picture[..., :3]
    return mirrored(picture) if source.placing.mirror else picture
