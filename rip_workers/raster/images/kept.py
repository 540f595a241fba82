"""Keeps a picture's decoded pixels in the scratch folder, since the checks, the inks and the opacity each read them."""

import contextlib
import hashlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyvips

from rip_workers.raster.images.picture import Picture, as_picture, pixels_of
from rip_workers.raster.page import DECODED_FOLDER
from rip_workers.raster.source import Source

_FEWEST_BYTES = 1 << 20
_MOST_BYTES = 2 << 30  # in one folder
_DISK_SHARE = 1 / 8  # of the free space, at most


def kept_or_own(picture: Picture, page: int, source: Source) -> Picture:
    """Returns the picture from its kept pixels if there are any, or else with the place to keep them at."""
    whole = picture.whole
    if whole is None or picture.spots or _bytes(whole) < _FEWEST_BYTES:
        return picture
    status = source.path.stat()
    name = hashlib.sha256(repr((source.path.resolve(), status.st_ino, status.st_ctime_ns, page)).encode()).hexdigest()
    path = (source.shared_scratch or source.scratch).absolute() / DECODED_FOLDER / name
    if path.exists():
        with contextlib.suppress(pyvips.Error):  # another reader may just have removed it
            image = pyvips.Image.rawload(str(path), whole.width, whole.height, whole.bands, format=whole.format)
            picture = as_picture(image, picture.space, alpha=True, profile=picture.profile)
    return picture._replace(kept_at=path)


def keeping_pixels(picture: Picture, source: Source) -> Iterator[np.ndarray]:
    """Yields what `pixels_of` does. If all is read, and there is room, the pixels are then kept."""
    path, chunks = picture.kept_at, pixels_of(picture, source)
    if path is None or path.exists() or _bytes(picture.whole) > _room(path.parent):
        yield from chunks
        return
    descriptor, name = tempfile.mkstemp(dir=path.parent)
    draft, rows = Path(name), 0
    try:
        with open(descriptor, "wb") as file:
            for chunk in chunks:
                file.write(chunk.data)
                rows += len(chunk)
                if rows == picture.colour.height:  # a reader need not ask for more than the last row
                    file.flush()
                    draft.rename(path)
                yield chunk
    finally:
        draft.unlink(missing_ok=True)


def then_discarded(chunks: Iterator[np.ndarray], picture: Picture) -> Iterator[np.ndarray]:
    """Yields the chunks of a picture's last reading, and removes its kept pixels as the last of them is made."""
    rows = 0
    for chunk in chunks:
        rows += len(chunk)
        if picture.kept_at and rows == picture.colour.height:
            picture.kept_at.unlink(missing_ok=True)
        yield chunk


def _bytes(image: pyvips.Image) -> int:
    return image.width * image.height * image.bands * (2 if image.format == "ushort" else 1)


def _room(folder: Path) -> float:
    folder.mkdir(exist_ok=True)
    used = 0
    for path in folder.iterdir():
        with contextlib.suppress(FileNotFoundError):
            used += path.stat().st_size
    return min(_MOST_BYTES, shutil.disk_usage(folder).free * _DISK_SHARE) - used
