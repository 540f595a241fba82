"""Small documents and images, made on the spot."""

import functools
import io
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pikepdf
from pikepdf import Array, Dictionary, Name
from PIL import Image, ImageCms

from rip_workers.base.limits import Limits
from rip_workers.raster.ghostscript.cmyk_icc import cmyk_profile
from rip_workers.raster.source import Source
from rip_workers.ticket.model import Ticket

SRGB = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
FILL = "0 0 999 999 re f"
CORNER = "0 0 10 5 re f"  # bottom left; no turn or flip maps it onto itself
TEXT = "BT /F 18 Tf 2 3 Td (Hi) Tj ET"


def document(*contents, size=(40, 20), **page_keys):
    pdf = pikepdf.new()
    for content in contents:
        page = pdf.add_blank_page()
        page.MediaBox = [0, 0, *size]
        page.Contents = pdf.make_stream(content.encode("latin-1"))
        for key, value in page_keys.items():
            page[f"/{key}"] = value
    return pdf


def saved(pdf, **options):
    file = io.BytesIO()
    pdf.save(file, **options)
    return file.getvalue()


def pdf_of(*contents, **keys):
    return saved(document(*contents, **keys))


def with_resources(pdf, **kinds):
    pdf.pages[0].Resources = Dictionary(**{kind: Dictionary(**items) for kind, items in kinds.items()})
    return pdf


def form(pdf, content, box=(0, 0, 40, 20), **keys):
    return pdf.make_stream(content.encode(), Type=Name.XObject, Subtype=Name.Form, BBox=list(box), **keys)


def pdf_image(pdf, pixels, space, data=None, **keys):
    height, width = pixels.shape[:2]
    keys |= {"Width": width, "Height": height, "BitsPerComponent": 8, "ColorSpace": space}
    return pdf.make_stream(data or pixels.tobytes(), Subtype=Name.Image, **keys)


def spot(name, cmyk):
    tint = Dictionary(FunctionType=2, Domain=[0, 1], C0=[0, 0, 0, 0], C1=cmyk, N=1)
    return Array([Name.Separation, Name(f"/{name}"), Name.DeviceCMYK, tint])


def shading(space, start, end):
    """A gradient from left to right."""
    tint = Dictionary(FunctionType=2, Domain=[0, 1], C0=start, C1=end, N=1)
    return Dictionary(ShadingType=2, ColorSpace=space, Coords=[0, 0, 40, 0], Function=tint, Extend=[True, True])


def fax_data(bits, compression="group4", **options):
    """The pixels in a CCITT coding, by libtiff's name for it."""
    tiff = Image.open(io.BytesIO(data := encoded(bits, "TIFF", compression=compression, **options)))
    (start,), (length,) = tiff.tag_v2[273], tiff.tag_v2[279]
    return data[start : start + length]


def tagged(pdf, profile, count):
    return Array([Name.ICCBased, pdf.make_stream(profile, N=count)])


def font(name):
    return Dictionary(Type=Name.Font, Subtype=Name.Type1, BaseFont=Name(f"/{name}"))


def noise(*shape, dtype=np.uint8):
    return np.random.default_rng(1).integers(0, np.iinfo(dtype).max, shape, dtype, endpoint=True)


def encoded(pixels, kind, **options):
    file = io.BytesIO()
    (pixels if isinstance(pixels, Image.Image) else Image.fromarray(pixels)).save(file, kind, **options)
    return file.getvalue()


def piped(data, *command):
    return subprocess.run(command, input=data, capture_output=True, check=True).stdout


@functools.cache
def press_profile():
    with tempfile.TemporaryDirectory() as folder:
        return cmyk_profile(Source.of(Path(), Ticket(), Limits(), Path(folder), print))


def _tags(profile):
    table = np.frombuffer(profile, [("name", "S4"), ("offset", ">u4"), ("size", ">u4")], profile[131], 132)
    return {name: (int(offset), int(size)) for name, offset, size in table}


@functools.cache
def other_press_profile():
    """A press that needs half the ink: the output curves of each colour-to-ink table are halved."""
    profile = bytearray(press_profile())
    for offset, _ in {place for name, place in _tags(press_profile()).items() if name.startswith(b"B2A")}:
        assert profile[offset : offset + 4] == b"mft1"
        start = offset + 48 + 3 * 256 + 4 * profile[offset + 10] ** 3
        profile[start : start + 1024] = bytes(value // 2 for value in profile[start : start + 1024])
    profile[84:100] = bytes(16)  # its checksum
    return bytes(profile)


def swapped_profile():
    """sRGB with red and blue changing places."""
    profile = bytearray(SRGB.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ"))
    profile[84:100] = bytes(16)
    return bytes(profile)


def linear_grey_profile():
    white = b"XYZ \0\0\0\0" + SRGB[68:80]
    tags = b"\0\0\0\2wtpt\0\0\0\x9c\0\0\0\x14kTRC\0\0\0\xb0\0\0\0\x0c" + white + b"curv" + bytes(8)
    header = (128 + len(tags)).to_bytes(4) + bytes(4) + b"\2\x10\0\0mntrGRAYXYZ " + SRGB[24:84] + bytes(44)
    return header + tags


def patchy(seed, height, width, channels):
    """8-bit noise with boxes that are blank, solid or of one tone, since kernels take short cuts through such areas."""
    random = np.random.default_rng(seed)
    pixels = random.integers(0, 256, (height, width, channels), np.uint8)
    for tone in random.choice([0, 0, 255, 255, random.integers(256)], random.integers(6)):
        top, left = random.integers(-height, height), random.integers(-width, width)
        pixels[max(top, 0) : top + 2 * height * 3 // 4, max(left, 0) : left + 2 * width * 3 // 4] = tone
    return pixels
