"""Artwork that the tests make for themselves."""

import hashlib

import numpy as np
import pikepdf
from PIL import Image


def write_pdf(path, sizes=((144, 144),), seed=0, password=None):
    """Pages of the given sizes in points, each with its own soft picture, a colour patch and text."""
    random = np.random.default_rng(seed)
    pdf = pikepdf.new()
    for number, (width, height) in enumerate(sizes, 1):
        picture = pdf.make_stream(random.integers(0, 256, (12, 12, 3), np.uint8).tobytes())
        picture.stream_dict = pikepdf.Dictionary(
            Subtype=pikepdf.Name.Image, Width=12, Height=12, BitsPerComponent=8, ColorSpace=pikepdf.Name.DeviceRGB
        )
        font = pikepdf.Dictionary(Type=pikepdf.Name.Font, Subtype=pikepdf.Name.Type1, BaseFont=pikepdf.Name.Helvetica)
        page = pdf.add_blank_page(page_size=(width, height))
        page.Resources = pikepdf.Dictionary(XObject={"/Picture": picture}, Font={"/Text": font})
        page.Contents = pdf.make_stream(
            f"q {width - 10} 0 0 {height - 30} 5 25 cm /Picture Do Q 0.6 0.2 0 0 k 50 5 12 12 re f "
            f"0 g BT /Text 12 Tf 5 7 Td (Page {number}) Tj ET".encode()
        )
    pdf.save(path, encryption=pikepdf.Encryption(user=password, owner=password) if password else None)
    return path


def write_image(path, grey, dpi=600):
    Image.fromarray(np.asarray(grey, np.uint8)).save(path, dpi=(dpi, dpi))
    return path


def write_endless_postscript(path):
    path.write_text("%!PS\n{} loop\n")
    return path


def checksums(folder):
    """Of every result but the report, whose times differ from run to run."""
    paths = [path for path in folder.iterdir() if not path.name.endswith("_report.json")]
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest() for path in paths}
