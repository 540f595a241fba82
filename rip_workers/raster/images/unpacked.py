"""Scratch files that hold a whole image's samples, for formats that libvips cannot stream."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyvips

from rip_workers.raster import confined
from rip_workers.raster.images.header import Header
from rip_workers.raster.source import Source

if TYPE_CHECKING:
    from rip_workers.raster.images import decoders as decoders
else:
    decoders = confined.ChildModule("images.decoders")


def unpacked_once(source: Source, unpack: Callable[[Path], None]) -> Path:
    """Returns the scratch file that `unpack` writes. It is kept, since one job may open a picture several times."""
    status = source.path.stat()
    name = hashlib.sha256(repr((source.path, status.st_ino, status.st_ctime_ns)).encode()).hexdigest()
    path = source.scratch.absolute() / name
    if not path.exists():
        partial = path.with_suffix(".part")
        unpack(partial)
        partial.rename(path)
    return path


def decoded_in_child(
    source: Source, header: Header, decoder: Callable[..., str | None], *arguments: Any
) -> pyvips.Image:
    """Returns the image that a function of `decoders` gives in a confined child."""

    def decode(path: Path) -> None:
        fault = confined.call(source, "decoding the image", decoder, path, *arguments)
        if fault:
            raise ValueError(fault)

    path = unpacked_once(source, decode)
    pixels = np.load(path, mmap_mode="r")
    height, width, bands = pixels.shape
    if (width, height) != (header.width, header.height):
        raise ValueError("the pixels are not of the stated size")
    depth = "ushort" if pixels.itemsize == 2 else "uchar"
    return pyvips.Image.rawload(str(path), width, height, bands, offset=pixels.offset, format=depth)
