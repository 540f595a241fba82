"""A photograph of 11 x 13 in, in colour, against Ghostscript's own CMYK dithering: python -m benchmarks.pictures

Ghostscript gets the same picture in a PDF: the JPEG's own bytes, or the PNG's pixels with their alpha as a soft mask.
The PNG is also raced against its pixels without the mask, which is much less work for Ghostscript.
It draws at the same resolution with its defaults, so it repeats pixels where we blend them, and it makes no white.
"""

import argparse
import tempfile
import zlib
from functools import partial
from pathlib import Path

import numpy as np
import pikepdf
from pikepdf import Name
from PIL import Image, ImageDraw, ImageFilter

from benchmarks.compare import GS, call, race, rip_run

_INCHES, _PPI, _DPI = (11, 13), 300, 600
_SIZE = (_INCHES[0] * _PPI, _INCHES[1] * _PPI)


def photograph() -> Image.Image:
    """Returns a picture with detail at every scale, as a camera's has."""
    random, total = np.random.default_rng(1), np.zeros((*_SIZE[::-1], 3), np.float32)
    for cells in (4, 12, 40, 150, 500, 1500):
        layer = Image.fromarray(random.integers(0, 256, (cells, cells, 3), np.uint8))
        total += (np.asarray(layer.resize(_SIZE, Image.Resampling.BICUBIC), np.float32) - 128) / cells**0.35
    return Image.fromarray(np.clip(128 + total, 0, 255).astype(np.uint8))


def cut_out() -> Image.Image:
    """Returns the opacity of an oval that touches every side, with a feathered edge and some holes."""
    alpha = Image.new("L", _SIZE)
    draw = ImageDraw.Draw(alpha)
    draw.ellipse((0, 0, *_SIZE), 255)
    for x, y in np.random.default_rng(2).uniform(0.2, 0.7, (6, 2)) * _SIZE:
        draw.ellipse((x, y, x + _PPI, y + _PPI), 0)
    return alpha.filter(ImageFilter.GaussianBlur(4))


def write_pdf(path: Path, data: bytes, coding: Name, alpha: Image.Image | None = None) -> Path:
    """Writes a page that the picture fills. `data` is its RGB pixels in that coding."""
    pdf, points = pikepdf.new(), (72 * _INCHES[0], 72 * _INCHES[1])
    stream = partial(pdf.make_stream, Subtype=Name.Image, Width=_SIZE[0], Height=_SIZE[1], BitsPerComponent=8)
    picture = stream(data, Filter=coding, ColorSpace=Name.DeviceRGB)
    if alpha:
        picture.SMask = stream(zlib.compress(alpha.tobytes()), Filter=Name.FlateDecode, ColorSpace=Name.DeviceGray)
    page = pdf.add_blank_page(page_size=points)
    page.Resources = pikepdf.Dictionary(XObject={"/Photo": picture})
    page.Contents = pdf.make_stream(b"%d 0 0 %d 0 0 cm /Photo Do" % points)
    pdf.save(path)
    return path


def tiffscaled4(source: Path) -> None:
    call(*GS, "-sDEVICE=tiffscaled4", "-sCompression=pack", f"-r{_DPI}", "-o", source.with_suffix(".tif"), source)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds, colour, alpha = parser.parse_args().rounds, photograph(), cut_out()
    with tempfile.TemporaryDirectory() as name:
        png, jpeg = Path(name, "transfer.png"), Path(name, "photograph.jpg")
        Image.merge("RGBA", (*colour.split(), alpha)).save(png, dpi=(_PPI, _PPI), compress_level=3)
        colour.save(jpeg, dpi=(_PPI, _PPI), quality=90)
        pixels = zlib.compress(colour.tobytes(), 3)
        of_png = {
            "": write_pdf(Path(name, "masked.pdf"), pixels, Name.FlateDecode, alpha),
            ", without the alpha": write_pdf(Path(name, "opaque.pdf"), pixels, Name.FlateDecode),
        }
        of_jpeg = {"": write_pdf(Path(name, "jpeg.pdf"), jpeg.read_bytes(), Name.DCTDecode)}
        for work, command, pdfs in (
            ("a PNG with alpha, `dtf`", rip_run(png, "--preset", "dtf", "--dpi", _DPI), of_png),
            ("a JPEG, CMYK, 600 dpi", rip_run(jpeg, "--inks", "CMYK", "--dpi", _DPI), of_jpeg),
        ):
            call(*command)  # compiles the kernels
            peers = {f"`gs tiffscaled4`{note}": partial(tiffscaled4, pdf) for note, pdf in pdfs.items()}
            race(f"`rip run`, {work}", partial(call, *command), peers, rounds=rounds)


if __name__ == "__main__":
    main()
