"""The HEIC and JPEG 2000 decoders. They decode a whole image in one call, so they run in a confined child.

Each writes a NumPy file of (rows, width, bands) that fills 8 or 16 bits, with straight alpha.
"""

from pathlib import Path

import imagecodecs
import numpy as np
import pillow_heif

from rip_workers.raster.source import Source


def heic(source: Source, path: Path) -> str | None:
    """Decodes the primary image, turned and cropped as the file says. Returns an error message, or None."""
    pillow_heif.options.THUMBNAILS = pillow_heif.options.DEPTH_IMAGES = pillow_heif.options.AUX_IMAGES = False
    try:
        file = pillow_heif.open_heif(source.path, convert_hdr_to_8bit=False, hdr_to_16bit=False)
        image = file[file.primary_index]
        _save(np.asarray(image), path, image.info["bit_depth"], image.premultiplied_alpha)
    except (ValueError, EOFError, SyntaxError, RuntimeError, IndexError) as error:
        return str(error)
    return None


def jpeg2000(source: Source, path: Path, bits: int, premultiplied: bool, profile_box: int | None) -> str | None:
    """Decodes the image. Returns an error message, or None. `profile_box` is the offset of an ICC profile's box."""
    data = bytearray(source.path.read_bytes())
    if profile_box:  # relabel it as sRGB, or the decoder would convert the colours by itself
        data[profile_box : profile_box + 7] = b"\1\0\0\0\0\0\x10"
    try:
        pixels = imagecodecs.jpeg2k_decode(data, planar=False, numthreads=1)
    except (ValueError, RuntimeError) as error:
        return str(error)
    _save(pixels, path, bits, premultiplied)
    return None


def _save(pixels: np.ndarray, path: Path, bits: int, premultiplied: bool) -> None:
    pixels, dtype = np.atleast_3d(pixels), np.dtype("u2" if bits > 8 else "u1")
    solid, lowest = np.iinfo(dtype).max, -(2 ** (bits - 1)) if pixels.dtype.kind == "i" else 0
    with open(path, "wb") as file:
        header = {"descr": dtype.str, "fortran_order": False, "shape": pixels.shape}
        np.lib.format.write_array_header_1_0(file, header)
        for row in pixels:
            values = (row.astype(np.float32) - lowest) * (solid / (2**bits - 1))
            if premultiplied:
                values[:, :-1] *= solid / np.maximum(values[:, -1:], 1)
            file.write((values.clip(0, solid) + 0.5).astype(dtype).data)
